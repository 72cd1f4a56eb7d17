package media

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/udp"
)

// maxCatchUp is the most missed ticks that a clock runs back to back. After a
// longer pause the audio is stale, and a burst of it would only add delay.
const maxCatchUp = 20

// A clock steps its circuits every 10 ms.
type clock struct {
	epoch time.Time
	// external says that a device ticks it, and not a metronome.
	external bool
	poller   *udp.Poller[inlet]
	wake     chan<- struct{} // tells the metronome of a circuit

	ticks, late        atomic.Int64
	frames, lateFrames atomic.Int64
	busy               atomic.Int64 // the mean time that a tick takes, over the last second or so

	mu       sync.Mutex
	circuits []*Circuit
	first    time.Duration // the first tick since it had none

	// These belong to whoever ticks it, and are reused each tick.
	running  sync.Mutex // held by catchUp
	next     time.Duration
	stepping []*Circuit
	ready    []inlet
	look     look // the latest
	frame    call.Frame
}

func newClock(epoch time.Time) (*clock, error) {
	poller, err := udp.NewPoller[inlet]()
	if err != nil {
		return nil, err
	}
	return &clock{epoch: epoch, poller: poller}, nil
}

func (c *clock) load() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.circuits)
}

func (c *clock) add(circuit *Circuit) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.circuits = append(c.circuits, circuit); len(c.circuits) == 1 {
		c.first = time.Since(c.epoch).Truncate(call.FrameTime) + call.FrameTime
		signal(c.wake)
	}
}

func (c *clock) remove(circuit *Circuit) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.circuits, circuit); i >= 0 {
		c.circuits = slices.Delete(c.circuits, i, i+1)
	}
}

// catchUp runs the ticks that are due, unless another goroutine is doing so.
func (c *clock) catchUp(stop <-chan struct{}) {
	if !c.running.TryLock() {
		return
	}
	defer c.running.Unlock()
	c.mu.Lock()
	c.next = max(c.next, c.first)
	c.mu.Unlock()
	for start := time.Since(c.epoch); c.next <= start; {
		if missed := (start - c.next) / call.FrameTime; missed > maxCatchUp {
			c.next += missed * call.FrameTime
			c.ticks.Add(int64(missed))
			c.late.Add(int64(missed))
			frames := int64(missed) * int64(c.load())
			c.frames.Add(frames)
			c.lateFrames.Add(frames)
		}
		c.tick(c.next)
		c.next += call.FrameTime
		end := time.Since(c.epoch)
		c.account(start, end, c.next)
		if start = end; c.next <= start {
			runtime.Gosched() // a clock that is always behind must not keep its thread
			select {
			case <-stop:
				return
			default:
			}
		}
	}
}

// account notes a tick that ran from start to end, with the next due at due.
func (c *clock) account(start, end, due time.Duration) {
	if c.ticks.Add(1); end > due {
		c.late.Add(1)
	}
	// A tick in which the whole process was paused must not look like a second of work.
	c.busy.Add((int64(min(end-start, 2*call.FrameTime)) - c.busy.Load()) / 64)
}

// A clock is overloaded when its ticks take this long, unless it has so few circuits
// that the fault must lie with the machine.
const (
	busyLimit   = call.FrameTime * 3 / 4
	fewCircuits = 20
)

func (c *clock) overloaded() bool {
	return time.Duration(c.busy.Load()) > busyLimit && c.load() > fewCircuits
}

// tick takes each circuit in turn: it reads what has arrived for it, and moves one frame through it.
func (c *clock) tick(now time.Duration) {
	wall := time.Now()
	c.tickFrom(look{wall, wall.Sub(c.epoch)}, now)
}

func (c *clock) tickFrom(l look, now time.Duration) {
	previous := c.look.at
	c.look, c.ready = l, c.poller.Ready(c.ready[:0])
	for _, in := range c.ready {
		in.quiet = previous
		in.circuit.expect(in)
	}
	clear(c.ready)

	c.mu.Lock()
	c.stepping = append(c.stepping[:0], c.circuits...)
	c.mu.Unlock()
	c.frames.Add(int64(len(c.stepping)))
	for group := range slices.Chunk(c.stepping, timedTogether) {
		for _, circuit := range group {
			circuit.step(c, now)
		}
		if time.Since(c.epoch) > now+call.FrameTime {
			c.lateFrames.Add(int64(len(group)))
		}
	}
	clear(c.stepping)
}

// timedTogether circuits share one reading of the time, and all count as late if the last is.
const timedTogether = 8
