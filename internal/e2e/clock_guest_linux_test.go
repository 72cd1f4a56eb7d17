//go:build guest

package e2e

import (
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tollgate-voip/tollgate/internal/testrig"
)

func TestGuestUnderLoadTheWallClockIsStepped(t *testing.T) {
	if line, _ := os.ReadFile("/proc/cmdline"); !strings.Contains(string(line), "tollgate_guest=1") {
		t.Skip("it sets the clock, so it runs only in the guest of scripts/dahdi-guest")
	}
	g, began := testrig.StartGateway(t, ""), time.Now()
	steps := []time.Duration{2 * time.Second, -3 * time.Second, 24 * time.Hour, -48 * time.Hour, time.Second}
	underLoad(t, g.Address(), func(phone *testrig.Phone) {
		for i, step := range steps {
			time.Sleep(time.Duration(i+1) * 203 * time.Millisecond) // to fall anywhere in a packet's time
			to := unix.NsecToTimeval(time.Now().Add(step).UnixNano())
			if err := unix.Settimeofday(&to); err != nil {
				t.Fatal(err)
			}
			expectAnswer(t, phone, g.Address(), "600")
		}
	})
	longest := float64(time.Since(began).Milliseconds())
	for _, end := range g.AwaitAll("call.end", bystanders+len(steps)) {
		billed := end.Number("duration_ms")
		if billed < 0 || billed > longest || end.Text("to") == "602" && billed < longest*3/4 ||
			end.Number("caller.jitter_ms") > 10 || end.Number("caller.playout_delay_ms") > 60 || end.Number("caller.concealed") > 0.01 {
			t.Errorf("after %v ms: %v", longest, end)
		}
	}
}
