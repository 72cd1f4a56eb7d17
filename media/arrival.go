package media

import (
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/udp"
)

// inlet is one socket of a stream, as the poller knows it.
type inlet struct {
	stream  *Stream
	socket  *udp.Socket
	circuit *Circuit
	// quiet is the engine's time of the last look that did not find it ready.
	quiet time.Duration
}

// A look is one instant at which a clock asked for its ready sockets.
type look struct {
	wall time.Time
	at   time.Duration // on the engine's clock
}

// drain reads one of the stream's sockets. skew is the circuit's time less the engine's.
func (s *Stream) drain(poller *udp.Poller[inlet], in inlet, l look, skew time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ports.rtp == nil {
		return
	}
	backlog := &s.rtpBacklog
	if in.socket == s.ports.rtcp {
		backlog = &s.rtcpBacklog
	}
	datagrams := poller.Read(in.socket)
	for _, d := range datagrams {
		// The kernel stamps by the wall clock, which may have been stepped since. What
		// we saw ourselves bounds the error, so that playout takes no step for a delay.
		arrival := l.at - l.wall.Sub(d.Arrival)
		if arrival > l.at {
			arrival = min(arrival, s.engine.now())
		} else if !*backlog {
			arrival = max(arrival, in.quiet)
		}
		s.take(d, in.socket == s.ports.rtcp, arrival+skew)
	}
	*backlog = len(datagrams) == udp.BatchSize
}

// take gives the session a datagram, unless it is a stranger's or stale.
func (s *Stream) take(d udp.Datagram, rtcp bool, arrival time.Duration) {
	switch like := s.session.agreement.likeness(d.From, s.peer); {
	case like == stranger, arrival < s.attached-maxCatchUp*call.FrameTime:
	case rtcp:
		if s.session.agreement.Symmetric && d.From.Addr() == s.origin.address.Addr() {
			s.rtcpTo = d.From
		}
		s.session.receiveRTCP(d.Data, arrival)
	case len(d.Data) >= rtpHeaderSize && s.origin.admit(d.From, like, arrival):
		if s.session.agreement.Symmetric {
			s.rtpTo = d.From
		}
		s.session.receiveRTP(d.Data, arrival)
	}
}
