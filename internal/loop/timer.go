package loop

import (
	"container/heap"
	"time"
)

// A Timer runs a task later. The zero value is stopped, and one that is running
// must not be copied.
type Timer struct {
	task
	at    time.Time
	loop  *Loop // nil unless it is running
	index int
}

// Set has t run f after d, in place of whatever it was to do.
func (l *Loop) Set(t *Timer, d time.Duration, owner Owner, f func()) {
	t.Stop()
	t.task, t.at, t.loop = task{owner, f}, time.Now().Add(d), l
	heap.Push(&l.timers, t)
}

// Running reports whether the task is yet to run.
func (t *Timer) Running() bool { return t.loop != nil }

// Stop cancels the task, and lets go of it.
func (t *Timer) Stop() {
	if t.Running() {
		heap.Remove(&t.loop.timers, t.index)
	}
	t.task = task{}
}

type timerHeap []*Timer

func (h timerHeap) Len() int           { return len(h) }
func (h timerHeap) Less(i, j int) bool { return h[i].at.Before(h[j].at) }

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t := x.(*Timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h, t.loop = nil, (*h)[:last], nil
	return t
}
