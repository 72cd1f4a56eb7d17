// Package records keeps call records, one JSON object a line, so that no answered
// call is lost; and reads them back.
package records

import (
	"math"
	"time"

	"github.com/tollgate-voip/tollgate/call"
)

// Version changes only when an old record could be misread.
const Version = 1

// A Record describes one call, in the records file, in call.end and in
// /api/calls alike. docs/records.md gives each field's meaning.
type Record struct {
	Version     int        `json:"version"`
	Call        string     `json:"call"`
	Start       Time       `json:"start"`
	Answer      Time       `json:"answer,omitzero"`
	End         Time       `json:"end,omitzero"`
	Source      string     `json:"source"`
	Address     string     `json:"address,omitzero"`
	From        string     `json:"from"`
	Withheld    bool       `json:"withheld,omitzero"`
	Name        string     `json:"name,omitzero"`
	To          string     `json:"to"`
	Destination string     `json:"destination,omitzero"`
	RoutedTo    string     `json:"routed_to,omitzero"`
	Answered    bool       `json:"answered"`
	DurationMS  int64      `json:"duration_ms"`
	Cause       call.Cause `json:"cause,omitzero"`
	CauseText   string     `json:"cause_text,omitzero"`
	ClearedBy   string     `json:"cleared_by,omitzero"`
	Reason      string     `json:"reason,omitzero"`
	Modem       bool       `json:"modem,omitzero"`
	CutShort    bool       `json:"cut_short,omitzero"`
	Caller      Leg        `json:"caller"`
	Callee      Leg        `json:"callee"`
}

// Leg describes the audio received from one party.
type Leg struct {
	Codec            string  `json:"codec"`
	PacketsReceived  int64   `json:"packets_received"`
	PacketsSent      int64   `json:"packets_sent"`
	PacketsProtected int64   `json:"packets_protected"`
	Loss             float64 `json:"loss"`
	Recovered        int64   `json:"recovered"`
	Concealed        float64 `json:"concealed"`
	JitterMS         float64 `json:"jitter_ms"`
	RoundTripMS      float64 `json:"round_trip_ms"`
	PlayoutDelayMS   float64 `json:"playout_delay_ms"`
	MOS              float64 `json:"mos"`
	FarLoss          float64 `json:"far_loss"`
	FarMOS           float64 `json:"far_mos"`
}

// LegOf rounds a leg's figures for a record.
func LegOf(q call.Quality) Leg {
	round := func(x, steps float64) float64 { return math.Round(x*steps) / steps }
	ms := func(d time.Duration) float64 { return round(d.Seconds()*1000, 10) }
	return Leg{
		Codec: q.Codec, PacketsReceived: q.PacketsReceived, PacketsSent: q.PacketsSent, PacketsProtected: q.PacketsProtected,
		Loss: round(q.Loss, 1e4), Recovered: q.Recovered, Concealed: round(q.Concealed, 1e4),
		JitterMS: ms(q.Jitter), RoundTripMS: ms(q.RoundTrip), PlayoutDelayMS: ms(q.PlayoutDelay), MOS: round(q.MOS, 100),
		FarLoss: round(q.FarLoss, 1e4), FarMOS: q.FarMOS,
	}
}

// Time is written in UTC to the millisecond. It keeps its monotonic reading,
// so a step of the wall clock does not change what a call is billed.
type Time struct{ at time.Time }

// At returns t for a record.
func At(t time.Time) Time { return Time{t} }

// Std returns the time.
func (t Time) Std() time.Time { return t.at }

// IsZero reports whether the time is unset.
func (t Time) IsZero() bool { return t.at.IsZero() }

// UnmarshalText reads any time of RFC 3339.
func (t *Time) UnmarshalText(text []byte) error { return t.at.UnmarshalText(text) }

// MarshalText implements encoding.TextMarshaler.
func (t Time) MarshalText() ([]byte, error) { return t.append(nil), nil }

func (t Time) append(b []byte) []byte { return t.at.UTC().AppendFormat(b, "2006-01-02T15:04:05.000Z") }

// Duration returns the answered time up to now, in ms.
func (r *Record) Duration(now time.Time) int64 {
	if !r.Answered {
		return 0
	}
	return now.Sub(r.Answer.at).Milliseconds()
}

// Who ended a call.
const (
	ByCaller  = "caller"
	ByCallee  = "callee"
	ByGateway = "gateway"
)
