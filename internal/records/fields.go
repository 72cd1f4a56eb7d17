package records

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/rs/zerolog"
)

// An object writes JSON byte for byte as encoding/json would, without its reflection.
// A record is written three times in each call.
type object struct {
	data []byte
	// done, if set, is given each field once it is written.
	done func(key string, value []byte)
}

func (o *object) field(key string, appendValue func([]byte) []byte) {
	if o.data[len(o.data)-1] != '{' {
		o.data = append(o.data, ',')
	}
	o.data = append(append(append(o.data, '"'), key...), '"', ':')
	start := len(o.data)
	if o.data = appendValue(o.data); o.done != nil {
		o.done(key, o.data[start:])
	}
}

func (o *object) integer(key string, n int64) {
	o.field(key, func(b []byte) []byte { return strconv.AppendInt(b, n, 10) })
}

func (o *object) text(key, s string) { o.field(key, func(b []byte) []byte { return appendText(b, s) }) }

func (o *object) boolean(key string, v bool) {
	o.field(key, func(b []byte) []byte { return strconv.AppendBool(b, v) })
}

// figure writes a rounded number. One that JSON cannot hold becomes 0, and not the loss of the record.
func (o *object) figure(key string, x float64) {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		x = 0
	}
	o.field(key, func(b []byte) []byte { return strconv.AppendFloat(b, x, 'f', -1, 64) })
}

func (o *object) time(key string, t Time) {
	o.field(key, func(b []byte) []byte { return append(t.append(append(b, '"')), '"') })
}

func (o *object) textIfAny(key, s string) {
	if s != "" {
		o.text(key, s)
	}
}

func (o *object) flag(key string, v bool) {
	if v {
		o.boolean(key, v)
	}
}

// appendText leaves anything that might need an escape to encoding/json.
func appendText(b []byte, s string) []byte {
	for _, c := range []byte(s) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			quoted, _ := json.Marshal(s) // which cannot fail for a string
			return append(b, quoted...)
		}
	}
	return append(append(append(b, '"'), s...), '"')
}

// recordSize is room for most records.
const recordSize = 1024

func (r *Record) appendJSON(b []byte) []byte {
	o := object{data: append(b, '{')}
	o.integer("version", int64(r.Version))
	r.fields(&o)
	return append(o.data, '}')
}

// MarshalZerologObject gives call.end the record's own fields, so that the two cannot differ.
func (r *Record) MarshalZerologObject(e *zerolog.Event) {
	r.fields(&object{data: append(make([]byte, 0, recordSize), '{'), done: func(key string, value []byte) { e.RawJSON(key, value) }})
}

func (r *Record) fields(o *object) {
	o.text("call", r.Call)
	o.time("start", r.Start)
	if !r.Answer.IsZero() {
		o.time("answer", r.Answer)
	}
	if !r.End.IsZero() {
		o.time("end", r.End)
	}
	o.text("source", r.Source)
	o.textIfAny("address", r.Address)
	o.text("from", r.From)
	o.flag("withheld", r.Withheld)
	o.textIfAny("name", r.Name)
	o.text("to", r.To)
	o.textIfAny("destination", r.Destination)
	o.textIfAny("routed_to", r.RoutedTo)
	o.boolean("answered", r.Answered)
	o.integer("duration_ms", r.DurationMS)
	if r.Cause != 0 {
		o.integer("cause", int64(r.Cause))
	}
	o.textIfAny("cause_text", r.CauseText)
	o.textIfAny("cleared_by", r.ClearedBy)
	o.textIfAny("reason", r.Reason)
	o.flag("modem", r.Modem)
	o.flag("cut_short", r.CutShort)
	o.field("caller", r.Caller.appendJSON)
	o.field("callee", r.Callee.appendJSON)
}

func (l *Leg) appendJSON(b []byte) []byte {
	o := object{data: append(b, '{')}
	o.text("codec", l.Codec)
	o.integer("packets_received", l.PacketsReceived)
	o.integer("packets_sent", l.PacketsSent)
	o.integer("packets_protected", l.PacketsProtected)
	o.figure("loss", l.Loss)
	o.integer("recovered", l.Recovered)
	o.figure("concealed", l.Concealed)
	o.figure("jitter_ms", l.JitterMS)
	o.figure("round_trip_ms", l.RoundTripMS)
	o.figure("playout_delay_ms", l.PlayoutDelayMS)
	o.figure("mos", l.MOS)
	o.figure("far_loss", l.FarLoss)
	o.figure("far_mos", l.FarMOS)
	return append(o.data, '}')
}
