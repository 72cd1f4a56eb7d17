// Package media carries calls' audio: RTP and RTCP sessions, the pool of ports
// that they use, and the frame clocks that drive them.
//
// Signalling opens a Stream for each RTP leg and tells it what was agreed. A
// Circuit joins two legs' audio, and a frame clock steps every circuit each
// 10 ms. No call has a goroutine or a timer of its own for its audio.
package media

import (
	"cmp"
	"net/netip"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/media/codec"
	"github.com/tollgate-voip/tollgate/playout"
)

// MaxPacketTime is the most audio in one packet, sent or accepted in signalling.
const MaxPacketTime = 120 * time.Millisecond

// Config holds the settings that all of an Engine's streams share. The zero
// value works.
type Config struct {
	// FirstPort and LastPort bound the RTP and RTCP ports. Zero lets the
	// system choose.
	FirstPort, LastPort uint16
	// Codecs are the codecs to offer and accept, the preferred first. Empty means all.
	Codecs []*codec.Codec
	// PacketTime is the audio that we would put in each packet. Zero means
	// each codec's usual amount.
	PacketTime time.Duration
	Playout    playout.Config
	// Redundancy is PolicyAuto if empty. MaxOverhead is the most that its
	// copies may add, as a share of the bytes; zero means 1.
	Redundancy  Policy
	MaxOverhead float64
	// SuppressSilence stops sending during pauses. ComfortNoise then describes
	// the background to far ends that agree.
	SuppressSilence, ComfortNoise bool
	// GainControl evens out the level of the audio that is played out.
	GainControl bool
	// DetectTones listens for keys, fax machines and modems in the audio received.
	DetectTones bool
	// Timeout is how long a stream waits for RTP or RTCP before it reports
	// call.MediaLost. Zero means for ever.
	Timeout time.Duration
	Network Network
	// Clocks is the number of frame clocks. Zero means one for each core.
	Clocks int
	// Detour, if set, names the address to which RTP for a far end is really
	// sent. It lets a test or a demonstration put a bad network in the path.
	Detour func(netip.AddrPort) netip.AddrPort
}

// An Engine owns the ports and the frame clocks. It is safe for concurrent use.
type Engine struct {
	config    atomic.Pointer[Config]
	epoch     time.Time // zero on the frame clocks
	ports     *portPool
	clocks    []*clock
	metronome *metronome
}

// NewEngine starts the frame clocks, which sleep until they have a circuit.
func NewEngine(config Config) (*Engine, error) {
	e := &Engine{epoch: time.Now(), ports: newPortPool(config.FirstPort, config.LastPort)}
	e.Reconfigure(config)
	for range cmp.Or(config.Clocks, runtime.GOMAXPROCS(0)) {
		c, err := newClock(e.epoch)
		if err != nil {
			e.closeClocks()
			return nil, err
		}
		e.clocks = append(e.clocks, c)
	}
	e.metronome = startMetronome(e.epoch, e.clocks)
	return e, nil
}

// Reconfigure changes the settings of the streams made from now on. The ports and
// the clocks stay as they are.
func (e *Engine) Reconfigure(config Config) {
	if len(config.Codecs) == 0 {
		config.Codecs = codec.All()
	}
	e.config.Store(&config)
}

// Network returns where the machine stands.
func (e *Engine) Network() Network { return e.config.Load().Network }

// Load describes how the frame clocks are keeping up.
type Load struct {
	// Ticks counts all that were due, and Late those that ended after the next was due.
	Ticks, Late int64
	// Frames and LateFrames count each circuit in each tick. Only those that a late tick
	// had yet to finish are late.
	Frames, LateFrames int64
	// Circuits has the number on each clock.
	Circuits []int
	// Overloaded says that another call would put those in progress at risk.
	Overloaded bool
}

// Load returns the state of the frame clocks.
func (e *Engine) Load() Load {
	l := Load{Overloaded: true}
	for _, c := range e.clocks {
		l.Ticks, l.Late, l.Circuits = l.Ticks+c.ticks.Load(), l.Late+c.late.Load(), append(l.Circuits, c.load())
		l.Frames, l.LateFrames = l.Frames+c.frames.Load(), l.LateFrames+c.lateFrames.Load()
		l.Overloaded = l.Overloaded && c.overloaded()
	}
	return l
}

// Close stops the frame clocks and waits for them. Streams and circuits are
// closed first, by their owners.
func (e *Engine) Close() {
	e.metronome.close()
	e.closeClocks()
}

func (e *Engine) closeClocks() {
	for _, c := range e.clocks {
		c.poller.Close()
	}
}

// Codecs returns the codecs to offer and accept, the preferred first.
func (e *Engine) Codecs() []*codec.Codec { return slices.Clone(e.config.Load().Codecs) }

// PacketTime returns the audio that we would put in each packet of c: a whole
// number of its frames.
func (e *Engine) PacketTime(c *codec.Codec) time.Duration {
	want := cmp.Or(samplesIn(e.config.Load().PacketTime), c.PacketSamples())
	return timeOf(max(want/c.FrameSamples(), 1) * c.FrameSamples())
}

// Offer returns what signalling should ask for.
func (e *Engine) Offer() Offer {
	c := e.config.Load()
	return Offer{Redundancy: c.Redundancy != PolicyOff, Feedback: c.Redundancy.feedback(), Silence: c.SuppressSilence}
}

// PortsInUse returns the number of ports that streams hold, two each.
func (e *Engine) PortsInUse() int { return e.ports.inUse() }

func (e *Engine) now() time.Duration { return time.Since(e.epoch) }

const sampleTime = time.Second / call.SampleRate

func samplesIn(d time.Duration) int { return int(d / sampleTime) }

func timeOf(samples int) time.Duration { return time.Duration(samples) * sampleTime }

// ticks returns a time on the RTP clock, which wraps.
func ticks(d time.Duration) uint32 { return uint32(d / sampleTime) }
