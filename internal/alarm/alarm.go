// Package alarm wakes a goroutine on time, and cheaply enough to do so at each frame.
package alarm

import "time"

// An Alarm is slept on by one goroutine.
type Alarm interface {
	// Sleep returns true at that time, or false once the alarm is closed.
	Sleep(until time.Time) bool
	// Close may be called once, from any goroutine.
	Close()
}

// New returns the best alarm that the system has.
func New() Alarm {
	// Only virtual time has no monotonic reading, and the kernel knows nothing of that.
	if now := time.Now(); now != now.Round(0) {
		if a := kernelAlarm(); a != nil {
			return a
		}
	}
	return &timerAlarm{time.NewTimer(0), make(chan struct{})}
}

type timerAlarm struct {
	timer  *time.Timer
	closed chan struct{}
}

func (a *timerAlarm) Sleep(until time.Time) bool {
	a.timer.Reset(time.Until(until))
	select {
	case <-a.timer.C:
		return true
	case <-a.closed:
		return false
	}
}

func (a *timerAlarm) Close() { close(a.closed) }
