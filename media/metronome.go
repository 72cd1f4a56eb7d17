package media

import (
	"slices"
	"sync"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/alarm"
)

// ownShare is the most work in a tick that the metronome does itself. Clocks cost less
// in turn on one thread than at once on several, but signalling may have to wait for them.
const ownShare = 4 * time.Millisecond

// A metronome ticks an engine's clocks every 10 ms, and sleeps while they have no circuits.
type metronome struct {
	epoch  time.Time
	clocks []*clock
	beats  []chan struct{} // each holds a token when its clock's goroutine has a tick to do
	alarm  alarm.Alarm
	wake   chan struct{} // holds one token, sent when a circuit is added
	stop   chan struct{}
	group  sync.WaitGroup
}

func startMetronome(epoch time.Time, clocks []*clock) *metronome {
	m := &metronome{epoch: epoch, clocks: clocks, alarm: alarm.New(), wake: make(chan struct{}, 1), stop: make(chan struct{})}
	for _, c := range clocks {
		beat := make(chan struct{}, 1)
		c.wake, m.beats = m.wake, append(m.beats, beat)
		m.group.Go(func() {
			for range beat {
				c.catchUp(m.stop)
			}
		})
	}
	m.group.Go(m.run)
	return m
}

func (m *metronome) close() {
	close(m.stop)
	m.alarm.Close()
	m.group.Wait()
}

func (m *metronome) run() {
	var next time.Duration
	var own []*clock
	for m.awaitCircuit() {
		next = max(next+call.FrameTime, time.Since(m.epoch).Truncate(call.FrameTime))
		if !m.alarm.Sleep(m.epoch.Add(next)) {
			break
		}
		share := ownShare
		for i, c := range m.clocks {
			switch busy := time.Duration(c.busy.Load()); {
			case c.load() == 0:
			case busy < share:
				own, share = append(own, c), share-busy
			default:
				signal(m.beats[i])
			}
		}
		for _, c := range own {
			c.catchUp(m.stop)
		}
		own = own[:0]
	}
	for _, beat := range m.beats {
		close(beat)
	}
}

// awaitCircuit reports false if the metronome is closed first.
func (m *metronome) awaitCircuit() bool {
	for !slices.ContainsFunc(m.clocks, func(c *clock) bool { return c.load() > 0 }) {
		select {
		case <-m.wake:
		case <-m.stop:
			return false
		}
	}
	return true
}

// signal leaves a token in a channel that holds one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
