package loop

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

type owner struct{ panics int }

func (o *owner) Panicked(error) { o.panics++ }

func TestTimersTasksAndPanics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var root, call owner
		var ran []time.Duration
		var timers [4]Timer
		l, start := New(&root), time.Now()
		note := func() { ran = append(ran, time.Since(start)/time.Second) }
		go l.Run()
		l.Post(&call, func() {
			for i, d := range []time.Duration{4, 1, 2, 3} {
				l.Set(&timers[i], d*time.Second, &call, note)
			}
			timers[1].Stop()
			l.Set(&timers[2], 5*time.Second, &call, note)
			panic("a fault in one call")
		})
		time.Sleep(10 * time.Second)
		l.Post(&call, note)
		l.Stop()
		<-l.Done()
		if want := []time.Duration{3, 4, 5, 10}; !slices.Equal(ran, want) {
			t.Errorf("ran at %v, want %v", ran, want)
		}
		if call.panics != 1 || root.panics != 1 || l.Post(&call, note) {
			t.Errorf("panics told: %d and %d; or Post worked after Stop", call.panics, root.panics)
		}
	})
}
