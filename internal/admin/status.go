// Package admin is what a gateway's admin pages say, and the client behind
// tollgate status and tollgate trace.
package admin

import "github.com/tollgate-voip/tollgate/internal/records"

// The states of a gateway. It is Degraded while a line is down, a registration is
// lost, or records cannot be written.
const (
	OK       = "ok"
	Degraded = "degraded"
	Draining = "draining"
)

// Health is /healthz.
type Health struct {
	Status     string          `json:"status"`
	Calls      int             `json:"calls"`
	PortsInUse int             `json:"ports_in_use"`
	LinesUp    map[string]bool `json:"lines_up"`
}

// Status is /api/status.
type Status struct {
	Health
	Since        records.Time `json:"since"`
	Ticks        int64        `json:"ticks"`
	LateTicks    int64        `json:"late_ticks"`
	Frames       int64        `json:"frames"`
	LateFrames   int64        `json:"late_frames"`
	Clocks       []int        `json:"calls_on_each_clock"`
	RecordsError string       `json:"records_error,omitzero"`
	Trace        Trace        `json:"trace"`
	Parties      []Party      `json:"parties"`
	// Registered counts the phones, of which Phones may list only the first.
	Registered int               `json:"registered"`
	Phones     []Phone           `json:"phones"`
	Live       []Call            `json:"live"`
	Recent     []*records.Record `json:"recent"`
}

// The kinds of Party.
const (
	KindLine       = "line"
	KindPeer       = "peer"
	KindGatekeeper = "gatekeeper"
)

// A Party is a peer or a line.
type Party struct {
	Name     string `json:"name"`
	Kind     string `json:"kind"`
	Up       bool   `json:"up"`
	Detail   string `json:"detail"`
	Calls    int    `json:"calls"`
	MaxCalls int    `json:"max_calls,omitzero"`
}

// A Phone is registered with the built-in gatekeeper.
type Phone struct {
	Number  string       `json:"number"`
	Aliases []string     `json:"aliases"`
	Address string       `json:"address"`
	Since   records.Time `json:"since"`
}

// A Call is one in progress.
type Call struct {
	*records.Record
	// DelayMS is the longer of the two legs' playout delays at this moment.
	DelayMS int64 `json:"delay_ms"`
}

// A Trace says whose signalling is logged: the calls from or to a party, and those
// of which any number begins with Number. Empty fields match nothing.
type Trace struct {
	Party  string `json:"party"`
	Number string `json:"number"`
}
