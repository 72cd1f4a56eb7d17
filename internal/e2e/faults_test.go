package e2e

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/gateway"
	"github.com/tollgate-voip/tollgate/h323"
	"github.com/tollgate-voip/tollgate/internal/logging"
	"github.com/tollgate-voip/tollgate/internal/softphone"
	"github.com/tollgate-voip/tollgate/internal/testrig"
	"github.com/tollgate-voip/tollgate/media"
)

const bystanders = 12

// underLoad runs a fault while other calls listen to the test tone, and checks that
// each kept its audio. The fault is given a phone of its own.
func underLoad(t *testing.T, address string, fault func(*testrig.Phone)) {
	t.Helper()
	phone := testrig.StartPhone(t, media.Config{Playout: patient}, h323.Profile{})
	var legs []call.Leg
	var results []func() softphone.Result
	for i := range bystanders {
		legs = append(legs, phone.Call(address, "602"))
		results = append(results, phone.Start(legs[i], softphone.Script{Duration: time.Hour}))
	}
	listen := func(packets int64) {
		for _, leg := range legs {
			testrig.Eventually(t, "audio", func() bool { return leg.Quality().PacketsReceived >= packets })
		}
	}
	listen(25)
	fault(plainPhone(t))
	listen(legs[0].Quality().PacketsReceived + 75)
	hangUp(legs...)
	for i, result := range results {
		r := result()
		if r.Release.Cause != call.CauseNormal || r.Quality.Loss != 0 {
			t.Errorf("call %d ended with %+v, and %+v", i, r.Release, r.Quality)
		}
		received := time.Duration(r.Quality.PacketsReceived) * 20 * time.Millisecond
		testrig.ExpectTone(t, fmt.Sprint("call ", i), r.Heard, (received-patient.FixedDelay)*3/4, 1004)
		if said := time.Duration(len(r.Heard)) * time.Second / call.SampleRate; received < said*3/4 {
			t.Errorf("call %d received %v of audio in %v", i, received, said)
		}
	}
}

func expectAnswer(t *testing.T, phone *testrig.Phone, address, number string) {
	t.Helper()
	if r := phone.Talk(phone.Call(address, number), softphone.Script{Duration: 20 * time.Millisecond}); !r.Answered {
		t.Errorf("a call to %s got %+v", number, r.Release)
	}
}

func awaitHealth(t *testing.T, g *testrig.Gateway, status string) {
	t.Helper()
	testrig.Eventually(t, "the status "+status, func() bool {
		var health testrig.Event
		g.Get("/healthz", &health)
		return health["status"] == status
	})
}

func TestUnderLoadAPeerVanishes(t *testing.T) {
	t.Parallel()
	g := testrig.StartGateway(t, "[media]\ntimeout = \"3s\"")
	underLoad(t, g.Address(), func(phone *testrig.Phone) {
		leg, circuit := phone.Call(g.Address(), "600"), phone.Engine.NewCircuit()
		circuit.Connect(nil, leg.Audio())
		testrig.Eventually(t, "audio", func() bool { return leg.Quality().PacketsReceived > 0 })
		circuit.Close() // from now on it sends nothing, and its connection stays open
		expectRefusal(t, leg, call.CauseTimerExpired)
	})
}

func TestUnderLoadATrunkStopsAnswering(t *testing.T) {
	t.Parallel()
	g := testrig.StartGateway(t, `
line = [{name = "silent", type = "sip", listen = "127.0.0.1:0", address = %q}]
route = [{prefix = "9", strip = 1, to = ["silent", "exchange"]}, {to = "exchange"}]`, testrig.SIPAddress(t))
	underLoad(t, g.Address(), func(phone *testrig.Phone) {
		expectAnswer(t, phone, g.Address(), "9602")
		g.Await("call.reroute").Expect(t, map[string]any{"failed": "silent", "cause": 102})
	})
}

func TestUnderLoadTheGatekeeperRestarts(t *testing.T) {
	t.Parallel()
	zone := testrig.StartGateway(t, smallSite, "127.0.0.1:0")
	gatekeeper := zone.Await("ready").Text("gatekeeper")
	g := testrig.StartGateway(t, `
peer = [{name = "zone", gatekeeper = %q, alias = "600", password = "open sesame", allow = "127.0.0.8"}, {name = "phones", allow = "127.0.0.1"}]
route = [{to = "exchange"}]`, gatekeeper)
	g.Await("gatekeeper.registered")
	underLoad(t, g.Address(), func(*testrig.Phone) {
		zone.Close()
		awaitHealth(t, g, "degraded")
		testrig.StartGateway(t, smallSite, gatekeeper)
		awaitHealth(t, g, "ok")
	})
}

func TestUnderLoadTheDiskIsFull(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	g := testrig.StartGateway(t, "[records]\npath = \"/dev/full\"")
	underLoad(t, g.Address(), func(phone *testrig.Phone) {
		expectAnswer(t, phone, g.Address(), "600")
		awaitHealth(t, g, "degraded")
		if e := g.Await("record.failed"); !strings.Contains(e.Text("error"), "no space") {
			t.Errorf("got %v", e)
		}
		expectAnswer(t, phone, g.Address(), "600")
	})
}

func TestUnderLoadThePortsRunOut(t *testing.T) {
	t.Parallel()
	g := testrig.StartGateway(t, "[media]\nports = \"31100-%d\"", 31100+2*bystanders-1)
	underLoad(t, g.Address(), func(phone *testrig.Phone) {
		for range bystanders {
			expectRefusal(t, phone.Call(g.Address(), "600"), call.CauseNoResource)
		}
	})
	g.AwaitIdle()
	expectAnswer(t, plainPhone(t), g.Address(), "600")
}

func TestUnderLoadTheLogReaderStalls(t *testing.T) {
	t.Parallel()
	config, err := gateway.ParseConfig("test.toml", fmt.Appendf(nil, "h323.listen = \"127.0.0.1:0\"\nadmin.listen = \"\"\nrecords.path = %q", t.TempDir()+"/calls"))
	if err != nil {
		t.Fatal(err)
	}
	unread, pipe := io.Pipe()
	log, flush := logging.New(pipe)
	defer flush()
	defer unread.Close()
	g, err := gateway.Start(config, log)
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()
	underLoad(t, g.Addr().String(), func(phone *testrig.Phone) { expectAnswer(t, phone, g.Addr().String(), "600") })
}

// All signalling shares one goroutine, which a connection that sends without end must not keep.
func TestUnderLoadConnectionsFlood(t *testing.T) {
	t.Parallel()
	g := testrig.StartGateway(t, "")
	underLoad(t, g.Address(), func(phone *testrig.Phone) {
		ctx, stop := context.WithCancel(t.Context())
		var floods sync.WaitGroup
		defer floods.Wait()
		defer stop()
		keepAlives := bytes.Repeat([]byte{3, 0, 0, 4}, 4096)
		floods.Go(func() {
			for ctx.Err() == nil {
				if conn, err := net.Dial("tcp", g.Address()); err == nil {
					for ; err == nil && ctx.Err() == nil; _, err = conn.Write(keepAlives) {
					}
					conn.Close()
				}
			}
		})
		g.Await("call.refused").Expect(t, map[string]any{"cause": 111})
		for range 5 {
			expectAnswer(t, phone, g.Address(), "600")
		}
	})
}
