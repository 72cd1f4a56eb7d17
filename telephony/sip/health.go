package sip

import (
	"github.com/emiago/sipgo/sip"

	"github.com/tollgate-voip/tollgate/internal/loop"
)

// health is what OPTIONS requests have found. The carrier is trusted until one fails.
type health struct {
	fault    string
	next     loop.Timer
	reported bool
}

// assess decides whether the line is up, and logs a change.
func (t *trunk) assess() {
	fault := t.health.fault
	switch {
	case t.closing:
		return
	case len(*t.carrier.addresses.Load()) == 0:
		fault = errUnresolved.Error()
	case t.registration != nil && !t.registration.bound():
		fault = "not registered"
	}
	up := fault == ""
	if t.up.Swap(up) == up && t.health.reported {
		return
	}
	t.health.reported = true
	if up {
		t.log.Info().Str("event", "line.up").Send()
	} else {
		t.log.Warn().Str("event", "line.down").Str("reason", fault).Send()
	}
}

// probe sends OPTIONS. Any response shows that the carrier is there, even a
// refusal, unless it says that calls would not get through (RFC 3261 11.2).
func (t *trunk) probe() {
	conclude := func(response *sip.Response, err error) {
		switch {
		case t.closing:
			return
		case err != nil:
			t.health.fault = "OPTIONS: " + err.Error()
		case response.StatusCode == sip.StatusServiceUnavailable, response.StatusCode == sip.StatusRequestTimeout:
			t.health.fault = "OPTIONS: the carrier answered " + describe(response)
		default:
			t.health.fault = ""
		}
		t.assess()
		t.loop.Set(&t.health.next, t.config.Options, t, t.probe)
	}
	p, err := t.pathToCarrier()
	if err != nil {
		conclude(nil, err)
		return
	}
	target := t.carrierURI("")
	d := dialog{callID: token() + token(), from: "<" + t.contact(p) + ">;tag=" + token(), to: nameAddress("", target), target: target}
	request := d.next(sip.OPTIONS)
	add(request, "Accept", sdpType)
	t.transact(t, request, p, newBranch(), conclude).expireIn(responseTime)
}
