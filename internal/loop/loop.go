// Package loop runs tasks and timers on one goroutine, so that the state that
// they share needs no lock and a call needs no goroutine of its own.
package loop

import (
	"container/heap"
	"fmt"
	"runtime/debug"
	"sync"
	"time"
)

// inputQueue is how many inputs may wait before the sockets' readers do.
const inputQueue = 256

// An Owner answers for a task, and is told if it panics.
type Owner interface{ Panicked(error) }

type task struct {
	owner Owner
	run   func()
}

// A Waiter is how a loop sleeps.
type Waiter interface {
	// Wait returns when it has been roused since it last returned, or has given
	// some input to its owner.
	Wait()
	// Rouse is safe for concurrent use.
	Rouse()
}

// A Loop runs tasks in the order given. Post, Input, Stop and Done are safe for
// concurrent use; everything else belongs to the tasks.
type Loop struct {
	root   Owner
	waiter Waiter
	inputs chan func()
	done   chan struct{}
	timers timerHeap

	mu      sync.Mutex
	posted  []task
	stopped bool
}

// New returns a loop that is not yet running. root answers for inputs, and for
// owners that panic in their turn.
func New(root Owner) *Loop {
	l := NewWith(root, nil)
	l.waiter, l.inputs = &inputWaiter{l, make(chan struct{}, 1)}, make(chan func(), inputQueue)
	return l
}

// NewWith returns a loop whose input comes from w, and not from Input.
func NewWith(root Owner, w Waiter) *Loop {
	return &Loop{root: root, waiter: w, done: make(chan struct{})}
}

type inputWaiter struct {
	loop *Loop
	wake chan struct{}
}

func (w *inputWaiter) Wait() {
	select {
	case <-w.wake:
	case f := <-w.loop.inputs:
		w.loop.Do(w.loop.root, f)
	}
}

func (w *inputWaiter) Rouse() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Post queues f without waiting. It will run unless Post returns false, which
// says that the loop has stopped.
func (l *Loop) Post(owner Owner, f func()) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.stopped {
		return false
	}
	l.posted = append(l.posted, task{owner, f})
	l.waiter.Rouse()
	return true
}

// Input queues f, and waits while the loop is behind, so that a flood stays in
// the kernel's buffers.
func (l *Loop) Input(f func()) {
	select {
	case l.inputs <- f:
	case <-l.done:
	}
}

// Do runs f at once, and contains its panic.
func (l *Loop) Do(owner Owner, f func()) {
	defer func() {
		if p := recover(); p != nil {
			err := fmt.Errorf("panic: %v\n%s", p, debug.Stack())
			if owner != l.root {
				l.Do(l.root, func() { owner.Panicked(err) })
			}
			l.root.Panicked(err)
		}
	}()
	f()
}

// Stop ends Run once the tasks already posted have run. Timers are dropped.
func (l *Loop) Stop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopped = true
	l.waiter.Rouse()
}

// Done is closed when Run has returned.
func (l *Loop) Done() <-chan struct{} { return l.done }

// Run works until Stop.
func (l *Loop) Run() {
	defer close(l.done)
	alarm := time.AfterFunc(0, l.waiter.Rouse)
	defer alarm.Stop()
	var set time.Time
	var batch []task
	for {
		l.mu.Lock()
		batch, l.posted = l.posted, batch[:0]
		stopped := l.stopped
		l.mu.Unlock()
		for _, t := range batch {
			l.Do(t.owner, t.run)
		}
		clear(batch)
		if stopped {
			return
		}
		now := time.Now()
		for len(l.timers) > 0 && !l.timers[0].at.After(now) {
			t := heap.Pop(&l.timers).(*Timer).task
			l.Do(t.owner, t.run)
		}
		// Most timers are stopped in time, so an alarm that is too early is left to ring.
		if len(l.timers) > 0 && (l.timers[0].at.Before(set) || !set.After(now)) {
			set = l.timers[0].at
			alarm.Reset(time.Until(set))
		}
		l.waiter.Wait()
	}
}
