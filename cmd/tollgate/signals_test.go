//go:build unix

package main

import (
	"net"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/h323"
	"github.com/tollgate-voip/tollgate/internal/softphone"
	"github.com/tollgate-voip/tollgate/internal/testrig"
	"github.com/tollgate-voip/tollgate/media"
)

// inCall starts a gateway with one answered call to the test tone.
func inCall(t *testing.T, config string, env ...string) (*server, *testrig.Phone, call.Leg, func() softphone.Result) {
	dir := t.TempDir()
	write(t, dir, "tollgate.toml", anyPorts+config)
	s, phone := serve(t, dir, nil, env...), testrig.StartPhone(t, media.Config{}, h323.Profile{})
	leg := phone.Call(s.address, "602")
	result := phone.Start(leg, softphone.Script{Duration: time.Minute})
	s.await("call.answer", 1)
	return s, phone, leg, result
}

// listen waits for that much more audio.
func listen(t *testing.T, leg call.Leg, d time.Duration) {
	t.Helper()
	want := leg.Quality().PacketsReceived + int64(d/(20*time.Millisecond))
	testrig.Eventually(t, "audio", func() bool { return leg.Quality().PacketsReceived >= want })
}

func causeOf(t *testing.T, leg call.Leg) call.Cause {
	t.Helper()
	return testrig.Expect(t, leg, call.Release).Cause
}

func TestHangUpReloadsAndTerminateDrains(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(t.TempDir(), "notify")
	systemd, err := net.ListenPacket("unixgram", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	expectNotice := func(want string) {
		systemd.SetDeadline(time.Now().Add(testrig.Patience))
		for buf := make([]byte, 64); !strings.HasPrefix(string(buf), want); {
			if _, _, err := systemd.ReadFrom(buf); err != nil {
				t.Fatalf("systemd got no %s: %v", want, err)
			}
		}
	}
	s, phone, leg, result := inCall(t, "", "NOTIFY_SOCKET="+socket, "WATCHDOG_USEC=3000000")
	expectNotice("READY=1")
	expectNotice("WATCHDOG=1")

	for i, broken := range []string{"[[route]\n", ""} {
		write(t, s.Dir, "tollgate.toml", broken)
		s.signal(syscall.SIGHUP)
		s.await("reload.failed", i+1)
	}
	if cause := causeOf(t, phone.Call(s.address, "1")); cause != call.CauseUnallocated {
		t.Errorf("after a broken file: cause %d", cause)
	}
	write(t, s.Dir, "tollgate.toml", anyPorts+"[[route]]\nprefix = \"6\"\nto = \"exchange\"")
	s.signal(syscall.SIGHUP)
	s.await("reload", 1)
	if cause := causeOf(t, phone.Call(s.address, "1")); cause != call.CauseNoRoute {
		t.Errorf("after a good file: cause %d", cause)
	}

	s.signal(syscall.SIGTERM)
	expectNotice("STOPPING=1")
	s.await("draining", 1)
	if cause := causeOf(t, phone.Call(s.address, "600")); cause != call.CauseTemporaryFailure {
		t.Errorf("while draining: cause %d", cause)
	}
	listen(t, leg, time.Second)
	leg.Send(call.Event{Kind: call.Release})
	if r, err := result(), s.Wait(); r.Release.Cause != call.CauseNormal || err != nil {
		t.Errorf("the call ended with %+v, and the gateway with %v", r.Release, err)
	}
}

func TestDrainHasADeadline(t *testing.T) {
	t.Parallel()
	s, _, _, result := inCall(t, `shutdown.drain = "1s"`)
	s.signal(syscall.SIGTERM)
	if r, err := result(), s.Wait(); r.Release.Cause != call.CauseTemporaryFailure || err != nil {
		t.Errorf("the call ended with %+v, and the gateway with %v", r.Release, err)
	}
	expectRun(t, s.Dir, true, "records calls.jsonl --json", "shutting down")
}
