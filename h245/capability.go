package h245

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/pdu/h245pdu"
	"github.com/tollgate-voip/tollgate/media"
	"github.com/tollgate-voip/tollgate/media/codec"
)

const (
	protocolID = "0.0.8.245.0.15"
	// The payload types under which we receive telephone events and send redundancy.
	eventsType     = 101
	redundancyType = 96
	// maxJitter is the delay jitter in ms that we say we can take.
	maxJitter = 500
	// maxTable limits the entries kept from the far end's capability table.
	maxTable = 1024
	// feedbackParameter is the parameter of our generic capability that holds a
	// media.Feedback.
	feedbackParameter = 1
)

// feedbackID names our generic capability for RTCP feedback on audio, which
// H.245 lacks: 7c1e8f0a-52b4-4d6e-9a37-c0e5b1d84f26.
var feedbackID = []byte{0x7c, 0x1e, 0x8f, 0x0a, 0x52, 0xb4, 0x4d, 0x6e, 0x9a, 0x37, 0xc0, 0xe5, 0xb1, 0xd8, 0x4f, 0x26}

// exchange is the state of the capability exchange in both directions (H.245 C.3).
type exchange struct {
	sequence uint8 // of our last set
	pending  bool  // which has had no response
	requests uint8 // numbers our other requests
	probes   int   // round-trip requests since the last response

	holding bool // our last set was empty

	received bool
	paused   bool // by an empty set
	// A later set amends the table and the descriptors, entry by entry (B.2.2).
	table       map[uint16]entry
	descriptors map[uint8][]uint16
	redundancy  []h245pdu.RedundancyEncodingCapability
	theirs      capabilities
}

// entry is what we use of one capability.
type entry struct {
	audio             audio
	receive, transmit bool
	signal            bool
	events            uint8
	feedback          *media.Feedback
}

// capabilities is what the far end can do.
type capabilities struct {
	receives []audio // in its order of preference
	// transmits says that it lists a codec of ours for sending.
	transmits bool
	// symmetric says that it needs one codec for both directions (B.2.2.3).
	symmetric bool
	signal    bool  // takes the signal form of user input
	events    uint8 // its payload type for telephone events
	feedback  *media.Feedback
}

// Hold asks the far end to stop sending, by an empty set, or to start again (H.323 8.4.6).
func (s *Session) Hold(hold bool, now time.Time) {
	x := &s.exchange
	if !x.received || s.ended || hold == x.holding {
		return
	}
	x.holding = hold
	if s.sendCapabilities(); !hold { // the far end now starts afresh, and so must we
		s.roles = determination{}
		if !s.config.Serial {
			s.determine()
		}
	}
	s.advance(now)
}

func (s *Session) sendCapabilities() {
	x := &s.exchange
	x.sequence, x.pending = x.sequence+1, !x.holding
	if x.sequence == 1 && !x.holding {
		s.output = append(s.output, s.firstSet())
	} else {
		s.output = append(s.output, s.encodeSet())
	}
}

func (s *Session) encodeSet() []byte {
	set := &h245pdu.TerminalCapabilitySet{SequenceNumber: s.exchange.sequence, ProtocolIdentifier: protocolID}
	if !s.exchange.holding {
		s.describe(set)
	}
	return encode(&h245pdu.MultimediaSystemControlMessage{Request: &h245pdu.RequestMessage{TerminalCapabilitySet: set}})
}

// An encodedSet is a session's first set, with all that describe made it from.
type encodedSet struct {
	codecs []*codec.Codec
	offer  media.Offer
	data   []byte
}

// lastFirstSet saves most calls the encoding of our largest message.
var lastFirstSet atomic.Pointer[encodedSet]

func (s *Session) firstSet() []byte {
	set := lastFirstSet.Load()
	if set == nil || set.offer != s.config.Offer || !slices.Equal(set.codecs, s.config.Codecs) {
		set = &encodedSet{slices.Clone(s.config.Codecs), s.config.Offer, s.encodeSet()}
		lastFirstSet.Store(set)
	}
	return slices.Clone(set.data)
}

