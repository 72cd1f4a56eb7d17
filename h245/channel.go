package h245

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/pdu/h245pdu"
	"github.com/tollgate-voip/tollgate/media"
	"github.com/tollgate-voip/tollgate/media/codec"
)

// audioSession is the session ID of the primary audio (H.245 B.3.1).
const audioSession = 1

type channelState uint8

const (
	closed channelState = iota
	opening
	open
)

// channel is a one-way logical channel.
type channel struct {
	state  channelState
	number uint16
	audio  audio
	// copy is the redundant encoding, if any, and redundancyType the payload
	// type of the packets that carry it.
	copy           audio
	redundancyType uint8
	rtp            netip.AddrPort // the far end's, on a channel that we send
}

// channels is the state of the audio in both directions (H.245 C.4).
type channels struct {
	in, out channel
	// sending is the last outgoing channel that opened. It stays in use while
	// out is reopened in the same codec, so that the audio has no gap.
	sending    channel
	rtcp       netip.AddrPort
	lastNumber uint16

	// follow makes our codec that of the far end's channel, once there is one.
	follow bool
	// wanted is a codec that was asked for in mid-call.
	wanted *codec.Codec
	// refused lists the proposals that the far end rejected.
	refused []channel
	// stopped says that the far end asked us to close, and muted that it asked
	// for a bit rate of zero.
	stopped, muted bool
}

// Media returns what has been agreed so far.
func (s *Session) Media() media.Agreement {
	c, x := &s.channels, &s.exchange
	a := media.Agreement{RTP: c.sending.rtp, RTCP: c.rtcp, Quiet: c.in.state != open || x.paused || x.holding}
	if !a.RTCP.IsValid() && a.RTP.IsValid() {
		a.RTCP = nextPort(a.RTP)
	}
	if out := c.sending; out.state == open && !c.muted {
		a.PacketTime, a.MaxPacketTime = min(out.audio.packetTime(), s.config.PacketTime(out.audio.codec())), out.audio.packetTime()
		a.Send = out.payloads(out.audio.codec())
		a.Send.Events = x.theirs.events
	}
	// Media may overtake the message that announces it (H.323 8.1.7.1), so any
	// codec of ours is taken at any time.
	a.Receive = c.in.payloads(s.config.Codecs...)
	if a.Receive.Redundancy != eventsType {
		a.Receive.Events = eventsType
	}
	if x.theirs.feedback != nil && s.config.Offer.Redundancy {
		a.Feedback = *x.theirs.feedback | s.config.Offer.Feedback
	}
	// H.245 has no capability for RFC 3389, and only our own kind is known to read it.
	a.Send.ComfortNoise = x.theirs.feedback != nil
	return a
}

func (c channel) payloads(codecs ...*codec.Codec) media.Payloads {
	p := media.Payloads{Audio: make([]media.Format, len(codecs)), SilenceFrames: c.audio.silence()}
	for i, each := range codecs {
		p.Audio[i] = media.StaticFormat(each)
	}
	if c.copy.variant != 0 {
		p.Redundancy, p.Copy = c.redundancyType, media.StaticFormat(c.copy.codec())
	}
	return p
}

// openChannel opens our channel when it can, and reopens it when it should differ.
func (s *Session) openChannel() {
	c, x := &s.channels, &s.exchange
	// A far end that opens its channel early expects ours at once.
	ready := x.received && s.roles.status != undetermined || c.in.state == open
	if !s.started || !ready || x.paused || c.stopped || c.out.state == opening || len(s.offers) > 0 || s.awaitFastStart {
		return
	}
	want, ok := s.choose()
	if !ok {
		if len(c.refused) > 0 && !c.follow && c.in.state != open {
			s.fail(call.CauseIncompatible, "the far end rejected a channel in every codec that it listed")
		}
		return
	}
	if c.out.state == open {
		// A working channel is given up only on request, or to gain redundancy.
		same := want.audio.codec() == c.out.audio.codec()
		if same && want.copy == c.out.copy || !same && want.audio.codec() != c.wanted {
			return
		}
	}
	s.closeChannel()
	if c.sending.audio.codec() != want.audio.codec() {
		c.sending = channel{}
	}
	c.lastNumber = c.lastNumber%0xffff + 1
	want.state, want.number = opening, c.lastNumber
	c.out = want
	s.request(h245pdu.RequestMessage{OpenLogicalChannel: s.forwardChannel(want)})
}

