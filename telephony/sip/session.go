package sip

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/limit"
	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/telephony/sip/internal/offer"
)

const (
	// ringTime ends a call that neither side answers or gives up.
	ringTime = 5 * time.Minute
	// A call may send 100 requests a second, and 200 at once.
	requestInterval = 10 * time.Millisecond
	requestBurst    = 200
)

var (
	errFull       = errors.New("the line has as many calls as it can hold")
	errUnanswered = fmt.Errorf("not answered in %v", ringTime)
	errNoAck      = errors.New("the carrier did not acknowledge our answer")
)

// A session is one call's signalling. It belongs to the trunk's loop.
type session struct {
	trunk  *trunk
	tag    string
	callID string
	tap    *call.Tap
	media  stream        // nil once released
	events *call.Mailbox // likewise
	sdp    offer.Negotiator
	rate   limit.Bucket

	// One of these sets the call up. dialog is nil until a call of ours is answered.
	out    *outgoing
	in     *incoming
	dialog *dialog

	answered, released bool
	cause              call.Cause // once released
	held               bool       // as last reported
	deadline           loop.Timer // for setting up, and for an ACK

	// unacknowledged is the INVITE whose 2xx awaits its ACK. offering says that
	// the far end owes an answer to an offer in a response of ours.
	unacknowledged *serverTx
	offering       bool

	change changes
	timer  sessionTimer
	keys   []call.Key // for INFO; the first is on its way
}

// newSession may be called from any goroutine.
func (t *trunk) newSession() (*session, *leg) {
	s := &session{
		trunk: t, tag: token(), tap: new(call.Tap), events: call.NewMailbox(),
		sdp:   offer.Negotiator{Config: &t.sdp, ID: rand.Uint32()},
		rate:  limit.Bucket{Interval: requestInterval, Burst: requestBurst},
		timer: sessionTimer{wish: t.config.SessionTimer, minimum: MinSessionTimer},
	}
	s.media = t.newStream(s.events.Post)
	return s, &leg{s.tap, s, s.media, s.events}
}

func fault(cause call.Cause, err error) call.Event {
	return call.Event{Kind: call.Release, Cause: cause, Reason: err.Error()}
}

// open counts the session and takes its ports, or says why it cannot.
func (s *session) open(p path) (refusal call.Event, ok bool) {
	t := s.trunk
	switch {
	case t.closing:
		return shutDown, false
	case t.calls >= t.config.MaxCalls:
		return fault(call.CauseNoCircuit, errFull), false
	}
	t.sessions[s.tag] = s
	t.calls++
	local, err := s.media.Bind(p.local.Addr())
	if err != nil {
		return fault(call.CauseNoResource, err), false
	}
	s.sdp.Local, s.sdp.Peer = t.advertised(local), p.hop.Addr.Addr()
	s.media.SetPeer(s.sdp.Peer)
	return call.Event{}, true
}

func (s *session) set(timer *loop.Timer, d time.Duration, f func()) { s.trunk.loop.Set(timer, d, s, f) }

// failIn sets the deadline.
func (s *session) failIn(d time.Duration, cause call.Cause, err error) {
	s.set(&s.deadline, d, func() { s.hangUp(fault(cause, err)) })
}

func (s *session) command(e call.Event) {
	if s.released {
		return
	}
	switch e.Kind {
	case call.MoreDigits, call.Proceeding, call.Progress, call.Alerting, call.Answer:
		if s.in != nil {
			s.in.announce(e)
		}
	case call.Hold, call.Resume:
		s.sdp.Hold = e.Kind == call.Hold
		s.reconcile()
	case call.Modem:
		s.media.PassThrough()
		s.sdp.Modem = true
		s.reconcile()
	case call.KeyPress:
		s.sendKey(e.Key)
	case call.Release:
		s.hangUp(e)
	}
}

// apply puts the latest offer and answer into effect.
func (s *session) apply() {
	s.media.Configure(s.sdp.Result().Agreement)
	s.reportHold()
}

// reportHold waits for the answer, since early media is often one-way.
func (s *session) reportHold() {
	if held := s.sdp.Result().Held; s.answered && held != s.held {
		e := call.Event{Kind: call.Resume}
		if s.held = held; held {
			e.Kind = call.Hold
		}
		s.events.Post(e)
	}
}

// accept takes the answer to our offer. A call cannot go on without one (RFC 3261 13.2.2.4).
func (s *session) accept(answer []byte) bool {
	s.offering = false
	if err := s.sdp.Accept(answer); err != nil {
		s.hangUp(fault(call.CauseIncompatible, err))
		return false
	}
	s.apply()
	return true
}

// introduce adds what a message that makes or refreshes a dialog must say of us.
func (s *session) introduce(m sip.Message, p path) {
	add(m, "Contact", "<"+s.trunk.contact(p)+">")
	add(m, "Allow", allowed)
}

