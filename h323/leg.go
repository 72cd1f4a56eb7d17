package h323

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/h225"
	"github.com/tollgate-voip/tollgate/h225/ras"
	"github.com/tollgate-voip/tollgate/h245"
	"github.com/tollgate-voip/tollgate/internal/limit"
	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/internal/tcp"
	"github.com/tollgate-voip/tollgate/media"
)

// A call may send 100 messages a second, and 1000 at once.
const (
	messageInterval = 10 * time.Millisecond
	messageBurst    = 1000
)

var errFlood = errors.New("more than 100 messages a second")

// maxCommands limits the owner's events that wait for the loop. Release always fits.
const maxCommands = 128

// A leg is the shell around a machine: its sockets and its timer.
type leg struct {
	call.Tap
	endpoint *Endpoint
	media    *media.Stream
	events   *call.Mailbox // to the owner

	mu       sync.Mutex
	commands []call.Event // from the owner

	// The rest belongs to the endpoint's loop.
	machine  machine
	timer    loop.Timer
	due      time.Time // of the timer
	rate     limit.Bucket
	cancels  []context.CancelFunc // of its work in the background
	finished bool

	signalling, control *connection
	listener            *tcp.Listener // for H.245
	local               netip.Addr
	rtpPort             uint16
	admission           admission

	peer    *Peer // nil for a stranger, or for a call that we placed
	waiting *int  // the count that it is in, until someone reads its events
	owned   bool  // someone does
}

func (e *Endpoint) newLeg(p Profile) *leg {
	engine := e.config.Media
	l := &leg{endpoint: e, events: call.NewMailbox(), rate: limit.Bucket{Interval: messageInterval, Burst: messageBurst}}
	l.media = engine.NewStream(media.StreamOptions{Phone: true, Notify: l.events.Post})
	l.machine = machine{
		host: l, profile: p, options: h225.Options{Gateway: e.config.Gateway},
		config: h245.Config{Codecs: engine.Codecs(), PacketTime: engine.PacketTime, Offer: engine.Offer(), Gateway: e.config.Gateway},
	}
	return l
}

func (l *leg) Events() <-chan call.Event { return l.events.Events() }
func (l *leg) Audio() call.Audio         { return l.media }
func (l *leg) Quality() call.Quality     { return l.media.Quality() }

func (l *leg) Send(e call.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if n := len(l.commands); n > 0 && l.commands[n-1].Kind == call.Release || n >= maxCommands && e.Kind != call.Release {
		return
	}
	if l.commands = append(l.commands, e); len(l.commands) == 1 {
		l.endpoint.poller.Post(l.owner(), l.obey)
	}
}

// obey takes all the owner's events that are waiting, so that their messages go in one write.
func (l *leg) obey() {
	l.mu.Lock()
	commands := l.commands
	l.commands = nil
	l.mu.Unlock()
	for _, e := range commands {
		if l.machine.q931 != nil || e.Kind == call.Release {
			l.step(func(now time.Time) { l.machine.command(e, now) })
		}
	}
	l.endTurn()
}

// take gives the machine a frame from the far end.
func (l *leg) take(frame []byte, receive func([]byte, time.Time)) {
	l.step(func(now time.Time) {
		if l.rate.Allow(now) {
			receive(frame, now)
		} else {
			l.machine.fail(call.CauseProtocolError, errFlood)
		}
	})
}

// turn is one step and the end of the turn.
func (l *leg) turn(input func(now time.Time)) {
	l.step(input)
	l.endTurn()
}

// step gives the machine one input, unless the call is over.
func (l *leg) step(input func(now time.Time)) {
	if m := &l.machine; !m.released {
		if input(time.Now()); m.q931 != nil {
			m.settle()
		}
	}
}

// endTurn sends what the steps have made, and then sets the timer or finishes. The
// signalling goes first, for the sake of a Release Complete.
func (l *leg) endTurn() {
	if l.finished {
		return
	}
	for l.signalling.flush() || l.control.flush() { // a failed write is a step, and may make more
	}
	m := &l.machine
	if m.released {
		l.finish()
	} else if m.q931 != nil && !m.deadline().Equal(l.due) {
		l.timer.Stop()
		if l.due = m.deadline(); !l.due.IsZero() {
			l.endpoint.poller.Set(&l.timer, time.Until(l.due), l.owner(), l.expire)
		}
	}
}

func (l *leg) expire() {
	l.due = time.Time{}
	l.turn(l.machine.expire)
}

// background runs work that waits on a goroutine of its own, and then runs what it
// returns on the loop. Its context ends with the leg.
func (l *leg) background(work func(context.Context) (then func())) {
	ctx, cancel := context.WithCancel(context.Background())
	l.cancels = append(l.cancels, cancel)
	l.endpoint.group.Go(func() { l.endpoint.poller.Post(l.owner(), work(ctx)) })
}

// finish is the one teardown.
func (l *leg) finish() {
	l.finished = true
	l.timer.Stop()
	l.leaveWaiting()
	for _, cancel := range l.cancels {
		cancel()
	}
	if l.listener != nil {
		l.listener.Close()
	}
	l.signalling.close()
	l.control.close()
	delete(l.endpoint.legs, l)
	l.endpoint.group.Done()
}

func (l *leg) leaveWaiting() {
	if l.waiting != nil {
		*l.waiting--
		l.waiting = nil
	}
}

// legOwner is a leg as the loop knows it. A fault in one call must not end the others.
type legOwner struct{ leg *leg }

func (l *leg) owner() loop.Owner { return legOwner{l} }

func (o legOwner) Panicked(err error) {
	if l := o.leg; !l.finished {
		defer l.finish()
		l.machine.released = true
		l.report(call.Event{Kind: call.Release, Cause: call.CauseProtocolError, Reason: err.Error()})
	}
}

func (l *leg) arrived(setup call.Setup) Profile {
	id, remote := l.machine.q931.Identity(), l.machine.options.Remote
	if claim := l.endpoint.config.Claim; claim != nil {
		l.peer = cmp.Or(claim(remote.Addr(), id, &setup), l.peer)
	}
	if l.peer == nil {
		l.machine.fail(call.CauseRejected, errors.New("the address is not in any peer's allow list"))
		return Profile{}
	}
	handOver := func(ras.Admission) {
		l.owned = true
		l.leaveWaiting()
		l.peer.Incoming(remote, setup, l)
	}
	if gatekeeper := l.peer.Gatekeeper; gatekeeper != nil {
		l.admit(gatekeeper, ras.Call{Identity: id, Answering: true, From: setup.From, To: setup.To, Remote: remote}, handOver)
	} else {
		handOver(ras.Admission{})
	}
	return l.peer.Profile
}

func (l *leg) report(e call.Event) {
	if e.Kind == call.Release {
		l.media.Close()
		l.admission.end(e.Cause)
		if !l.owned && e != shutDown {
			l.endpoint.config.Refused(l.machine.options.Remote, e.Cause, e.Reason)
		}
	}
	l.events.Post(e)
}

func (l *leg) stream() stream { return l.media }

func (l *leg) configure(a media.Agreement) {
	l.media.Configure(a)
	l.admission.follow(&a)
}

func (l *leg) advertise(local netip.AddrPort) netip.AddrPort {
	return l.endpoint.config.Media.Network().Advertise(local, l.machine.options.Remote.Addr())
}

func (l *leg) bindMedia() (netip.AddrPort, error) {
	rtp, err := l.media.Bind(l.local)
	l.rtpPort = rtp.Port()
	return l.advertise(rtp), err
}