// choose returns the channel that we should be sending on.
func (s *Session) choose() (channel, bool) {
	c, theirs := &s.channels, s.exchange.theirs.receives
	if len(theirs) == 0 && !s.exchange.received {
		theirs = []audio{c.in.audio}
	}
	order := []*codec.Codec{c.wanted, c.out.audio.codec(), c.in.audio.codec()}
	switch {
	case c.follow:
		order = []*codec.Codec{c.in.audio.codec()}
	case s.roles.status == slave:
		// Both ends going by the master's order avoids a conflict (C.4.1.3).
		for _, a := range theirs {
			order = append(order, a.codec())
		}
	default:
		order = append(order, s.config.Codecs...)
	}
	for _, each := range order {
		if each == nil {
			continue
		}
		for _, ours := range audioOf(each, s.config.PacketTime(each), s.config.Offer.Silence) {
			a, ok := fit(ours, theirs)
			if !ok {
				continue
			}
			for _, want := range []channel{{audio: a, copy: s.copyFor(each), redundancyType: redundancyType}, {audio: a}} {
				if want.copy.variant == 0 {
					want.redundancyType = 0
				}
				if !slices.Contains(c.refused, want) {
					return want, true
				}
			}
		}
	}
	return channel{}, false
}

// fit cuts ours down to the far end's limit, if it lists that variant.
func fit(ours audio, theirs []audio) (audio, bool) {
	for _, a := range theirs {
		if a.variant == ours.variant || a.variant == g7231Silence && ours.variant == g7231 {
			return audio{ours.variant, min(ours.frames, a.frames)}, true
		}
	}
	return audio{}, false
}

// forwardChannel describes a channel that we send.
func (s *Session) forwardChannel(c channel) *h245pdu.OpenLogicalChannel {
	p := &h245pdu.H2250LogicalChannelParameters{
		SessionID: audioSession, MediaControlChannel: transportAddress(nextPort(s.config.RTP)),
		SilenceSuppression: new(s.config.Offer.Silence),
	}
	if c.copy.variant != 0 {
		p.DynamicRTPPayloadType = &c.redundancyType
		p.RedundancyEncoding = &h245pdu.RedundancyEncoding{RedundancyEncodingMethod: rfc2198, SecondaryEncoding: new(c.copy.dataType())}
	}
	m := &h245pdu.OpenLogicalChannel{ForwardLogicalChannelNumber: c.number}
	m.ForwardLogicalChannelParameters.DataType = c.audio.dataType()
	m.ForwardLogicalChannelParameters.MultiplexParameters.H2250LogicalChannelParameters = p
	return m
}

func (s *Session) closeChannel() {
	c := &s.channels
	if c.out.state != closed {
		s.request(h245pdu.RequestMessage{CloseLogicalChannel: &h245pdu.CloseLogicalChannel{
			ForwardLogicalChannelNumber: c.out.number,
			Source:                      h245pdu.CloseLogicalChannelSource{User: true},
			Reason:                      &h245pdu.CloseLogicalChannelReason{Unknown: true},
		}})
	}
	c.out = channel{}
}

func (s *Session) receiveOpenAck(m *h245pdu.OpenLogicalChannelAck) {
	c := &s.channels
	if c.out.state != opening || m.ForwardLogicalChannelNumber != c.out.number {
		return
	}
	var p h245pdu.H2250LogicalChannelAckParameters
	if f := m.ForwardMultiplexAckParameters; f != nil && f.H2250LogicalChannelAckParameters != nil {
		p = *f.H2250LogicalChannelAckParameters
	}
	if c.out.rtp = readAddress(p.MediaChannel); !c.out.rtp.IsValid() {
		c.refuse()
		s.closeChannel()
		return
	}
	c.out.state, c.rtcp = open, cmp.Or(readAddress(p.MediaControlChannel), c.rtcp)
	c.sending, c.muted, c.follow = c.out, p.FlowControlToZero != nil && *p.FlowControlToZero, false
}

// refuse notes that the channel being opened is not to be proposed again.
func (c *channels) refuse() {
	c.refused = append(c.refused, channel{audio: c.out.audio, copy: c.out.copy, redundancyType: c.out.redundancyType})
	c.sending = channel{}
}

func (s *Session) receiveOpenReject(m *h245pdu.OpenLogicalChannelReject) {
	c := &s.channels
	if c.out.state != opening || m.ForwardLogicalChannelNumber != c.out.number {
		return
	}
	if m.Cause.MasterSlaveConflict && !c.follow {
		// The master's own channel names the codec, and may not have come yet.
		c.follow, c.sending = true, channel{}
	} else {
		c.refuse()
		c.follow = false
	}
	c.out = channel{}
}