// confirm sends the 200 to an INVITE or an UPDATE.
func (s *session) confirm(tx *serverTx, description []byte) {
	response := tx.response(sip.StatusOK)
	s.introduce(response, s.dialog.origin)
	add(response, "Supported", s.trunk.supported())
	s.timer.grant(tx.request, response)
	setBody(response, sdpType, description)
	tx.send(response)
	s.restartTimer()
	if tx.method == sip.INVITE {
		s.unacknowledged = tx
		s.set(&s.deadline, transactionTime, func() {
			s.release(fault(call.CauseTimerExpired, errNoAck))
			s.receiveAck(nil)
		})
	}
}

func (s *session) receiveAck(answer []byte) {
	s.unacknowledged.acknowledged()
	s.unacknowledged = nil
	s.deadline.Stop()
	switch {
	case s.released:
		s.finish()
	case !s.offering || s.accept(answer):
		s.reconcile()
	}
}

func (s *session) receiveRequest(tx *serverTx) {
	r, d := tx.request, s.dialog
	if d == nil && s.out != nil {
		d = s.out.dialogOf(tx.fromTag)
	}
	switch {
	case d == nil, d.remoteTag != tx.fromTag, d.callID != tx.callID:
		tx.reply(sip.StatusCallTransactionDoesNotExists)
		return
	case s.released && r.Method != sip.BYE: // it crossed our BYE, which this may overtake
		tx.reply(sip.StatusCallTransactionDoesNotExists, "Reason", reason(s.cause))
		return
	case tx.sequence < d.remoteSequence: // RFC 3261 12.2.2
		tx.reply(sip.StatusInternalServerError, "Retry-After", "1")
		return
	case r.Method != sip.BYE && !s.rate.Allow(time.Now()):
		tx.reply(sip.StatusServiceUnavailable, "Retry-After", "1")
		return
	}
	d.remoteSequence = tx.sequence
	switch r.Method {
	case sip.BYE:
		tx.reply(sip.StatusOK)
		s.cleared(r)
	case sip.INVITE, sip.UPDATE:
		s.receiveChange(tx, d)
	case sip.PRACK:
		s.receivePrack(tx)
	case sip.INFO:
		s.receiveInfo(tx)
	case sip.OPTIONS:
		s.trunk.answerOptions(tx)
	}
}

// cleared ends the call on the far end's BYE or CANCEL.
func (s *session) cleared(r *sip.Request) {
	cause, given := reasonOf(r)
	if !given {
		cause = call.CauseNormal
	}
	s.release(call.Event{Kind: call.Release, Cause: cause})
	if s.unacknowledged != nil {
		s.unacknowledged.acknowledged()
		s.deadline.Stop()
	}
	switch {
	case s.answered:
	case s.in != nil:
		s.in.tx.reply(sip.StatusRequestTerminated)
	default:
		s.out.cancel()
	}
	remove(&s.trunk.sessions, s.tag)
}

// hangUp ends the call from our side. The owner hears first, and the carrier is
// told in the background.
func (s *session) hangUp(e call.Event) {
	if s.released {
		return
	}
	s.release(e)
	if s.unacknowledged == nil { // a BYE must wait for the ACK (RFC 3261 15)
		s.finish()
	}
}

func (s *session) finish() {
	if s.answered {
		s.bye(s.dialog, s.cause)
		return
	}
	remove(&s.trunk.sessions, s.tag)
	switch {
	case s.in != nil:
		s.in.tx.reply(s.trunk.config.Causes.status(s.cause), "Reason", reason(s.cause))
	case s.out != nil:
		s.out.cancel()
	}
}

func (s *session) bye(d *dialog, cause call.Cause) {
	s.trunk.exchange(s, func() (*sip.Request, path) {
		r := d.next(sip.BYE)
		add(r, "Reason", reason(cause))
		return r, d.path
	}, func(*sip.Response, error) {
		if d == s.dialog {
			remove(&s.trunk.sessions, s.tag)
		}
	})
}

// release is the one teardown: it gives back the ports, and then tells the owner.
func (s *session) release(e call.Event) {
	if s.released {
		return
	}
	if e.Cause == 0 || e.Cause > maxCause {
		e.Cause = call.CauseNormal
	}
	s.released, s.cause = true, e.Cause
	if s.trunk.sessions[s.tag] == s {
		s.trunk.calls--
	}
	if s.unacknowledged == nil {
		s.deadline.Stop()
	}
	s.change.stop()
	s.unfollow()
	media, events := s.media, s.events
	s.media, s.events = nil, nil
	defer events.Post(e)
	media.Close()
}

// Panicked implements loop.Owner: a fault in one call must not end the others.
func (s *session) Panicked(err error) { s.hangUp(fault(call.CauseProtocolError, err)) }

// lost ends the call if the outcome of a request says that the dialog is gone
// (RFC 3261 12.2.1.2), and reports whether the call is over.
func (s *session) lost(response *sip.Response, err error) bool {
	switch {
	case err != nil:
		s.hangUp(failure(err))
	case response.StatusCode == sip.StatusRequestTimeout, response.StatusCode == sip.StatusCallTransactionDoesNotExists:
		s.hangUp(s.trunk.config.Causes.release(response))
	}
	return s.released
}
