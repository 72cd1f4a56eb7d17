package h323

import (
	"context"
	"net/netip"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/h225"
	"github.com/tollgate-voip/tollgate/internal/netutil"
	"github.com/tollgate-voip/tollgate/internal/tcp"
)

func (l *leg) sendSignalling(frames [][]byte) { l.signalling.queue(frames) }

func (l *leg) sendH245(frames [][]byte) { l.control.queue(frames) }

// answer starts a leg on a connection that the far end made.
func (l *leg) answer(conn *tcp.Conn) {
	l.turn(func(now time.Time) {
		if l.connect(conn) {
			l.machine.accept(now)
		}
	})
}

// dial connects a leg that we place. Until then, the only command that means
// anything is Release.
func (l *leg) dial(address string, id h225.Identity, setup call.Setup) {
	l.dialTCP(address, func(conn *tcp.Conn, err error) {
		if err != nil {
			l.machine.fail(call.CauseDestinationOutOfOrder, err)
		} else if l.connect(conn) {
			l.machine.place(id, setup, time.Now())
		}
	})
}

// dialTCP gives done a connection or an error, unless the leg ends first.
func (l *leg) dialTCP(address string, done func(*tcp.Conn, error)) {
	l.background(func(ctx context.Context) func() {
		dialled, err := l.endpoint.dialer(address).DialContext(ctx, "tcp", address)
		return func() {
			var conn *tcp.Conn
			if err == nil && l.finished {
				dialled.Close()
			} else if err == nil {
				conn, err = l.endpoint.poller.Adopt(dialled)
			}
			l.turn(func(time.Time) { done(conn, err) })
		}
	})
}

// connect makes conn the signalling connection, or fails the call.
func (l *leg) connect(conn *tcp.Conn) bool {
	m := &l.machine
	m.options.Remote = conn.Remote
	l.local, m.options.Local = conn.Local.Addr(), l.advertise(conn.Local)
	l.media.SetPeer(conn.Remote.Addr())
	l.signalling = l.open(conn, h225Layer, m.receive, func(err error, _ time.Time) { m.signallingLost(err) })
	return l.signalling != nil
}

// listenH245 waits for one connection from the far end. It takes the number of the
// RTP port if it can, so that one range serves in a firewall.
func (l *leg) listenH245() (netip.AddrPort, error) {
	listener, err := l.endpoint.poller.Listen(netip.AddrPortFrom(l.local, l.rtpPort).String())
	if err != nil {
		listener, err = l.endpoint.poller.Listen(netip.AddrPortFrom(l.local, 0).String())
	}
	if err != nil {
		return netip.AddrPort{}, err
	}
	l.listener = listener
	listener.Start(l.owner(), func(conn *tcp.Conn, err error) {
		if err != nil {
			return // it tries again, until the call gives up on H.245
		}
		if from := conn.Remote.Addr(); from != l.machine.options.Remote.Addr() && (l.peer == nil || !netutil.Within(from, l.peer.Networks)) {
			conn.Close()
			return
		}
		listener.Close()
		l.turn(func(time.Time) { l.offerH245(conn) })
	})
	return l.advertise(listener.Addr), nil
}

func (l *leg) dialH245(to netip.AddrPort) {
	l.dialTCP(to.String(), func(conn *tcp.Conn, err error) {
		if err != nil {
			l.machine.h245Unreachable()
		} else {
			l.offerH245(conn)
		}
	})
}

// offerH245 makes conn the H.245 connection, unless there already is one.
func (l *leg) offerH245(conn *tcp.Conn) {
	if m := &l.machine; l.control != nil {
		conn.Close()
	} else if l.control = l.open(conn, h245Layer, m.h245.Receive, m.h245Lost); l.control != nil {
		m.h245Connected()
	}
}

// open starts reading a connection, or fails the call and returns nil.
func (l *leg) open(conn *tcp.Conn, layer layer, receive func([]byte, time.Time), lost func(error, time.Time)) *connection {
	conn.Mark(l.endpoint.config.Media.Network().SignallingDSCP)
	c := &connection{leg: l, conn: conn, layer: layer, receive: receive, lost: lost}
	if err := conn.Start(l.owner(), c.read); err != nil {
		conn.Close()
		l.machine.fail(call.CauseNoResource, err)
		return nil
	}
	return c
}
