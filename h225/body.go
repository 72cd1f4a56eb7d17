package h225

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tollgate-voip/tollgate/h225/internal/field"
	"github.com/tollgate-voip/tollgate/internal/pdu/h225pdu"
	"github.com/tollgate-voip/tollgate/internal/per"
	"github.com/tollgate-voip/tollgate/internal/q931"
)

// userCoding is the first octet of the User-user element: X.208 and X.209
// coded user information (7.2.2.31).
const userCoding = 0x05

// usualElements is room for the rest of most messages.
const usualElements = 24

// body is what we use of a message's H323-UserInformation.
type body struct {
	version    int
	control    *Control // nil if the message has no User-user element
	setup      *h225pdu.SetupUUIE
	reason     *h225pdu.ReleaseCompleteReason
	redirected bool
}

var errNotASN1 = errors.New("it is not coded in ASN.1")

func decodeBody(m *q931.Message) (body, error) {
	contents, ok := m.Find(q931.UserUser)
	if !ok {
		return body{}, nil
	}
	var info h225pdu.H323UserInformation
	err := errNotASN1
	if len(contents) > 1 && contents[0] == userCoding {
		err = per.Unmarshal(contents[1:], &info)
	} else if len(contents) <= 1 {
		return body{}, nil // as empty as a keep-alive can be
	}
	if err != nil {
		return body{}, fmt.Errorf("%v, User-user element: %w", m.Type, err)
	}

	pdu := &info.H323UuPdu
	c := &Control{
		Tunnelling:  pdu.H245Tunneling != nil && *pdu.H245Tunneling,
		Provisional: pdu.ProvisionalRespToH245Tunneling,
		Tunnelled:   pdu.H245Control,
	}
	b := body{control: c}
	take := func(id per.OID, h245 *h225pdu.TransportAddress, fastStart [][]byte, refused bool) {
		b.version, _ = strconv.Atoi(strings.TrimPrefix(string(id), field.VersionArc))
		c.Address, c.FastStart, c.FastStartRefused = field.Address(h245), fastStart, refused
	}
	switch u := &pdu.H323MessageBody; {
	case u.Setup != nil:
		b.setup = u.Setup
		take(u.Setup.ProtocolIdentifier, u.Setup.H245Address, u.Setup.FastStart, false)
		c.WaitForConnect = u.Setup.MediaWaitForConnect != nil && *u.Setup.MediaWaitForConnect
		c.Tunnelled = append(c.Tunnelled, u.Setup.ParallelH245Control...) // H.323 8.2.4
	case u.CallProceeding != nil:
		p := u.CallProceeding
		take(p.ProtocolIdentifier, p.H245Address, p.FastStart, p.FastConnectRefused)
	case u.Alerting != nil:
		take(u.Alerting.ProtocolIdentifier, u.Alerting.H245Address, u.Alerting.FastStart, u.Alerting.FastConnectRefused)
	case u.Progress != nil:
		take(u.Progress.ProtocolIdentifier, u.Progress.H245Address, u.Progress.FastStart, u.Progress.FastConnectRefused)
	case u.Connect != nil:
		take(u.Connect.ProtocolIdentifier, u.Connect.H245Address, u.Connect.FastStart, u.Connect.FastConnectRefused)
	case u.Facility != nil:
		f := u.Facility
		take(f.ProtocolIdentifier, f.H245Address, f.FastStart, f.FastConnectRefused)
		c.Start = f.Reason.StartH245
		b.redirected = f.Reason.CallForwarded || f.Reason.RouteCallToGatekeeper || f.Reason.RouteCallToMC
	case u.Information != nil:
		take(u.Information.ProtocolIdentifier, nil, u.Information.FastStart, u.Information.FastConnectRefused)
	case u.ReleaseComplete != nil:
		b.reason = u.ReleaseComplete.Reason
	}
	// Stacks leave h245Tunneling out of, or false in, messages that only keep
	// the call alive, without meaning to stop.
	switch m.Type {
	case q931.Status, q931.StatusEnquiry, q931.Notify, q931.Information, q931.SetupAcknowledge, q931.Facility:
		c.Provisional = c.Provisional || !c.Tunnelling && !c.Start
	}
	return b, nil
}

