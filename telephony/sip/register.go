package sip

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/tollgate-voip/tollgate/internal/loop"
)

const (
	firstRetry = 2 * time.Second
	lastRetry  = time.Minute
	// maxRetryAfter is the longest that a registrar can make us wait.
	maxRetryAfter = 10 * time.Minute
	maxLifetime   = 24 * time.Hour
)

// A registration keeps our Contact bound at the carrier (RFC 3261 10.2).
type registration struct {
	trunk        *trunk
	dialog       dialog
	lifetime     time.Duration // what we ask for
	backOff      time.Duration
	pending      *exchange
	next, expiry loop.Timer
}

func newRegistration(t *trunk) *registration {
	account := nameAddress("", t.carrierURI(t.config.Username))
	return &registration{
		trunk: t, lifetime: t.config.Register,
		dialog: dialog{callID: token() + token(), from: account + ";tag=" + token(), to: account, target: t.carrierURI("")},
	}
}

func (r *registration) bound() bool { return r.expiry.Running() }

func (r *registration) request(lifetime time.Duration, respond responseFunc) {
	t, p := r.trunk, r.dialog.path
	r.pending = t.exchange(t, func() (*sip.Request, path) {
		request := r.dialog.next(sip.REGISTER)
		add(request, "Contact", "<"+t.contact(p)+">")
		add(request, "Expires", inSeconds(lifetime))
		return request, p
	}, respond)
}

func (r *registration) send() {
	p, err := r.trunk.pathToCarrier()
	if err != nil {
		r.receive(nil, err)
		return
	}
	r.dialog.path = p
	r.request(r.lifetime, r.receive)
}

func (r *registration) receive(response *sip.Response, err error) {
	t := r.trunk
	switch {
	case t.closing:
	case err != nil:
		r.retry(err.Error(), 0)
	case response.IsSuccess():
		granted := r.granted(response)
		if granted == 0 {
			r.retry("the carrier granted no time", 0)
			return
		}
		if !r.bound() || r.backOff > 0 {
			t.log.Info().Str("event", "line.registered").Int64("expires_s", int64(granted/time.Second)).Send()
		}
		r.backOff = 0
		t.loop.Set(&r.expiry, granted, t, t.assess)
		t.loop.Set(&r.next, granted/2, t, r.send)
		t.assess()
	default:
		least := seconds(value(response, "Min-Expires"))
		if response.StatusCode == sip.StatusIntervalToBrief && least > r.lifetime && least <= maxLifetime {
			r.lifetime = least
			t.loop.Set(&r.next, t1, t, r.send)
			return
		}
		r.retry("the carrier answered "+describe(response), seconds(value(response, "Retry-After")))
	}
}

// granted returns our binding's lifetime, from among all that the account has (10.2.4).
func (r *registration) granted(response *sip.Response) time.Duration {
	ours, expires := r.trunk.advertised(r.dialog.path.local), value(response, "Expires")
	contacts := response.GetHeaders("Contact")
	for _, h := range contacts {
		c, ok := h.(*sip.ContactHeader)
		if !ok {
			continue
		}
		ip, _ := netip.ParseAddr(strings.Trim(c.Address.Host, "[]"))
		// A registrar that sees a NAT rewrites the Contact.
		if len(contacts) == 1 || ours == netip.AddrPortFrom(ip, cmp.Or(uint16(c.Address.Port), Port)) {
			own, _ := lookup(c.Params, "expires")
			expires = cmp.Or(own, expires)
		}
	}
	if expires == "" {
		return r.lifetime
	}
	return min(seconds(expires), r.lifetime)
}

// retry never gives up. The binding that we have is good until it runs out.
func (r *registration) retry(why string, asked time.Duration) {
	t := r.trunk
	r.backOff = min(max(2*r.backOff, firstRetry), lastRetry)
	// The spread keeps gateways that lost a registrar together from returning together.
	wait := max(r.backOff-rand.N(r.backOff/4), min(asked, maxRetryAfter))
	t.log.Warn().Str("event", "line.register_failed").Str("reason", why).Int64("retry_ms", wait.Milliseconds()).Send()
	t.loop.Set(&r.next, wait, t, r.send)
}

func (r *registration) withdraw() {
	r.next.Stop()
	if r.pending != nil {
		r.pending.tx.end(errTimeout)
	}
	if r.bound() {
		r.request(0, func(*sip.Response, error) {})
	}
}
