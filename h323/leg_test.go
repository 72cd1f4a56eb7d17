package h323

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/media"
)

// listening returns an endpoint that gives its calls to incoming, and where it listens.
func listening(t *testing.T, refused chan<- string, incoming func(call.Setup, call.Leg)) (*Endpoint, string) {
	engine, err := media.NewEngine(media.Config{Clocks: 1})
	if err != nil {
		t.Fatal(err)
	}
	peer := &Peer{Incoming: func(_ netip.AddrPort, s call.Setup, leg call.Leg) { incoming(s, leg) }}
	e := NewEndpoint(Config{
		Media: engine, Admit: func(netip.Addr) *Peer { return peer },
		Refused: func(_ netip.AddrPort, _ call.Cause, reason string) { refused <- reason },
	})
	t.Cleanup(func() {
		e.Close()
		if engine.Close(); engine.PortsInUse() != 0 || len(e.legs) != 0 || e.waitingPeers != 0 {
			t.Errorf("%d ports, %d legs and %d waiting connections are left", engine.PortsInUse(), len(e.legs), e.waitingPeers)
		}
	})
	address, err := e.Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return e, address.String()
}

func dial(e *Endpoint, address, number string) call.Leg {
	return e.Dial(address, Profile{}, call.Setup{To: call.Number{Digits: number}, Complete: true})
}

func TestAPanicOnTheLoopEndsOneCall(t *testing.T) {
	spoiled := make(chan call.Leg, 1)
	e, address := listening(t, nil, func(s call.Setup, leg call.Leg) {
		if s.To.Digits == "13" {
			spoiled <- leg
			panic("unlucky")
		}
		leg.Send(call.Event{Kind: call.Answer})
	})
	good := dial(e, address, "1")
	if got := <-good.Events(); got.Kind != call.Answer {
		t.Fatalf("got %+v", got)
	}
	if got := <-dial(e, address, "13").Events(); got.Kind != call.Release {
		t.Errorf("its caller got %+v", got)
	}
	if got := <-(<-spoiled).Events(); got.Cause != call.CauseProtocolError || !strings.Contains(got.Reason, "panic: unlucky") {
		t.Errorf("its owner got %+v", got)
	}
	good.Send(call.Event{Kind: call.Release, Cause: call.CauseBusy})
	if got := <-good.Events(); got.Cause != call.CauseBusy {
		t.Errorf("the other call got %+v", got)
	}
}

func TestAMessageCutShortIsNamed(t *testing.T) {
	refused := make(chan string, 1)
	_, address := listening(t, refused, nil)
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	conn.Write([]byte{3, 0, 0, 4, 3, 0, 0, 16, 8})
	conn.Close()
	if reason := <-refused; !strings.Contains(reason, "5 bytes of a message, then EOF") {
		t.Errorf("got %q", reason)
	}
}

func TestAClosedEndpointRefusesAndDoesNotHang(t *testing.T) {
	e, address := listening(t, make(chan string, 100), func(call.Setup, call.Leg) {})
	var legs []call.Leg
	for range 20 { // caught at every stage of dialling
		legs = append(legs, dial(e, address, "1"))
	}
	e.Close()
	for _, leg := range append(legs, dial(e, address, "1")) {
		leg.Send(call.Event{Kind: call.Release})
		if got := <-leg.Events(); got.Kind != call.Release {
			t.Errorf("got %+v", got)
		}
	}
	if _, err := e.Listen("127.0.0.1:0"); err != net.ErrClosed {
		t.Errorf("listening gave %v", err)
	}
}
