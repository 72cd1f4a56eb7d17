package sip

import (
	"bytes"
	"regexp"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/telephony/sip/internal/transport"
)

// traceTail is how long after Release a call's last messages are still traced.
const traceTail = 2 * time.Second

// credentials matches the headers from which a password could be guessed, and SDP's keys.
var credentials = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?im)^((?:proxy-)?authorization\s*:|a=crypto:|k=)[^\r\n]*(\r?\n[ \t][^\r\n]*)*`)
})

func traced(sent bool, text func() string) call.Message {
	return call.Message{Sent: sent, Protocol: "SIP", Text: func() string { return credentials().ReplaceAllString(text(), "$1 (hidden)") }}
}

// follow gives the session's tap the messages of a Call-ID.
func (s *session) follow(callID string) { s.callID, s.trunk.taps[callID] = callID, s.tap }

func (s *session) unfollow() {
	t, callID, tap := s.trunk, s.callID, s.tap
	t.loop.Set(new(loop.Timer), traceTail, t, func() {
		if t.taps[callID] == tap {
			remove(&t.taps, callID)
		}
	})
}

// send is the way out for every message.
func (t *trunk) send(to transport.Hop, wire []byte) error {
	_, rest, _ := bytes.Cut(wire, []byte("\r\nCall-ID: "))
	callID, _, _ := bytes.Cut(rest, []byte("\r"))
	if tap := t.taps[string(callID)]; tap != nil {
		tap.Note(traced(true, func() string { return string(wire) }))
	}
	return t.network.Send(to, wire)
}

// noteReceived writes the message out now, since handling changes it.
func (t *trunk) noteReceived(m sip.Message) {
	if tap := t.taps[m.CallID().Value()]; tap != nil && tap.Wants() {
		text := m.String()
		tap.Note(traced(false, func() string { return text }))
	}
}
