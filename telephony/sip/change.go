package sip

import (
	"errors"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/loop"
)

// maxRetries limits the attempts at a change that the carrier keeps putting off.
const maxRetries = 8

var errExpired = errors.New("the session timer ran out")

// changes is the state of our re-INVITEs and UPDATEs, which go one at a time.
type changes struct {
	pending *exchange
	// hold and modem are what the carrier was last asked for, whether or not it agreed.
	hold, modem bool
	refreshDue  bool
	retries     int

	retry, refresh, expiry loop.Timer
}

func (c *changes) stop() {
	if c.pending != nil {
		c.pending.abandoned = true
	}
	c.retry.Stop()
	c.refresh.Stop()
	c.expiry.Stop()
}

// restartTimer begins a session interval, if one was agreed.
func (s *session) restartTimer() {
	c := &s.change
	c.refreshDue = false
	c.refresh.Stop()
	c.expiry.Stop()
	refresh, expiry := s.timer.deadlines()
	if refresh > 0 {
		s.set(&c.refresh, refresh, func() {
			c.refreshDue = true
			s.reconcile()
		})
	}
	if expiry > 0 {
		s.set(&c.expiry, expiry, func() { s.hangUp(fault(call.CauseTimerExpired, errExpired)) })
	}
}

// reconcile asks the carrier for whatever has become due, once the dialog is free.
func (s *session) reconcile() {
	c, d := &s.change, s.dialog
	if !s.answered || s.released || s.unacknowledged != nil || c.pending != nil || c.retry.Running() {
		return
	}
	method, hold, modem := sip.INVITE, s.sdp.Hold, s.sdp.Modem
	var description []byte
	switch {
	case hold != c.hold, s.sdp.NeedsG711() && !c.modem:
		description = s.sdp.Offer()
	case !c.refreshDue:
		return
	case d.takesUpdate:
		method, modem = sip.UPDATE, c.modem
	default:
		description, modem = s.sdp.Repeat(), c.modem
	}
	var e *exchange
	var acknowledge func()
	e = s.trunk.exchange(s, func() (*sip.Request, path) {
		r := d.next(method)
		s.introduce(r, d.origin)
		add(r, "Supported", "timer")
		s.timer.ask(r)
		setBody(r, sdpType, description)
		return r, d.path
	}, func(response *sip.Response, err error) {
		switch {
		case err != nil:
		case response.IsProvisional():
			return
		case acknowledge != nil:
			acknowledge()
			return
		case response.IsSuccess():
			d.refresh(response, s.trunk.Admits)
			if method == sip.INVITE {
				acknowledge = s.trunk.acknowledge(d, e.tx.request)
			}
		}
		c.pending = nil
		if !s.lost(response, err) && s.conclude(method, response) {
			c.hold, c.modem, c.refreshDue, c.retries = hold, modem, false, 0
		}
		s.reconcile()
	})
	c.pending = e
}

// conclude takes the final response to our change, and reports false if that is to be tried again.
func (s *session) conclude(method sip.RequestMethod, response *sip.Response) bool {
	c := &s.change
	c.retries++
	switch status, wait := response.StatusCode, seconds(value(response, "Retry-After")); {
	case response.IsSuccess():
		// Some equipment leaves out an answer that has not changed.
		if answer := sdpOf(response); method == sip.UPDATE || answer == nil || s.accept(answer) {
			s.timer.accept(response)
			s.restartTimer()
		}
		return true
	case c.retries > maxRetries:
		return true
	case status == sip.StatusRequestPending:
		s.set(&c.retry, glareWait(s.out != nil), s.reconcile)
	case status >= 500 && value(response, "Retry-After") != "":
		s.set(&c.retry, min(max(wait, t1), transactionTime), s.reconcile)
	case method == sip.UPDATE:
		s.dialog.takesUpdate = s.timer.raise(response)
	default:
		return !s.timer.raise(response)
	}
	return false
}

// glareWait lets the side that did not choose the Call-ID go first (RFC 3261 14.1).
func glareWait(ownsCallID bool) time.Duration {
	if ownsCallID {
		return 2100*time.Millisecond + rand.N(1900*time.Millisecond)
	}
	return rand.N(2 * time.Second)
}

// receiveChange answers a re-INVITE or an UPDATE. One that is refused leaves the call as it was.
func (s *session) receiveChange(tx *serverTx, d *dialog) {
	r := tx.request
	description := sdpOf(r)
	negotiates := r.IsInvite() || description != nil
	ours := s.change.pending
	switch {
	case description == nil && len(r.Body()) > 0:
		tx.reply(sip.StatusUnsupportedMediaType, "Accept", accepted)
		return
	case tooBrief(r):
		tx.reply(statusIntervalTooSmall, "Min-SE", inSeconds(MinSessionTimer))
		return
	case !negotiates:
	case s.offering, ours != nil && ours.tx.method == sip.INVITE, // RFC 3261 14.2, RFC 3311 5.2
		!s.answered && s.out != nil && (r.IsInvite() || s.out.find(d.remoteTag).answer == nil):
		tx.reply(sip.StatusRequestPending)
		return
	case !s.answered && s.in != nil && (r.IsInvite() || !s.in.settled):
		tx.reply(sip.StatusInternalServerError, "Retry-After", strconv.Itoa(rand.N(11)))
		return
	}

	var reply []byte
	if description != nil {
		var err error
		if reply, err = s.sdp.Answer(description); err != nil {
			tx.reply(sip.StatusNotAcceptableHere)
			return
		}
		if !s.answered && s.out != nil {
			s.out.audible = s.out.find(d.remoteTag)
		}
		s.apply()
	} else if r.IsInvite() {
		reply, s.offering, s.change.hold = s.sdp.Offer(), true, s.sdp.Hold
	}
	d.refresh(r, s.trunk.Admits)
	if !s.answered {
		response := tx.response(sip.StatusOK)
		s.introduce(response, d.origin)
		setBody(response, sdpType, reply)
		tx.send(response)
		return
	}
	if r.IsInvite() && s.unacknowledged != nil { // it shows that our last 200 arrived
		s.unacknowledged.acknowledged()
	}
	s.confirm(tx, reply)
}
