package sip

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/tollgate-voip/tollgate/internal/loop"
)

// maxChallenges allows for a proxy, a registrar, and a stale nonce at each.
const maxChallenges = 4

// An exchange is a request, and the repeats of it that digest challenges call for
// (RFC 3261 22).
type exchange struct {
	trunk *trunk
	owner loop.Owner
	// build returns the request, under a new sequence number each time.
	build   func() (*sip.Request, path)
	respond responseFunc
	// abandoned stops the repeats.
	abandoned bool

	tx          *clientTx // the latest
	credentials []credential
	challenges  int
}

type credential struct {
	header    string
	challenge *digest.Challenge
	uses      int
}

func (t *trunk) exchange(owner loop.Owner, build func() (*sip.Request, path), respond responseFunc) *exchange {
	e := &exchange{trunk: t, owner: owner, build: build, respond: respond}
	e.send()
	return e
}

func (e *exchange) send() {
	request, p := e.build()
	config := &e.trunk.config
	for i := range e.credentials {
		c := &e.credentials[i]
		c.uses++
		if signed, err := digest.Digest(c.challenge, digest.Options{
			Method: string(request.Method), URI: request.Recipient.String(), Count: c.uses,
			Username: cmp.Or(config.AuthUsername, config.Username), Password: config.Password,
		}); err == nil {
			add(request, c.header, signed.String())
		}
	}
	e.tx = e.trunk.transact(e.owner, request, p, newBranch(), func(response *sip.Response, err error) {
		if err == nil && e.takeChallenge(response) {
			e.send()
		} else {
			e.respond(response, err)
		}
	})
}

// takeChallenge reports whether a response is a challenge that is worth answering.
// A realm that asks twice has refused the password, unless only its nonce was stale.
func (e *exchange) takeChallenge(response *sip.Response) bool {
	asks, answers := "WWW-Authenticate", "Authorization"
	if response.StatusCode == sip.StatusProxyAuthRequired {
		asks, answers = "Proxy-Authenticate", "Proxy-Authorization"
	} else if response.StatusCode != sip.StatusUnauthorized {
		return false
	}
	if e.challenges++; e.challenges > maxChallenges || e.abandoned || e.trunk.config.Password == "" {
		return false
	}
	for _, h := range response.GetHeaders(asks) { // the preferred first (RFC 8760 2.4)
		challenge, err := digest.ParseChallenge(h.Value())
		if err != nil || !digest.CanDigest(challenge) {
			continue
		}
		if len(challenge.QOP) > 0 && !challenge.SupportsQOP("auth") { // auth-int alone
			continue
		}
		fresh := credential{header: answers, challenge: challenge}
		i := slices.IndexFunc(e.credentials, func(c credential) bool { return c.header == answers && c.challenge.Realm == challenge.Realm })
		if i < 0 {
			e.credentials = append(e.credentials, fresh)
			return true
		}
		// A nonce that is good for one use is replaced after a 422 or a second realm.
		spent := e.credentials[i].uses > 1
		e.credentials[i] = fresh
		return challenge.Stale || spent
	}
	return false
}
