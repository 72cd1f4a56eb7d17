package h323

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/h225/ras"
	"github.com/tollgate-voip/tollgate/media"
	"github.com/tollgate-voip/tollgate/media/codec"
)

// admission is a leg's business with its gatekeeper.
type admission struct {
	client *ras.Client // nil if it has none
	call   ras.Call
	used   int // the bandwidth last reported
}

// bandwidth is the bits a second of a call in c, both ways, as RAS counts them: without headers.
func bandwidth(c *codec.Codec) int {
	return 2 * 8 * c.FrameBytes() * call.SampleRate / c.FrameSamples()
}

// admit asks the gatekeeper for leave, and runs next if it is given.
func (l *leg) admit(client *ras.Client, c ras.Call, next func(ras.Admission)) {
	for _, each := range l.machine.config.Codecs {
		c.Bandwidth = max(c.Bandwidth, bandwidth(each))
	}
	c.Drop = func() {
		l.Send(call.Event{Kind: call.Release, Cause: call.CauseNormalUnspecified, Reason: "the gatekeeper ended the call"})
	}
	l.admission = admission{client: client, call: c, used: c.Bandwidth}
	answer := client.Admit(&l.admission.call)
	l.background(func(ctx context.Context) func() {
		var a ras.Admission
		select {
		case <-ctx.Done(): // and so no turn follows
		case a = <-answer:
		}
		return func() { l.turn(func(time.Time) { l.admitted(a, next) }) }
	})
}

func (l *leg) admitted(a ras.Admission, next func(ras.Admission)) {
	m := &l.machine
	m.config.Codecs = slices.DeleteFunc(m.config.Codecs, func(each *codec.Codec) bool { return bandwidth(each) > a.Bandwidth })
	switch {
	case a.Cause != 0:
		m.fail(a.Cause, errors.New(a.Reason))
	case len(m.config.Codecs) == 0:
		m.fail(call.CauseNoCircuit, errors.New("the gatekeeper granted too little bandwidth for any codec"))
	default:
		next(a)
	}
}

// follow tells the gatekeeper what the codec in use needs (H.323 8.4.1).
func (a *admission) follow(agreed *media.Agreement) {
	if a.client != nil && len(agreed.Send.Audio) > 0 {
		if needed := bandwidth(agreed.Send.Audio[0].Codec); needed != a.used {
			a.used = needed
			a.client.Resize(&a.call, needed)
		}
	}
}

func (a *admission) end(cause call.Cause) {
	if a.client != nil {
		a.client.Disengage(&a.call, cause)
	}
}
