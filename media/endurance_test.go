package media

import (
	"encoding/binary"
	"flag"
	"math"
	"testing"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/speech"
	"github.com/tollgate-voip/tollgate/media/codec"
)

var longCall = flag.Duration("long-call", 10*time.Minute, "the length of the call in TestLongCall")

// counted is a wire that checks each packet against the last, and keeps none.
type counted struct {
	clock     time.Duration
	packets   int
	breaks    int
	sequence  uint16
	timestamp uint32
}

func (c *counted) sendRTP(p []byte) {
	sequence, timestamp := binary.BigEndian.Uint16(p[2:]), binary.BigEndian.Uint32(p[4:])
	if c.packets++; c.packets > 1 && (sequence != c.sequence+1 || timestamp != c.timestamp+160) {
		c.breaks++
	}
	c.sequence, c.timestamp = sequence, timestamp
}

func (c *counted) sendRTCP([]byte)    {}
func (c *counted) now() time.Duration { return c.clock }

// An echoed call with a phone whose clock is off, in which every number soon wraps.
func TestLongCall(t *testing.T) {
	coded := make([]byte, len(speech.Announcement())/160*160)
	codec.PCMA.NewEncoder(false).Encode(coded, speech.Announcement()[:len(coded)])
	for _, ppm := range []time.Duration{-200, 200} {
		w := &counted{clock: timeOf(1<<30)*4/call.FrameTime*call.FrameTime - time.Minute}
		s := newSession(&Config{Timeout: time.Minute}, w, func(e call.Event) { t.Errorf("event %v", e) }, time.Unix(1.7e9, 0))
		s.out.sequence, s.out.offset = 65000, 0
		s.configure(agree(codec.PCMA), w.clock)
		packet, arrival, longest := audioPacket(1, 0, 0, 0), w.clock, time.Duration(0)
		var f call.Frame
		for end, sent := w.clock+*longCall, uint32(0); w.clock < end; w.clock += call.FrameTime {
			for ; arrival <= w.clock; sent++ {
				binary.BigEndian.PutUint16(packet[2:], uint16(64000+sent))
				binary.BigEndian.PutUint32(packet[4:], math.MaxUint32-1e6+160*sent)
				copy(packet[rtpHeaderSize:], coded[sent%uint32(len(coded)/160)*160:])
				s.receiveRTP(packet, arrival)
				arrival += 20*time.Millisecond + 20*ppm
			}
			if f.Time = w.clock; s.tick(&f) {
				s.writeFrame(&f)
				longest = max(longest, s.buffer.Stats().Delay)
			}
		}
		q := s.quality()
		if q.Loss != 0 || q.Concealed > 1e-4 || q.MOS < 4.3 || longest > 60*time.Millisecond || w.breaks != 0 || w.packets < int(*longCall/(20*time.Millisecond))-5 {
			t.Errorf("%d ppm: %+v; delay up to %v; sent %d packets with %d breaks", ppm, q, longest, w.packets, w.breaks)
		}
	}
}

// The step falls between a packet's stamp and its reading, as it does for half of a
// gateway's calls at once. Believed, it would look like that much jitter.
func TestWallClockStepDoesNotMoveArrivals(t *testing.T) {
	for _, step := range []time.Duration{0, 2 * time.Second, -2 * time.Second, 24 * time.Hour, -24 * time.Hour} {
		e := startEngine(t, Config{Clocks: 1})
		from, fromAddress := bind(t, e, loopback)
		to, toAddress := bind(t, e, loopback)
		pcma := Payloads{Audio: []Format{StaticFormat(codec.PCMA)}}
		from.Configure(Agreement{RTP: toAddress, Send: pcma})
		to.Configure(Agreement{RTP: fromAddress, Receive: pcma})
		_, on := byHand(t, e, to, nil)
		for i, step := range []time.Duration{0, 0, step} {
			before := e.now()
			on.tick(before)
			from.session.out.send(outgoing{payloadType: codec.PCMA.PayloadType(), sequence: uint16(i), timestamp: uint32(160 * i), payload: make([]byte, 160)})
			for heard := to.session.lastHeard; to.session.lastHeard == heard; {
				if e.now() > before+patience {
					t.Fatalf("a step of %v: the packet was not taken", step)
				}
				wall := time.Now()
				on.tickFrom(look{wall.Round(0).Add(step), wall.Sub(e.epoch)}, e.now())
			}
			if got, after := to.session.lastHeard, e.now(); got < before || got > after {
				t.Errorf("a step of %v: a packet sent between %v and %v arrived at %v", step, before, after, got)
			}
		}
	}
}
