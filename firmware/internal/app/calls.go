package app

import (
	"cmp"
	"net/netip"
	"runtime/debug"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/firmware/internal/dsp"
	"github.com/tollgate-voip/tollgate/firmware/internal/handset"
	"github.com/tollgate-voip/tollgate/firmware/internal/settings"
	"github.com/tollgate-voip/tollgate/h323"
	"github.com/tollgate-voip/tollgate/media"
	"github.com/tollgate-voip/tollgate/media/codec"
	"github.com/tollgate-voip/tollgate/playout"
)

// Port is the well-known port for calls.
const Port = 1720

// The DSCP marks of telephony and its signalling (RFC 4594).
const mediaDSCP, signallingDSCP = 46, 40

// mediaConfig returns the media that the settings ask for, so far as a DSP allows.
func mediaConfig(s settings.Settings, hasDSP bool) media.Config {
	c := media.Config{
		Codecs: []*codec.Codec{codec.G7231}, Playout: playout.Config{Algorithm: playout.APBC}, Redundancy: s.Redundancy,
		Timeout: handset.MediaTimeout, Clocks: 1, Network: media.Network{MediaDSCP: mediaDSCP, SignallingDSCP: signallingDSCP},
	}
	if !hasDSP {
		// G.711 comes first, since in software G.723.1 takes most of the processor.
		c.Codecs, c.Playout.Algorithm = []*codec.Codec{codec.PCMA, codec.PCMU, codec.G7231}, s.Playout
		if only := codec.ByName(s.Codec); only != nil {
			c.Codecs = []*codec.Codec{only}
		}
	}
	if c.Codecs[0] == codec.G7231 {
		c.PacketTime = time.Duration(s.Frames) * dsp.FrameTime
	}
	return c
}

// withPort fills in a port of 0.
func withPort(a netip.AddrPort, usual uint16) string {
	return netip.AddrPortFrom(a.Addr(), cmp.Or(a.Port(), usual)).String()
}

func (p *phone) dial(to handset.Party) {
	setup := call.Setup{From: call.Number{Digits: p.settings.Number}, To: to.Number, Complete: true}
	gateway, gatekeeper := p.settings.Gateway, p.network.gatekeeper.Load()
	p.log.printf("calling %v", to)
	switch {
	case !p.network.address.IsValid():
		p.event(call.Event{Kind: call.Release, Cause: call.CauseNetworkOutOfOrder, Reason: "the phone has no address"})
	case to.Address.IsValid():
		p.leg = p.endpoint.Dial(withPort(to.Address, Port), h323.Profile{}, setup)
	case gatekeeper != nil && (gatekeeper.Status().Registered || !gateway.IsValid()):
		p.leg = p.endpoint.DialVia(gatekeeper, h323.Profile{}, setup)
	case gateway.IsValid():
		p.leg = p.endpoint.Dial(withPort(gateway, Port), h323.Profile{}, setup)
	default:
		p.event(call.Event{Kind: call.Release, Cause: call.CauseNoRouteToNetwork, Reason: "set a gateway or a gatekeeper"})
	}
}

// admit lets anyone ring the phone, unless its gatekeeper says otherwise.
func (p *phone) admit(netip.Addr) *h323.Peer {
	peer := &h323.Peer{Incoming: func(from netip.AddrPort, setup call.Setup, leg call.Leg) {
		// The phone may be writing its flash. If it has ended, so has the endpoint.
		go p.post(func() { p.incoming(from.Addr(), setup, leg) })
	}}
	if gatekeeper := p.network.gatekeeper.Load(); gatekeeper != nil && gatekeeper.Status().Registered {
		peer.Gatekeeper = gatekeeper
	}
	return peer
}

func (p *phone) incoming(from netip.Addr, setup call.Setup, leg call.Leg) {
	caller := handset.Party{Number: setup.From, Name: setup.Name}
	if from != p.settings.Gateway.Addr() && from != p.settings.Gatekeeper.Addr() {
		caller.Address = netip.AddrPortFrom(from, 0)
	}
	if !p.handset.Ring(caller, p.now()) {
		leg.Send(call.Event{Kind: call.Release, Cause: call.CauseBusy})
		return
	}
	p.log.printf("call from %v", caller)
	p.leg = leg
	leg.Send(call.Event{Kind: call.Alerting})
}

func (p *phone) send(e call.Event) {
	if p.leg.Send(e); e.Kind == call.Release {
		p.ended(e)
	}
}

func (p *phone) event(e call.Event) {
	if e.Kind == call.Release {
		p.ended(e)
	}
	p.do(p.handset.Event(e, p.now()))
}

// ended forgets the call, whose leg finishes by itself.
func (p *phone) ended(e call.Event) {
	var quality call.Quality
	if p.leg != nil {
		quality, p.leg = p.leg.Quality(), nil
	}
	p.log.printf("%s", describeEnd(e, quality))
	// Collecting now keeps memory level, and spares the next call a collection.
	go debug.FreeOSMemory()
}