// send completes a message other than Setup, and queues it.
func (c *Call) send(m *q931.Message, control Control) {
	if err := c.queue(m, c.bodyFor(m.Type, control), control); err != nil {
		panic(err) // nothing in these messages comes from outside unchecked
	}
}

func (c *Call) queue(m *q931.Message, u h225pdu.H323UUPDUH323MessageBody, control Control) error {
	c.tunnelling = control.Tunnelling
	encoded, err := per.Marshal(&h225pdu.H323UserInformation{H323UuPdu: h225pdu.H323UUPDU{
		H323MessageBody: u, H245Tunneling: &control.Tunnelling, H245Control: control.Tunnelled,
	}})
	if err != nil {
		return err
	}
	m.Add(q931.UserUser, append([]byte{userCoding}, encoded...))
	frame, err := m.Append(make([]byte, 0, len(encoded)+usualElements), q931.H225)
	if err == nil {
		c.output = append(c.output, frame)
	}
	return err
}

func (c *Call) bodyFor(t q931.Type, control Control) (u h225pdu.H323UUPDUH323MessageBody) {
	id := h225pdu.CallIdentifier{Guid: c.identity.ID[:]}
	h245, fastStart, refused, no := field.Transport(control.Address), control.FastStart, control.FastStartRefused, new(false)
	switch t {
	case q931.SetupAcknowledge:
		u.SetupAcknowledge = &h225pdu.SetupAcknowledgeUUIE{ProtocolIdentifier: field.ProtocolID, CallIdentifier: id}
	case q931.CallProceeding:
		u.CallProceeding = &h225pdu.CallProceedingUUIE{
			ProtocolIdentifier: field.ProtocolID, CallIdentifier: &id, DestinationInfo: field.EndpointType(c.options.Gateway),
			H245Address: h245, FastStart: fastStart, FastConnectRefused: refused, MultipleCalls: no, MaintainConnection: no,
		}
	case q931.Alerting:
		u.Alerting = &h225pdu.AlertingUUIE{
			ProtocolIdentifier: field.ProtocolID, CallIdentifier: &id, DestinationInfo: field.EndpointType(c.options.Gateway),
			H245Address: h245, FastStart: fastStart, FastConnectRefused: refused, MultipleCalls: no, MaintainConnection: no,
		}
	case q931.Progress:
		u.Progress = &h225pdu.ProgressUUIE{
			ProtocolIdentifier: field.ProtocolID, CallIdentifier: id, DestinationInfo: field.EndpointType(c.options.Gateway),
			H245Address: h245, FastStart: fastStart, FastConnectRefused: refused, MultipleCalls: no, MaintainConnection: no,
		}
	case q931.Connect:
		u.Connect = &h225pdu.ConnectUUIE{
			ProtocolIdentifier: field.ProtocolID, CallIdentifier: &id, DestinationInfo: field.EndpointType(c.options.Gateway), ConferenceID: c.identity.Conference[:],
			H245Address: h245, FastStart: fastStart, FastConnectRefused: refused, MultipleCalls: no, MaintainConnection: no,
		}
	case q931.Facility:
		// Every version reads the empty body, where a reason for merely
		// carrying H.245 came only with version 4.
		if u.Empty = !control.Start; control.Start {
			u.Facility = &h225pdu.FacilityUUIE{
				ProtocolIdentifier: field.ProtocolID, CallIdentifier: &id, Reason: h225pdu.FacilityReason{StartH245: true},
				H245Address: h245, MultipleCalls: no, MaintainConnection: no,
			}
		}
	case q931.Information:
		u.Information = &h225pdu.InformationUUIE{ProtocolIdentifier: field.ProtocolID, CallIdentifier: &id}
	case q931.Status:
		u.Status = &h225pdu.StatusUUIE{ProtocolIdentifier: field.ProtocolID, CallIdentifier: id}
	case q931.StatusEnquiry:
		u.StatusInquiry = &h225pdu.StatusInquiryUUIE{ProtocolIdentifier: field.ProtocolID, CallIdentifier: id}
	case q931.ReleaseComplete:
		u.ReleaseComplete = &h225pdu.ReleaseCompleteUUIE{ProtocolIdentifier: field.ProtocolID, CallIdentifier: &id}
	}
	return u
}
