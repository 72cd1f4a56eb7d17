// Package q931 reads and writes Q.931 messages and their information elements,
// as H.225.0 and ISDN both use them.
package q931

import (
	"errors"
	"fmt"
)

// A Type is a message type (Q.931 table 4-2).
type Type uint8

// The message types.
const (
	Alerting           Type = 0x01
	CallProceeding     Type = 0x02
	Progress           Type = 0x03
	Setup              Type = 0x05
	Connect            Type = 0x07
	SetupAcknowledge   Type = 0x0d
	ConnectAcknowledge Type = 0x0f
	UserInformation    Type = 0x20
	Disconnect         Type = 0x45
	Release            Type = 0x4d
	ReleaseComplete    Type = 0x5a
	Facility           Type = 0x62
	Notify             Type = 0x6e
	StatusEnquiry      Type = 0x75
	Information        Type = 0x7b
	Status             Type = 0x7d
)

var typeNames = map[Type]string{
	Alerting: "Alerting", CallProceeding: "Call Proceeding", Progress: "Progress", Setup: "Setup",
	Connect: "Connect", SetupAcknowledge: "Setup Acknowledge", ConnectAcknowledge: "Connect Acknowledge",
	UserInformation: "User Information", Disconnect: "Disconnect", Release: "Release",
	ReleaseComplete: "Release Complete", Facility: "Facility", Notify: "Notify",
	StatusEnquiry: "Status Enquiry", Information: "Information", Status: "Status",
	Restart: "Restart", RestartAcknowledge: "Restart Acknowledge", CongestionControl: "Congestion Control",
}

func (t Type) String() string {
	if name, ok := typeNames[t]; ok {
		return name
	}
	return fmt.Sprintf("message type %#02x", uint8(t))
}

// A Dialect is a way of coding the User-user element's length.
type Dialect uint8

const (
	// ISDN gives it one octet, like any other element's.
	ISDN Dialect = iota
	// H225 gives it two (H.225.0 7.2.2.31).
	H225
)

const (
	discriminator = 0x08
	// MaxElements limits the elements in one message.
	MaxElements = 64
)

// A Message is one Q.931 message (4.1):
//
//	| 0x08 | reference length | flag, call reference | type | elements ...
type Message struct {
	Reference uint16
	// FromCallee is the call reference flag: set by the side that did not choose it.
	FromCallee bool
	Type       Type
	// Elements holds those of codeset 0. To send, add them in ascending order.
	Elements []Element
}

// An Element is an information element. A single-octet one has only its ID.
type Element struct {
	ID       ID
	Contents []byte
}

// Parse reads a message, whose elements alias data. If only the elements are at
// fault, the header is returned along with the error, so that the sender can be told.
func Parse(data []byte, d Dialect) (Message, error) {
	var m Message
	if len(data) < 3 {
		return m, fmt.Errorf("Q.931 message of %d bytes is shorter than a header", len(data))
	}
	if data[0] != discriminator {
		return m, fmt.Errorf("protocol discriminator %#02x is not Q.931's", data[0])
	}
	size := int(data[1])
	if size > 2 || len(data) < 3+size {
		return m, fmt.Errorf("Q.931 call reference of %d bytes in a message of %d", size, len(data))
	}
	for i, b := range data[2 : 2+size] {
		if i == 0 {
			m.FromCallee, b = b&0x80 != 0, b&0x7f
		}
		m.Reference = m.Reference<<8 | uint16(b)
	}
	m.Type = Type(data[2+size])
	if err := m.parseElements(data, 3+size, d); err != nil {
		return m, fmt.Errorf("%v: %w", m.Type, err)
	}
	return m, nil
}

func (m *Message) parseElements(data []byte, at int, d Dialect) error {
	var locked, codeset byte // 4.5.2 to 4.5.4
	for count := 0; at < len(data); count++ {
		if count == MaxElements {
			return fmt.Errorf("more than %d information elements", MaxElements)
		}
		e := Element{ID: ID(data[at])}
		if e.ID&0xf0 == shift {
			if codeset = data[at] & 7; data[at]&8 == 0 {
				locked = codeset
			}
			at++
			continue
		}
		header := headerSize(e.ID, d)
		if codeset != 0 {
			header = headerSize(e.ID, ISDN)
		}
		if at+header > len(data) {
			return fmt.Errorf("element %#02x at offset %d has no length", data[at], at)
		}
		size := 0
		for _, b := range data[at+1 : at+header] {
			size = size<<8 | int(b)
		}
		if left := len(data) - at - header; size > left {
			return fmt.Errorf("element %#02x at offset %d claims %d bytes, and %d are left", data[at], at, size, left)
		}
		e.Contents = data[at+header : at+header+size]
		if codeset == 0 {
			m.Add(e.ID, e.Contents)
		}
		at, codeset = at+header+size, locked
	}
	return nil
}

// headerSize counts an element's identifier and length octets.
func headerSize(id ID, d Dialect) int {
	switch {
	case id&0x80 != 0:
		return 1
	case id == UserUser && d == H225:
		return 3
	}
	return 2
}

var errTooLong = errors.New("information element is too long for its length field")

// Append appends the message's wire form to dst.
func (m *Message) Append(dst []byte, d Dialect) ([]byte, error) {
	high := byte(m.Reference>>8) & 0x7f
	if m.FromCallee {
		high |= 0x80
	}
	dst = append(dst, discriminator, 2, high, byte(m.Reference), byte(m.Type))
	for _, e := range m.Elements {
		lengthOctets := headerSize(e.ID, d) - 1
		if len(e.Contents)>>(8*lengthOctets) != 0 {
			return nil, fmt.Errorf("%v, element %#02x: %w", m.Type, uint8(e.ID), errTooLong)
		}
		dst = append(dst, byte(e.ID))
		for i := lengthOctets - 1; i >= 0; i-- {
			dst = append(dst, byte(len(e.Contents)>>(8*i)))
		}
		dst = append(dst, e.Contents...)
	}
	return dst, nil
}

// Add appends an element.
func (m *Message) Add(id ID, contents []byte) {
	if m.Elements == nil {
		m.Elements = make([]Element, 0, 2) // the least that H.225.0 sends
	}
	m.Elements = append(m.Elements, Element{id, contents})
}

// Find returns the contents of the first element with that ID.
func (m *Message) Find(id ID) (contents []byte, ok bool) {
	for _, e := range m.Elements {
		if e.ID == id {
			return e.Contents, true
		}
	}
	return nil, false
}

// Has reports whether the message holds an element with that ID.
func (m *Message) Has(id ID) bool {
	_, ok := m.Find(id)
	return ok
}
