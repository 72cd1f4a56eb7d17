package media

import (
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/prefetch"
)

// StreamOptions says whose stream it is.
type StreamOptions struct {
	// Peer is the far end's signalling address. Packets are taken from there
	// and from the addresses in the Agreement, and from nowhere else.
	Peer netip.Addr
	// Phone says that the far end has a playout buffer of its own, so that
	// packets from a line may be passed straight on to it.
	Phone bool
	// Notify is given the KeyPress, Modem and MediaLost events. It runs on the
	// frame clock, so it must neither block nor call the stream.
	Notify func(call.Event)
}

// A Stream is one leg's RTP session, and that leg's call.Audio. It is the shell
// of sockets and locking around a session, and is safe for concurrent use.
type Stream struct {
	engine *Engine
	phone  bool

	// A stream's lock may be held while taking a phone's, never the reverse.
	mu      sync.Mutex
	session *session
	peer    netip.Addr
	origin  origin
	ports   portPair // zero until Bind and after Close
	// Where packets really go.
	rtpTo, rtcpTo netip.AddrPort
	closed        bool
	circuit       *Circuit
	attached      time.Duration // when the circuit began to read the sockets
	// These say that a socket may hold packets from before the clock last looked.
	rtpBacklog, rtcpBacklog bool
}

// NewStream returns a stream that has no ports yet, so that a leg can have its
// Audio before it knows that it will need any.
func (e *Engine) NewStream(o StreamOptions) *Stream {
	s := &Stream{engine: e, phone: o.Phone, peer: o.Peer}
	s.session = newSession(e.config.Load(), s, o.Notify, e.epoch)
	return s
}

// Bind takes a pair of ports on a local address, and returns the RTP address;
// RTCP is on the next port. A stream that has its ports keeps them.
func (s *Stream) Bind(local netip.Addr) (netip.AddrPort, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return netip.AddrPort{}, errors.New("the stream is closed")
	}
	if s.ports.rtp == nil {
		var err error
		if s.ports, err = s.engine.ports.open(local.Unmap(), s.session.config.Network.MediaDSCP); err != nil {
			return netip.AddrPort{}, err
		}
		if err := s.watch(); err != nil {
			return netip.AddrPort{}, err
		}
	}
	return s.ports.rtp.Addr(), nil
}

// SetPeer replaces StreamOptions.Peer, for a caller that has only now resolved it.
func (s *Stream) SetPeer(peer netip.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.peer = peer
}

// Configure applies a new agreement, which the stream keeps. Our SSRC, sequence
// numbers and timestamps run on through every change.
func (s *Stream) Configure(a Agreement) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if old := &s.session.agreement; a.RTP != old.RTP || a.RTCP != old.RTCP {
		s.origin, s.rtpTo, s.rtcpTo = origin{}, a.RTP, a.RTCP
		if detour := s.session.config.Detour; detour != nil && a.RTP.IsValid() {
			s.rtpTo = detour(a.RTP)
		}
	}
	s.session.configure(a, s.now())
}

// SendKey queues a key press for the far end: as telephone events if they were
// agreed, and otherwise as tones.
func (s *Stream) SendKey(k call.Key) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session.keysOut.Add(k)
}

// KeySignalled takes a key press that came by signalling. It goes to Notify
// unless it is a copy of one that came another way.
func (s *Stream) KeySignalled(k call.Key, method KeyMethod) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session.keyPressed(k, method, s.now())
}

// PassThrough readies the stream for a fax or modem: a fixed playout delay and
// no voice processing, for the rest of the call.
func (s *Stream) PassThrough() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session.passThrough()
}

// Quality returns the figures so far. It still works after Close.
func (s *Stream) Quality() call.Quality {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.session.quality()
}

// Close says goodbye in RTCP and gives the ports back. It may be called twice.
func (s *Stream) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	if s.ports.rtp != nil {
		s.session.goodbye(s.now())
		s.unwatch()
		s.engine.ports.close(s.ports)
		s.ports = portPair{}
	}
}

// ReadFrame implements call.Audio, and runs the stream's timers.
func (s *Stream) ReadFrame(f *call.Frame) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ports.rtp != nil && s.session.tick(f)
}

// WriteFrame implements call.Audio.
func (s *Stream) WriteFrame(f *call.Frame) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session.writeFrame(f)
}

func (s *Stream) attach(c *Circuit) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.circuit = c
	return s.watch()
}

func (s *Stream) detach() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unwatch()
	s.circuit, s.session.listener = nil, nil
}

// watch has the clock read the sockets, once there are both a clock and sockets.
func (s *Stream) watch() error {
	if s.circuit == nil || s.ports.rtp == nil {
		return nil
	}
	s.attached, s.rtpBacklog, s.rtcpBacklog = s.now(), true, true
	poller := s.circuit.clock.Load().poller
	return errors.Join(
		poller.Add(s.ports.rtp, inlet{stream: s, socket: s.ports.rtp, circuit: s.circuit}),
		poller.Add(s.ports.rtcp, inlet{stream: s, socket: s.ports.rtcp, circuit: s.circuit}))
}

func (s *Stream) unwatch() {
	if s.circuit != nil && s.ports.rtp != nil {
		s.circuit.clock.Load().poller.Remove(s.ports.rtp)
		s.circuit.clock.Load().poller.Remove(s.ports.rtcp)
	}
}

// setListener names the stream that hears this one, if any. Only a line's
// packets go straight on, and only to a phone.
func (s *Stream) setListener(to *Stream) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session.listener = nil
	if to != nil && to.phone && !s.phone {
		s.session.listener = to
	}
}

// warm brings the stream's state into the cache, ahead of its tick.
func (s *Stream) warm() {
	prefetch.Value(s)
	prefetch.Value(s.session)
	s.mu.Lock()
	defer s.mu.Unlock()
	prefetch.Value(s.session.buffer)
	prefetch.Value(s.ports.rtp)
	prefetch.Slice(s.session.out.datagram)
}

func (s *Stream) relay(p *relayed, now time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.session.relay(p, now)
}

// now is the time on the scale of the circuit's clock.
func (s *Stream) now() time.Duration {
	if s.circuit == nil {
		return s.engine.now()
	}
	return s.engine.now() + time.Duration(s.circuit.skew.Load())
}

func (s *Stream) sendRTP(packet []byte) {
	if s.ports.rtp != nil {
		s.ports.rtp.Send(packet, s.rtpTo)
	}
}

func (s *Stream) sendRTCP(packet []byte) {
	if s.ports.rtcp != nil {
		s.ports.rtcp.Send(packet, s.rtcpTo)
	}
}
