package media

import (
	"slices"
	"time"

	"github.com/tollgate-voip/tollgate/call"
)

// A schedule lets a circuit sit out a tick in which it would send nothing, and make
// that up in the next. Its packets are the same and leave at the same time, but its
// state is brought into the cache half as often.
type schedule struct {
	// ready are the sockets to be read, of which the first early were ready a tick ago.
	ready []inlet
	early int

	mayWait bool
	// urgent is the stream, if any, whose packets go straight on, and so cannot wait.
	urgent *Stream
	owed   bool // the frame of owedAt
	owedAt time.Duration
}

func (c *Circuit) expect(in inlet) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.schedule.ready = append(c.schedule.ready, in)
}

// step reads what has arrived, and moves a frame each way.
func (c *Circuit) step(on *clock, now time.Duration) {
	defer c.contain()
	c.mu.Lock()
	defer c.mu.Unlock()
	if on != c.clock.Load() {
		return
	}
	s := &c.schedule
	if s.mayWait {
		s.ready = slices.DeleteFunc(s.ready, func(in inlet) bool {
			if in.stream == s.urgent {
				c.drain(on, in)
			}
			return in.stream == s.urgent
		})
		s.early, s.mayWait, s.owed, s.owedAt = len(s.ready), false, true, now
		return
	}
	for _, party := range [...]call.Audio{c.caller, c.callee} {
		if stream, ok := party.(*Stream); ok {
			stream.warm()
		}
	}
	if c.drain(on, s.ready[:s.early]...); s.owed {
		c.moveFrame(&on.frame, s.owedAt)
	}
	c.drain(on, s.ready[s.early:]...)
	clear(s.ready)
	*s = schedule{ready: s.ready[:0]}
	if on.external {
		c.moveFrame(&on.frame, c.deviceTime(now))
		return
	}
	c.moveFrame(&on.frame, now)
	s.mayWait = c.tone == nil && s.allows(c.caller, now+call.FrameTime) && s.allows(c.callee, now+call.FrameTime)
}

// allows reports whether a party can wait for the frame of next, and notes if it is urgent.
func (s *schedule) allows(party call.Audio, next time.Duration) bool {
	switch p := party.(type) {
	case *Stream:
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.session.listener != nil {
			s.urgent = p
		}
		return !p.session.maySend(next)
	case call.Unhurried:
		return p.Unhurried()
	}
	return false
}

func (c *Circuit) drain(on *clock, inlets ...inlet) {
	for _, in := range inlets {
		in.stream.drain(on.poller, in, on.look, time.Duration(c.skew.Load()))
	}
}

func (c *Circuit) moveFrame(f *call.Frame, at time.Duration) {
	f.Time = at
	pass(c.caller, c.callee, f)
	if c.tone != nil {
		pass(c.callee, nil, f) // keeps its buffer moving
		pass(c.tone, c.caller, f)
	} else {
		pass(c.callee, c.caller, f)
	}
}

func pass(from, to call.Audio, f *call.Frame) {
	if from != nil && from.ReadFrame(f) && to != nil {
		to.WriteFrame(f)
	}
}