// describe fills a set with what we can receive.
func (s *Session) describe(set *h245pdu.TerminalCapabilitySet) {
	var table []h245pdu.CapabilityTableEntry
	add := func(c h245pdu.Capability) uint16 {
		table = append(table, h245pdu.CapabilityTableEntry{CapabilityTableEntryNumber: uint16(len(table) + 1), Capability: &c})
		return uint16(len(table))
	}
	var codecs []uint16
	numbers := make(map[*codec.Codec]uint16)
	for _, c := range s.config.Codecs {
		for _, a := range audioOf(c, media.MaxPacketTime, true) {
			if a.variant != g7231 { // the entry that allows silence frames covers it
				codecs = append(codecs, add(h245pdu.Capability{ReceiveAudioCapability: a.capability()}))
				numbers[c] = cmp.Or(numbers[c], codecs[len(codecs)-1])
			}
		}
	}
	simultaneous := [][]uint16{
		codecs,
		{
			add(h245pdu.Capability{ReceiveUserInputCapability: &h245pdu.UserInputCapability{Dtmf: true}}),
			add(h245pdu.Capability{ReceiveUserInputCapability: &h245pdu.UserInputCapability{BasicString: true}}),
		},
		{add(h245pdu.Capability{ReceiveRTPAudioTelephonyEventCapability: &h245pdu.AudioTelephonyEventCapability{
			DynamicRTPPayloadType: eventsType, AudioTelephoneEvent: "0-15",
		}})},
	}
	multipoint := h245pdu.MultipointCapability{MediaDistributionCapability: []h245pdu.MediaDistributionCapability{{}}}
	multiplex := &h245pdu.H2250Capability{
		MaximumAudioDelayJitter:     maxJitter,
		ReceiveMultipointCapability: multipoint, TransmitMultipointCapability: multipoint, ReceiveAndTransmitMultipointCapability: multipoint,
		LogicalChannelSwitchingCapability: new(false), T120DynamicPortCapability: new(false),
	}
	if s.config.Offer.Redundancy {
		simultaneous = append(simultaneous, []uint16{add(h245pdu.Capability{GenericControlCapability: feedbackCapability(s.config.Offer.Feedback)})})
		for _, c := range s.config.Codecs {
			r := h245pdu.RedundancyEncodingCapability{RedundancyEncodingMethod: rfc2198, PrimaryEncoding: numbers[c]}
			for _, secondary := range media.CopyCodecs(c, s.config.Codecs) {
				r.SecondaryEncoding = append(r.SecondaryEncoding, numbers[secondary])
			}
			multiplex.RedundancyEncodingCapability = append(multiplex.RedundancyEncodingCapability, r)
		}
	}
	set.MultiplexCapability, set.CapabilityTable = &h245pdu.MultiplexCapability{H2250Capability: multiplex}, table
	set.CapabilityDescriptors = []h245pdu.CapabilityDescriptor{{CapabilityDescriptorNumber: 1, SimultaneousCapabilities: simultaneous}}
}

var rfc2198 = h245pdu.RedundancyEncodingMethod{RtpAudioRedundancyEncoding: true}

func feedbackCapability(wanted media.Feedback) *h245pdu.GenericCapability {
	return &h245pdu.GenericCapability{
		CapabilityIdentifier: h245pdu.CapabilityIdentifier{Uuid: feedbackID},
		NonCollapsing: []h245pdu.GenericParameter{{
			ParameterIdentifier: h245pdu.ParameterIdentifier{Standard: new(uint8(feedbackParameter))},
			ParameterValue:      h245pdu.ParameterValue{BooleanArray: new(uint8(wanted))},
		}},
	}
}

// capabilitiesAnswered takes the response to our set; refusal is nil for an acknowledgement.
func (s *Session) capabilitiesAnswered(sequence uint8, refusal *h245pdu.TerminalCapabilitySetRejectCause) {
	if !s.exchange.pending || sequence != s.exchange.sequence {
		return
	}
	s.exchange.pending = false
	if refusal != nil && !s.fastStarted {
		s.fail(call.CauseIncompatible, "the far end rejected our capabilities (%s)", refusal.Choice())
	}
	s.determine()
}

func (s *Session) receiveCapabilities(set *h245pdu.TerminalCapabilitySet) {
	x := &s.exchange
	if len(x.table)+len(set.CapabilityTable) > 2*maxTable || len(set.CapabilityTable) > maxTable {
		s.respond(h245pdu.ResponseMessage{TerminalCapabilitySetReject: &h245pdu.TerminalCapabilitySetReject{
			SequenceNumber: set.SequenceNumber,
			Cause: h245pdu.TerminalCapabilitySetRejectCause{
				TableEntryCapacityExceeded: &h245pdu.TerminalCapabilitySetRejectCauseTableEntryCapacityExceeded{NoneProcessed: true},
			},
		}})
		return
	}
	s.respond(h245pdu.ResponseMessage{TerminalCapabilitySetAck: &h245pdu.TerminalCapabilitySetAck{SequenceNumber: set.SequenceNumber}})
	x.received = true
	s.channels.refused, s.channels.stopped = nil, false

	if set.CapabilityTable == nil && set.CapabilityDescriptors == nil {
		s.pause()
		return
	}
	x.amend(set)
	x.theirs = s.summarise()
	if x.paused {
		s.resume()
	}
	if len(x.theirs.receives) == 0 && !x.theirs.transmits && !s.fastStarted && s.channels.in.state != open {
		s.fail(call.CauseIncompatible, "the far end has none of our codecs")
	}
}

