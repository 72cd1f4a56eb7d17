//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/h323"
	"github.com/tollgate-voip/tollgate/internal/softphone"
	"github.com/tollgate-voip/tollgate/internal/testenv"
	"github.com/tollgate-voip/tollgate/internal/testrig"
	"github.com/tollgate-voip/tollgate/media"
	"github.com/tollgate-voip/tollgate/playout"
)

const crowdSize = 12

// A crowd is a gateway's process with calls to the test tone.
type crowd struct {
	*server
	phone   *testrig.Phone
	legs    []call.Leg
	results []func() softphone.Result
}

func startCrowd(t *testing.T, prefix ...string) *crowd {
	dir := t.TempDir()
	write(t, dir, "tollgate.toml", anyPorts)
	patient := media.Config{Playout: playout.Config{Algorithm: playout.Fixed, FixedDelay: 250 * time.Millisecond}}
	c := &crowd{server: serve(t, dir, prefix), phone: testrig.StartPhone(t, patient, h323.Profile{})}
	for range crowdSize {
		leg := c.phone.Call(c.address, "602")
		c.legs, c.results = append(c.legs, leg), append(c.results, c.phone.Start(leg, softphone.Script{Duration: time.Hour}))
	}
	c.await("call.answer", crowdSize)
	c.listen(500 * time.Millisecond)
	return c
}

// listen waits for that much more audio. The calls run in step, so one tells for all.
func (c *crowd) listen(d time.Duration) {
	c.t.Helper()
	listen(c.t, c.legs[0], d)
}

// expectWhole ends the calls, and checks that none lost a packet and all hear the tone.
func (c *crowd) expectWhole() {
	c.t.Helper()
	c.listen(3 * time.Second)
	for _, leg := range c.legs {
		leg.Send(call.Event{Kind: call.Release})
	}
	for i, result := range c.results {
		r := result()
		if r.Release.Cause != call.CauseNormal || r.Quality.Loss != 0 {
			c.t.Fatalf("call %d ended with %+v, and %+v", i, r.Release, r.Quality)
		}
		testrig.ExpectTone(c.t, fmt.Sprint("the end of call ", i), r.Heard[len(r.Heard)-2*call.SampleRate:], time.Second, 1004)
	}
}

func TestUnderLoadKilledCallsAreRecordedOnce(t *testing.T) {
	t.Parallel()
	c := startCrowd(t)
	c.listen(3 * time.Second)
	for i, leg := range c.legs[:crowdSize/2] { // whose records are written, and not yet synced
		leg.Send(call.Event{Kind: call.Release})
		c.await("call.end", i+1)
	}
	s := c.server
	s.signal(os.Kill)
	for _, result := range c.results {
		result()
	}
	for range 2 {
		_ = s.Wait()
		s = serve(t, s.Dir, nil)
		s.signal(os.Kill)
	}
	calls, lines, cutShort := make(map[string]bool), 0, 0
	for line := range strings.Lines(expectRun(t, s.Dir, true, "records calls.jsonl --json")) {
		var record testrig.Event
		if json.Unmarshal([]byte(line), &record) != nil || record.Number("duration_ms") < 1000 {
			t.Fatalf("a record is %s", line)
		}
		record.Expect(t, map[string]any{"answered": true, "to": "602", "caller.codec": "pcma"})
		if calls[record.Text("call")], lines = true, lines+1; record["cut_short"] == true {
			cutShort++
		}
	}
	if len(calls) != crowdSize || lines != crowdSize || cutShort != crowdSize/2 {
		t.Errorf("%d records of %d calls, %d of them cut short", lines, len(calls), cutShort)
	}
}

func TestUnderLoadTheProcessIsPaused(t *testing.T) {
	t.Parallel()
	c := startCrowd(t)
	c.signal(syscall.SIGSTOP)
	sent := c.legs[0].Quality().PacketsSent
	testrig.Eventually(t, "a second to pass", func() bool { return c.legs[0].Quality().PacketsSent > sent+50 })
	c.signal(syscall.SIGCONT)
	c.expectWhole()
	for i := range crowdSize {
		if end := c.await("call.end", i+1); end.Number("caller.loss") != 0 || end.Number("cause") != 16 {
			t.Errorf("got %v", end)
		}
	}
}

func TestUnderLoadTheDescriptorsRunOut(t *testing.T) {
	t.Parallel()
	// Each call takes three. The clocks take one each, so their number is fixed.
	c := startCrowd(t, "/bin/sh", "-c", fmt.Sprintf(`ulimit -n %d && GOMAXPROCS=2 exec "$@"`, 3*crowdSize+30), "sh")
	var others []call.Leg
	for range 30 {
		others = append(others, c.phone.Call(c.address, "602"))
	}
	testrig.Eventually(t, "a refusal", func() bool {
		log, _ := os.ReadFile(c.log)
		return strings.Contains(string(log), "too many open files")
	})
	c.listen(time.Second)
	for _, other := range others {
		other.Send(call.Event{Kind: call.Release})
		causeOf(t, other)
	}
	testrig.Eventually(t, "a new call to be taken", func() bool {
		return c.phone.Talk(c.phone.Call(c.address, "602"), softphone.Script{Duration: 200 * time.Millisecond}).Quality.PacketsReceived > 0
	})
	c.expectWhole()
}

func TestOnOneCoreThereIsOneClockAndASpareThread(t *testing.T) {
	t.Parallel()
	taskset, dir := testenv.Program(t, "taskset", "util-linux"), t.TempDir()
	if out, err := exec.Command(taskset, "-c", "0", "true").CombinedOutput(); err != nil {
		t.Skipf("core 0 cannot be had: %s", out)
	}
	write(t, dir, "tollgate.toml", anyPorts)
	s := serve(t, dir, []string{taskset, "-c", "0"}, "GOMAXPROCS=")
	shows := func(page, want string) bool {
		response, err := http.Get("http://" + s.adminURL + "/" + page)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return strings.Contains(string(body), want)
	}
	testrig.Eventually(t, "two threads", func() bool { return shows("metrics", "go_sched_gomaxprocs_threads 2") })
	if !shows("api/status", `"calls_on_each_clock":[0]`) {
		t.Error("there is more than one clock")
	}
}
