// Package sip is a line over a carrier's SIP trunk.
//
// sipgo parses and writes the messages. A line's transactions, calls and timers
// all run on one goroutine, and reach the sockets and the audio through two
// small interfaces, so that tests run them in virtual time.
package sip

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/limit"
	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/media"
	"github.com/tollgate-voip/tollgate/telephony"
	"github.com/tollgate-voip/tollgate/telephony/sip/internal/offer"
	"github.com/tollgate-voip/tollgate/telephony/sip/internal/transport"
)

const (
	// farewellTime is how long Close waits for the carrier to hear that calls
	// and the registration are over: enough for one retransmission.
	farewellTime = 1200 * time.Millisecond
	farewellPoll = 10 * time.Millisecond
)

var shutDown = call.Event{Kind: call.Release, Cause: call.CauseTemporaryFailure, Reason: "the line is closing"}

// network is transport.Sockets, or a test's stand-in.
type network interface {
	Addr() netip.AddrPort
	Local(remote netip.AddrPort) (netip.AddrPort, error)
	Serve(transport.Receiver)
	Send(transport.Hop, []byte) error
	Close() error
}

// stream is media.Stream, or a test's stand-in.
type stream interface {
	call.Audio
	Bind(netip.Addr) (netip.AddrPort, error)
	SetPeer(netip.Addr)
	Configure(media.Agreement)
	SendKey(call.Key)
	KeySignalled(call.Key, media.KeyMethod)
	PassThrough()
	Quality() call.Quality
	Close()
}

// A trunk is the line. Its exported methods are safe for concurrent use.
type trunk struct {
	config    Config
	sdp       offer.Config
	network   network
	nat       media.Network
	newStream func(notify func(call.Event)) stream
	incoming  telephony.Handler
	log       zerolog.Logger
	loop      *loop.Loop
	carrier   carrier
	up        atomic.Bool
	stop      context.CancelFunc
	group     sync.WaitGroup
	close     func() error

	// The rest belongs to the loop.
	clients      map[clientKey]*clientTx
	servers      map[serverKey]*serverTx
	sessions     map[string]*session  // by our tag
	taps         map[string]*call.Tap // by Call-ID
	calls        int                  // the sessions that are not released
	registration *registration        // nil unless configured
	health       health
	closing      bool
	refusals     limit.Bucket
	complaints   limit.Bucket
	suppressed   int
}

// Open starts a line. It does not wait for the carrier: Up tells when that is there.
func Open(c Config, engine *media.Engine, incoming telephony.Handler, log zerolog.Logger) (telephony.Line, error) {
	t, err := newTrunk(c, offer.Config{Codecs: engine.Codecs(), PacketTime: engine.PacketTime, Want: engine.Offer()}, incoming, log)
	if err != nil {
		return nil, err
	}
	t.nat = engine.Network()
	t.newStream = func(notify func(call.Event)) stream { return engine.NewStream(media.StreamOptions{Notify: notify}) }
	sockets, err := transport.Listen(c.Listen, t.nat.SignallingDSCP)
	if err != nil {
		return nil, fmt.Errorf("%w; each SIP line needs a listen address of its own", err)
	}
	t.start(sockets)
	return t, nil
}

func newTrunk(c Config, sdp offer.Config, incoming telephony.Handler, log zerolog.Logger) (*trunk, error) {
	c.MaxCalls, c.DTMF = cmp.Or(c.MaxCalls, DefaultMaxCalls), cmp.Or(c.DTMF, dtmfAuto)
	sdp.OfferRedundancy, sdp.Events = c.Redundancy, c.DTMF != dtmfInBand
	t := &trunk{
		config: c, sdp: sdp, incoming: incoming, log: log,
		clients: make(map[clientKey]*clientTx), servers: make(map[serverKey]*serverTx), sessions: make(map[string]*session),
		taps:       make(map[string]*call.Tap),
		refusals:   limit.Bucket{Interval: 50 * time.Millisecond, Burst: 20},
		complaints: limit.Bucket{Interval: time.Second, Burst: 20},
	}
	t.loop, t.close = loop.New(t), sync.OnceValue(t.shutDown)
	return t, t.carrier.parse(c.Address)
}

func (t *trunk) start(n network) {
	var ctx context.Context
	ctx, t.stop = context.WithCancel(context.Background())
	t.network = n
	t.log.Info().Str("event", "line.listening").Stringer("address", n.Addr()).Send()
	if t.carrier.named {
		t.resolve(ctx)
		t.group.Go(func() { t.keepResolving(ctx) })
	}
	n.Serve(t)
	if t.config.Register > 0 {
		t.registration = newRegistration(t)
		t.registration.send()
	}
	if t.config.Options > 0 {
		t.probe()
	}
	t.assess()
	go t.loop.Run()
}

func (t *trunk) Up() bool { return t.up.Load() }

func (t *trunk) Dial(setup call.Setup) call.Leg {
	s, leg := t.newSession()
	if !t.loop.Post(s, func() { s.dial(setup) }) {
		leg.media.Close()
		leg.events.Post(shutDown)
	}
	return leg
}

func (t *trunk) Close() error { return t.close() }

func (t *trunk) shutDown() error {
	t.stop()
	t.loop.Post(t, func() {
		t.closing = true
		t.up.Store(false)
		t.health.next.Stop()
		t.linger(new(loop.Timer), time.Now().Add(farewellTime))
		for _, s := range t.sessions {
			t.loop.Do(s, func() { s.hangUp(shutDown) })
		}
		if t.registration != nil {
			t.registration.withdraw()
		}
	})
	<-t.loop.Done()
	t.group.Wait()
	return t.network.Close()
}

// linger stops the loop once nothing is waiting for the carrier, or at the deadline.
func (t *trunk) linger(timer *loop.Timer, deadline time.Time) {
	t.loop.Set(timer, farewellPoll, t, func() {
		waiting := len(t.sessions) > 0
		for _, tx := range t.clients {
			waiting = waiting || !tx.final && tx.method != "OPTIONS"
		}
		if waiting && time.Now().Before(deadline) {
			t.linger(timer, deadline)
		} else {
			t.loop.Stop()
		}
	})
}

// Panicked implements loop.Owner.
func (t *trunk) Panicked(err error) { t.complain("line.panic").Err(err).Send() }

// complain begins a log line at a rate that the network cannot raise. Beyond that
// rate it returns nil, which zerolog takes as an event to be dropped.
func (t *trunk) complain(event string) *zerolog.Event {
	if !t.complaints.Allow(time.Now()) {
		t.suppressed++
		return nil
	}
	suppressed := t.suppressed
	t.suppressed = 0
	return t.log.Warn().Str("event", event).Int("suppressed", suppressed)
}

// remove deletes an entry, and with the last one gives back the room that a rush of calls took.
func remove[K comparable, V any](m *map[K]V, key K) {
	if delete(*m, key); len(*m) == 0 {
		*m = make(map[K]V)
	}
}
