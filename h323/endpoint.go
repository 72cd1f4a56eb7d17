// Package h323 is an H.323 endpoint, for a gateway or a phone. It joins call
// signalling, H.245 and a media stream into a call.Leg.
package h323

import (
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/h225"
	"github.com/tollgate-voip/tollgate/h225/ras"
	"github.com/tollgate-voip/tollgate/internal/tcp"
	"github.com/tollgate-voip/tollgate/media"
)

const (
	// Limits on the connections that are not, or not yet, a call. Strangers have
	// a share of their own, so that a scan cannot crowd out the peers.
	maxWaitingPeers     = 4096
	maxWaitingStrangers = 256

	dialTimeout = 5 * time.Second
)

// Config describes an endpoint. Its functions, and each Peer's, are called on the
// goroutine that runs every call's signalling, and must not block.
type Config struct {
	Media *media.Engine
	// Gateway makes the endpoint announce itself as one, and not as a terminal.
	Gateway bool
	// Admit returns the peer that an address belongs to. A call from an address
	// for which it returns nil is refused with cause 21.
	Admit func(netip.Addr) *Peer
	// Claim, if set, is asked first about each Setup. It returns the peer for a
	// call that our own gatekeeper admitted, and may correct the numbers.
	Claim func(from netip.Addr, id h225.Identity, setup *call.Setup) *Peer
	// Refused, if set, is told of each connection that ended without becoming a call.
	Refused func(from netip.AddrPort, cause call.Cause, reason string)
}

// A Peer is a party that may call us.
type Peer struct {
	Profile Profile
	// Networks may connect for the H.245 of its calls, besides the caller itself:
	// a gatekeeper may route only the signalling.
	Networks []netip.Prefix
	// Gatekeeper, if set, must admit each of its calls.
	Gatekeeper *ras.Client
	// Incoming takes over each of its calls, and sees to it that the leg is
	// released in the end.
	Incoming func(from netip.AddrPort, setup call.Setup, leg call.Leg)
}

// An Endpoint places and receives calls. It is safe for concurrent use.
type Endpoint struct {
	config Config
	poller *tcp.Poller
	// group counts what Close waits for: legs, their work in the background, and
	// connections that linger.
	group   sync.WaitGroup
	closing sync.Once

	mu     sync.Mutex
	source netip.Addr // the address that we listen on
	closed bool

	// These belong to the loop.
	listeners                      []*tcp.Listener
	legs                           map[*leg]struct{}
	waitingPeers, waitingStrangers int
}

// NewEndpoint returns an endpoint that can place calls.
func NewEndpoint(c Config) *Endpoint {
	if c.Refused == nil {
		c.Refused = func(netip.AddrPort, call.Cause, string) {}
	}
	e := &Endpoint{config: c, poller: tcp.NewPoller(ignorePanics{}), legs: make(map[*leg]struct{})}
	go e.poller.Run()
	return e
}

// ignorePanics is the loop's root, which has nothing to add to what a task's owner has done.
type ignorePanics struct{}

func (ignorePanics) Panicked(error) {}

// endpointOwner answers for the work that belongs to no call.
type endpointOwner struct{ endpoint *Endpoint }

func (o endpointOwner) Panicked(err error) {
	o.endpoint.config.Refused(netip.AddrPort{}, call.CauseTemporaryFailure, err.Error())
}

// Listen starts receiving calls at a TCP address, and returns the address bound.
func (e *Endpoint) Listen(address string) (netip.AddrPort, error) {
	l, err := e.poller.Listen(address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		l.Close()
		return netip.AddrPort{}, net.ErrClosed
	}
	e.source = l.Addr.Addr()
	e.poller.Post(endpointOwner{e}, func() {
		e.listeners = append(e.listeners, l)
		l.Start(endpointOwner{e}, e.accept)
	})
	return l.Addr, nil
}

func (e *Endpoint) accept(conn *tcp.Conn, err error) {
	if err != nil {
		e.config.Refused(netip.AddrPort{}, call.CauseNoResource, err.Error())
		return
	}
	peer := e.config.Admit(conn.Remote.Addr())
	waiting, limit := &e.waitingStrangers, maxWaitingStrangers
	if peer != nil {
		waiting, limit = &e.waitingPeers, maxWaitingPeers
	}
	if *waiting == limit {
		conn.Close()
		e.config.Refused(conn.Remote, call.CauseCongestion, "too many connections are waiting to send a Setup")
		return
	}
	*waiting++
	l := e.newLeg(Profile{})
	l.peer, l.waiting, e.legs[l] = peer, waiting, struct{}{}
	e.group.Add(1)
	e.poller.Do(l.owner(), func() { l.answer(conn) })
}

// Dial calls the endpoint at a host and port, and returns at once. A failure
// arrives as the leg's Release.
func (e *Endpoint) Dial(address string, p Profile, setup call.Setup) call.Leg {
	return e.place(p, func(l *leg) { l.dial(address, h225.NewIdentity(), setup) })
}

// DialVia is Dial to wherever a gatekeeper says that the number is.
func (e *Endpoint) DialVia(gatekeeper *ras.Client, p Profile, setup call.Setup) call.Leg {
	return e.place(p, func(l *leg) {
		id := h225.NewIdentity()
		l.admit(gatekeeper, ras.Call{Identity: id, From: setup.From, To: setup.To}, func(a ras.Admission) {
			setup.To = a.To
			l.dial(a.Address.String(), id, setup)
		})
	})
}

func (e *Endpoint) place(p Profile, start func(*leg)) call.Leg {
	l := e.newLeg(p)
	l.owned = true
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		l.events.Post(shutDown)
		return l
	}
	e.group.Add(1)
	e.poller.Post(l.owner(), func() {
		e.legs[l] = struct{}{}
		start(l)
	})
	return l
}

var shutDown = call.Event{Kind: call.Release, Cause: call.CauseTemporaryFailure, Reason: "shutting down"}

// dialer makes connections from the address that we listen on, since that is the
// one that peers have been told to allow.
func (e *Endpoint) dialer(address string) *net.Dialer {
	d := tcp.Dialer()
	d.Timeout = dialTimeout
	e.mu.Lock()
	defer e.mu.Unlock()
	to, err := netip.ParseAddrPort(address)
	if from := e.source; err == nil && from.IsValid() && !from.IsUnspecified() &&
		from.Is4() == to.Addr().Is4() && from.IsLoopback() == to.Addr().IsLoopback() {
		d.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0))
	}
	return d
}

// Close stops listening, clears every call with cause 41, and waits for them.
func (e *Endpoint) Close() {
	e.closing.Do(func() {
		e.mu.Lock()
		e.closed = true
		e.mu.Unlock()
		cleared := make(chan struct{})
		e.poller.Post(endpointOwner{e}, func() {
			defer close(cleared)
			e.clear()
		})
		<-cleared
		e.group.Wait()
		e.poller.Stop()
		<-e.poller.Done()
		e.poller.Close()
	})
}

func (e *Endpoint) clear() {
	for _, l := range e.listeners {
		l.Close()
	}
	for l := range e.legs {
		e.poller.Do(l.owner(), func() { l.turn(func(time.Time) { l.machine.release(shutDown) }) })
	}
}