// pause takes an empty set, which is how a call is held or transferred: we stop
// sending, forget the far end, and keep receiving (H.323 8.4.6).
func (s *Session) pause() {
	x := &s.exchange
	x.table, x.descriptors, x.redundancy, x.theirs = nil, nil, nil, capabilities{}
	s.closeChannel()
	s.channels.sending = channel{}
	if !x.paused {
		x.paused = true
		s.events = append(s.events, call.Event{Kind: call.Hold})
	}
}

// resume starts again as at the beginning of a call, since the far end may now be someone else.
func (s *Session) resume() {
	s.exchange.paused, s.roles = false, determination{}
	s.events = append(s.events, call.Event{Kind: call.Resume})
	s.sendCapabilities()
	if !s.config.Serial {
		s.determine()
	}
}

func (x *exchange) amend(set *h245pdu.TerminalCapabilitySet) {
	if x.table == nil {
		x.table, x.descriptors = make(map[uint16]entry), make(map[uint8][]uint16)
	}
	for _, e := range set.CapabilityTable {
		if known := readEntry(e.Capability); known != (entry{}) {
			x.table[e.CapabilityTableEntryNumber] = known
		} else {
			delete(x.table, e.CapabilityTableEntryNumber)
		}
	}
	// With one audio channel, which capabilities go together does not matter.
	for _, d := range set.CapabilityDescriptors {
		numbers := slices.Concat(d.SimultaneousCapabilities...)
		x.descriptors[d.CapabilityDescriptorNumber] = slices.Clone(numbers[:min(len(numbers), maxTable)])
	}
	if m := set.MultiplexCapability; m != nil && m.H2250Capability != nil {
		x.redundancy = m.H2250Capability.RedundancyEncodingCapability
	}
}

func readEntry(c *h245pdu.Capability) (e entry) {
	if c == nil {
		return e
	}
	if e.audio = readAudio(cmp.Or(c.ReceiveAudioCapability, c.ReceiveAndTransmitAudioCapability, c.TransmitAudioCapability)); e.audio.variant != 0 {
		e.receive, e.transmit = c.TransmitAudioCapability == nil, c.ReceiveAudioCapability == nil
	}
	if input := cmp.Or(c.ReceiveUserInputCapability, c.ReceiveAndTransmitUserInputCapability); input != nil {
		e.signal = input.Dtmf
	}
	if events := c.ReceiveRTPAudioTelephonyEventCapability; events != nil {
		e.events = events.DynamicRTPPayloadType
	}
	if g := c.GenericControlCapability; g != nil && bytes.Equal(g.CapabilityIdentifier.Uuid, feedbackID) {
		e.feedback = new(media.Feedback)
		for _, p := range g.NonCollapsing {
			if id, value := p.ParameterIdentifier.Standard, p.ParameterValue.BooleanArray; id != nil && *id == feedbackParameter && value != nil {
				*e.feedback = media.Feedback(*value)
			}
		}
	}
	return e
}

// summarise reads the table in the descriptors' order, which is the far end's
// preference (H.245 B.2.2.2). Entries that no descriptor names come last: by the
// standard they are unusable, but equipment lists user input that way.
func (s *Session) summarise() (c capabilities) {
	x := &s.exchange
	var numbers []uint16
	for _, d := range sortedKeys(x.descriptors) {
		numbers = append(numbers, x.descriptors[d]...)
	}
	described := len(numbers)
	for i, n := range append(numbers, sortedKeys(x.table)...) {
		e := x.table[n]
		if s.supports(e.audio) && (i < described || described == 0) {
			if e.receive && !slices.Contains(c.receives, e.audio) {
				c.receives = append(c.receives, e.audio)
			}
			c.transmits = c.transmits || e.transmit
			c.symmetric = c.symmetric || e.receive && e.transmit
		}
		c.signal, c.events, c.feedback = c.signal || e.signal, cmp.Or(c.events, e.events), cmp.Or(c.feedback, e.feedback)
	}
	return c
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }

func (s *Session) supports(a audio) bool { return slices.Contains(s.config.Codecs, a.codec()) }

// copyFor returns what the far end takes as a redundant copy under primary, if
// both ends want redundancy.
func (s *Session) copyFor(primary *codec.Codec) audio {
	if !s.config.Offer.Redundancy {
		return audio{}
	}
	x := &s.exchange
	for _, want := range media.CopyCodecs(primary, s.config.Codecs) {
		for _, r := range x.redundancy {
			if !r.RedundancyEncodingMethod.RtpAudioRedundancyEncoding || x.table[r.PrimaryEncoding].audio.codec() != primary {
				continue
			}
			for _, n := range r.SecondaryEncoding {
				if a := x.table[n].audio; a.codec() == want {
					return a.within(media.MaxPacketTime)
				}
			}
		}
	}
	return audio{}
}
