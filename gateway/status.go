package gateway

import (
	"slices"

	"github.com/tollgate-voip/tollgate/internal/admin"
	"github.com/tollgate-voip/tollgate/internal/records"
)

// maxListed limits the calls and the phones in /api/status.
const maxListed = 200

func (g *Gateway) health() admin.Health {
	h := admin.Health{Status: admin.OK, PortsInUse: g.media.PortsInUse(), LinesUp: make(map[string]bool)}
	for _, p := range g.parties() {
		if p.Kind == admin.KindLine {
			h.LinesUp[p.Name] = p.Up
		}
		if !p.Up {
			h.Status = admin.Degraded
		}
	}
	if g.records.Err() != nil {
		h.Status = admin.Degraded
	}
	if g.draining.Load() {
		h.Status = admin.Draining
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	h.Calls = len(g.calls)
	return h
}

func (g *Gateway) parties() (all []admin.Party) {
	for _, p := range g.config.Load().parties {
		g.mu.Lock()
		s := *g.station(p)
		g.mu.Unlock()
		view := admin.Party{Name: p.name, Kind: admin.KindPeer, Up: true, Calls: s.calls, MaxCalls: p.limits.calls, Detail: p.address}
		switch {
		case p.line != nil:
			view.Kind, view.Up, view.Detail = admin.KindLine, s.line != nil && s.line.Up(), p.lineType
		case p.zone != nil:
			view.Detail = "registered phones"
		case p.registration != nil && s.client == nil:
			view.Kind, view.Up = admin.KindGatekeeper, false
		case p.registration != nil:
			status := s.client.Status()
			view.Kind, view.Up, view.Detail = admin.KindGatekeeper, status.Registered, status.Gatekeeper.String()
			if !status.Registered {
				view.Detail += ": " + status.Reason
			}
		}
		all = append(all, view)
	}
	return all
}

func (g *Gateway) liveCalls(bridges []*bridge) []admin.Call {
	calls := make([]admin.Call, len(bridges))
	for i, b := range bridges {
		r, delay := b.snapshot()
		calls[i] = admin.Call{Record: r, DelayMS: delay.Milliseconds()}
	}
	return calls
}

func (g *Gateway) phones() (all []admin.Phone) {
	if g.gatekeeper != nil {
		for _, r := range g.gatekeeper.Registrations() {
			all = append(all, admin.Phone{Number: r.Number, Aliases: r.Aliases, Address: r.Address.String(), Since: records.At(r.Since)})
		}
	}
	return all
}

func (g *Gateway) status() admin.Status {
	bridges, phones, load := g.inProgress(), g.phones(), g.media.Load()
	s := admin.Status{
		Health: g.health(), Since: records.At(g.since), Ticks: load.Ticks, LateTicks: load.Late, Frames: load.Frames, LateFrames: load.LateFrames,
		Clocks: load.Circuits, Parties: g.parties(),
		Registered: len(phones), Phones: phones[:min(len(phones), maxListed)], Live: g.liveCalls(bridges[:min(len(bridges), maxListed)]),
	}
	if err := g.records.Err(); err != nil {
		s.RecordsError = err.Error()
	}
	if t := g.trace.Load(); t != nil {
		s.Trace = *t
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s.Recent = slices.Clone(g.recent)
	slices.Reverse(s.Recent)
	return s
}
