package media

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-voip/tollgate/call"
)

// worker is a party that takes time over each frame, and notes their times.
type worker struct {
	takes func(frame int) time.Duration
	times chan time.Duration
}

func newWorker(e *Engine, takes func(frame int) time.Duration) *worker {
	w := &worker{takes, make(chan time.Duration, 1000)}
	e.NewCircuit().Connect(w, nil)
	return w
}

func (w *worker) WriteFrame(*call.Frame) {}

func (w *worker) ReadFrame(f *call.Frame) bool {
	w.times <- f.Time
	time.Sleep(w.takes(len(w.times)))
	return false
}

func TestClocksMissNoTickAsTheirLoadComesAndGoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := startEngine(t, Config{Clocks: 3})
		time.Sleep(time.Hour + time.Millisecond)
		var workers []*worker
		for range 3 { // in turn these would need 21 ms
			workers = append(workers, newWorker(e, func(frame int) time.Duration {
				return time.Duration(min(frame, 600-frame, 280)) * 25 * time.Microsecond
			}))
		}
		time.Sleep(6*time.Second + 5*time.Millisecond)
		for i, w := range workers {
			for n := range time.Duration(600) {
				if got := <-w.times; got != time.Hour+(n+1)*call.FrameTime {
					t.Fatalf("clock %d: tick %d was for %v", i, n, got)
				}
			}
		}
		if l := e.Load(); l.Late != 0 || l.LateFrames != 0 || !slices.Equal(l.Circuits, []int{1, 1, 1}) {
			t.Errorf("got %+v", l)
		}
	})
}

func TestOnlyTheFramesAfterAStallAreLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := startEngine(t, Config{Clocks: 1})
		for i := range 5 * timedTogether {
			newWorker(e, func(frame int) time.Duration {
				if frame == 5 && i == 3*timedTogether {
					return 12 * time.Millisecond
				}
				return 0
			})
		}
		time.Sleep(105 * time.Millisecond)
		if l := e.Load(); l.Ticks != 10 || l.Late != 1 || l.Frames != 50*timedTogether || l.LateFrames != 2*timedTogether {
			t.Errorf("got %+v", l)
		}
	})
}
