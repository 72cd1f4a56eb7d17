package h323

import (
	"fmt"
	"slices"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/h225"
	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/internal/tcp"
)

const (
	// frameTimeout limits the time from a frame's first byte to its last.
	frameTimeout = 10 * time.Second
	// lingerTime is how long the far end has to close its side after we have
	// closed ours. Closing with its data unread would reset the connection, and
	// might destroy our Release Complete on the way.
	lingerTime = 500 * time.Millisecond
	// usualTurn is room for the messages of most turns.
	usualTurn = 512
)

// A connection is a TCP connection that carries a leg's TPKTs. A nil one ignores
// queue, flush and close.
type connection struct {
	leg   *leg
	conn  *tcp.Conn
	layer layer
	// receive is given each frame, and lost the end of them.
	receive func(frame []byte, now time.Time)
	lost    func(err error, now time.Time)

	partial []byte // of the next frame
	output  []byte
	timer   loop.Timer // for the rest of a frame, or the end of the linger
	// ignoring says that input is no longer wanted, and ended that no more will come.
	ignoring, ended bool
	lingering       bool
}

// A layer is what a connection carries, as a trace names and shows it.
type layer struct {
	name     string
	describe func(frame []byte) string
}

var h225Layer, h245Layer = layer{"H.225.0", describeSignalling}, layer{"H.245", describeControl}

func (c *connection) note(frame []byte, sent bool) {
	if layer := c.layer; c.leg.Wants() {
		c.leg.Note(call.Message{Sent: sent, Protocol: layer.name, Text: func() string { return layer.describe(frame) }})
	}
}

// read takes what has come.
func (c *connection) read(data []byte, err error) {
	switch c.ended = err != nil; {
	case c.ended && c.lingering:
		c.endLinger()
	case c.ignoring:
	case c.ended && len(c.partial) > 0:
		c.fail(fmt.Errorf("%w: %d bytes of a message, then %w", h225.ErrFraming, len(c.partial), err))
	case c.ended:
		c.fail(err)
	default:
		c.cut(append(c.partial, data...))
	}
	c.leg.endTurn()
}

// cut hands on the whole frames in data, which they go on using.
func (c *connection) cut(data []byte) {
	for !c.leg.machine.released {
		frame, rest, err := h225.CutFrame(data)
		if err != nil {
			c.fail(err)
			return
		} else if frame == nil {
			break
		}
		c.timer.Stop()
		c.note(frame, false)
		c.leg.take(frame, c.receive)
		data = rest
	}
	if c.partial = nil; len(data) == 0 {
		return
	}
	if c.partial = data; !c.timer.Running() {
		c.partial = slices.Clone(data) // and not all that came before it
		c.leg.endpoint.poller.Set(&c.timer, frameTimeout, c.leg.owner(), func() {
			c.fail(fmt.Errorf("%w: %d bytes of a message, then no more for %v", h225.ErrFraming, len(c.partial), frameTimeout))
			c.leg.endTurn()
		})
	}
}

// fail ends the input, and tells the leg why.
func (c *connection) fail(err error) {
	if c.timer.Stop(); !c.ignoring {
		c.ignoring, c.partial = true, nil
		c.leg.step(func(now time.Time) { c.lost(err, now) })
	}
}

// queue keeps frames for flush, so that a turn's messages go in one write.
func (c *connection) queue(frames [][]byte) {
	if c == nil {
		return
	}
	for _, frame := range frames {
		if c.output == nil {
			c.output = make([]byte, 0, usualTurn)
		}
		c.note(frame, true)
		c.output = h225.AppendFrame(c.output, frame)
	}
}

// flush sends what is queued, and reports whether there was any.
func (c *connection) flush() bool {
	if c == nil || len(c.output) == 0 {
		return false
	}
	err := c.conn.Write(c.output)
	if c.output = nil; err == tcp.ErrStalled { // after any other error, reading ends too
		c.conn.Close()
		c.ended = true
		c.fail(err)
	}
	return true
}

// close ends our side now, and the connection when the far end has ended its own.
func (c *connection) close() {
	if c == nil {
		return
	}
	c.timer.Stop()
	if c.ignoring = true; c.ended || !c.conn.CloseWrite() {
		c.conn.Close()
		return
	}
	c.lingering = true
	c.leg.endpoint.group.Add(1)
	c.leg.endpoint.poller.Set(&c.timer, lingerTime, c.leg.owner(), c.endLinger)
}

func (c *connection) endLinger() {
	c.timer.Stop()
	c.conn.Close()
	c.leg.endpoint.group.Done()
}