func (s *Session) receiveOpen(m *h245pdu.OpenLogicalChannel) {
	c := &s.channels
	in, p, refusal := s.readOpen(m)
	if refusal == nil && s.roles.status == master && s.exchange.theirs.symmetric && c.in.state == closed &&
		c.out.state == opening && c.out.audio.codec() != in.audio.codec() {
		if c.follow = s.config.Yield; c.follow {
			s.closeChannel()
		} else {
			refusal = &h245pdu.OpenLogicalChannelRejectCause{MasterSlaveConflict: true}
		}
	}
	if refusal != nil {
		s.respond(h245pdu.ResponseMessage{OpenLogicalChannelReject: &h245pdu.OpenLogicalChannelReject{
			ForwardLogicalChannelNumber: m.ForwardLogicalChannelNumber, Cause: *refusal,
		}})
		return
	}
	// Opening a channel this way declines fast start (H.323 8.1.7.2).
	s.offers, s.awaitFastStart = nil, false
	c.in, c.rtcp = in, cmp.Or(readAddress(p.MediaControlChannel), c.rtcp)
	s.respond(h245pdu.ResponseMessage{OpenLogicalChannelAck: &h245pdu.OpenLogicalChannelAck{
		ForwardLogicalChannelNumber: in.number,
		ForwardMultiplexAckParameters: &h245pdu.OpenLogicalChannelAckForwardMultiplexAckParameters{
			H2250LogicalChannelAckParameters: &h245pdu.H2250LogicalChannelAckParameters{
				SessionID:           new(cmp.Or(p.SessionID, audioSession)),
				MediaChannel:        transportAddress(s.config.RTP),
				MediaControlChannel: transportAddress(nextPort(s.config.RTP)),
				FlowControlToZero:   new(false),
			},
		},
	}})
}

// readOpen returns the channel that the far end proposes to send on, or why we cannot take it.
func (s *Session) readOpen(m *h245pdu.OpenLogicalChannel) (channel, *h245pdu.H2250LogicalChannelParameters, *h245pdu.OpenLogicalChannelRejectCause) {
	forward := &m.ForwardLogicalChannelParameters
	in := channel{state: open, number: m.ForwardLogicalChannelNumber, audio: readAudio(forward.DataType.AudioData)}
	p := forward.MultiplexParameters.H2250LogicalChannelParameters
	switch {
	case !s.supports(in.audio):
		return in, p, &h245pdu.OpenLogicalChannelRejectCause{DataTypeNotSupported: true}
	case m.ReverseLogicalChannelParameters != nil:
		return in, p, &h245pdu.OpenLogicalChannelRejectCause{UnsuitableReverseParameters: true}
	case p == nil:
		return in, p, &h245pdu.OpenLogicalChannelRejectCause{Unspecified: true}
	case p.SessionID > audioSession && s.channels.in.state == open: // a second sound track
		return in, p, &h245pdu.OpenLogicalChannelRejectCause{InvalidSessionID: true}
	}
	if r := p.RedundancyEncoding; r != nil {
		if r.SecondaryEncoding != nil {
			in.copy = readAudio(r.SecondaryEncoding.AudioData)
		}
		if !r.RedundancyEncodingMethod.RtpAudioRedundancyEncoding || !s.supports(in.copy) || p.DynamicRTPPayloadType == nil {
			return in, p, &h245pdu.OpenLogicalChannelRejectCause{DataTypeNotSupported: true}
		}
		in.redundancyType = *p.DynamicRTPPayloadType
	}
	return in, p, nil
}

func (s *Session) receiveClose(m *h245pdu.CloseLogicalChannel) {
	if s.channels.in.number == m.ForwardLogicalChannelNumber {
		s.channels.in = channel{}
	}
	s.respond(h245pdu.ResponseMessage{CloseLogicalChannelAck: &h245pdu.CloseLogicalChannelAck{ForwardLogicalChannelNumber: m.ForwardLogicalChannelNumber}})
}

func (s *Session) receiveCloseRequest(m *h245pdu.RequestChannelClose) {
	c := &s.channels
	if c.out.state == closed || c.out.number != m.ForwardLogicalChannelNumber {
		s.respond(h245pdu.ResponseMessage{RequestChannelCloseReject: &h245pdu.RequestChannelCloseReject{
			ForwardLogicalChannelNumber: m.ForwardLogicalChannelNumber, Cause: h245pdu.RequestChannelCloseRejectCause{Unspecified: true},
		}})
		return
	}
	s.respond(h245pdu.ResponseMessage{RequestChannelCloseAck: &h245pdu.RequestChannelCloseAck{ForwardLogicalChannelNumber: m.ForwardLogicalChannelNumber}})
	s.closeChannel()
	c.sending, c.stopped = channel{}, m.Reason == nil || !m.Reason.Reopen
}

// receiveFlowControl obeys only the limit that a fixed-rate codec can: zero.
func (s *Session) receiveFlowControl(m *h245pdu.FlowControlCommand) {
	if n := m.Scope.LogicalChannelNumber; m.Scope.WholeMultiplex || n != nil && *n == s.channels.out.number {
		s.channels.muted = m.Restriction.MaximumBitRate != nil && *m.Restriction.MaximumBitRate == 0
	}
}
