//go:build linux

// Bench measures the gateway beside rtpengine and H323Plus, under the same traffic
// on loopback, and prints the ratios. docs/performance.md explains each row. It
// reads CPU time and memory from Linux's /proc.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"time"
)

var (
	tollgate  = flag.String("tollgate", "./tollgate", "the `path` of the gateway")
	h323plus  = flag.String("h323plus", "", "the `path` of callgen323, built on H323Plus")
	window    = flag.Duration("window", 10*time.Second, "how long each measurement takes")
	only      = flag.String("only", "", "run only the parts that match this `pattern`: bridged, transcoded, answered, set-up, delay, capacity")
	profile   = flag.String("profile", "", "save the gateway's CPU and heap profiles in this `folder`")
	rounds    = flag.Int("rounds", 3, "how many times each program is measured, in turn, for a ratio")
	setUpRate = flag.Int("rate", 50, "the calls a second in the set-up part; H323Plus falls behind above about 100")
	asFloor   = flag.String("floor", "", "be the bare loop, controlled from this `address`")
)

func main() {
	log.SetFlags(0)
	if flag.Parse(); *asFloor != "" {
		runFloor(*asFloor)
		return
	}
	wanted, err := regexp.Compile(*only)
	check(err)
	fmt.Printf("%s, %d cores, %s\n", processorName(), runtime.NumCPU(), runtime.Version())
	for _, part := range []struct {
		name string
		run  func()
	}{{"bridged", bridged}, {"transcoded", transcoded}, {"answered", answered}, {"set-up", setUp}, {"delay", delay}, {"capacity", capacity}} {
		if wanted.MatchString(part.name) {
			part.run()
		}
	}
}

// check ends the run on a fault. The programs that it started die with it.
func check(err error) {
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func processorName() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if m := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); m != nil {
		return string(m[1])
	}
	return runtime.GOARCH
}

func haveRTPEngine() bool {
	_, err := exec.LookPath("rtpengine")
	return err == nil
}

func heading(format string, args ...any) { fmt.Printf("\n"+format+"\n", args...) }

func row(name, format string, args ...any) {
	fmt.Printf("  %-22s "+format+"\n", append([]any{name}, args...)...)
}

// A side is one program in a comparison.
type side struct {
	name string
	// skipped, if set, says why it cannot be measured.
	skipped string
	// measure returns the cost and its row. A cost of zero means that it did not do the work.
	measure func() (cost float64, text string)
}

// compare measures the two in turn, since the machine's speed wanders, and judges the
// median ratio. It returns our median cost.
func compare(ours, theirs side, target float64) float64 {
	var costs, ratios []float64
	for range max(*rounds, 1) {
		cost, text := ours.measure()
		row(ours.name, "%s", text)
		if costs = append(costs, cost); theirs.skipped != "" {
			row(theirs.name, "skipped: %s", theirs.skipped)
			return cost
		}
		theirCost, text := theirs.measure()
		if row(theirs.name, "%s", text); theirCost > 0 {
			ratios = append(ratios, cost/theirCost)
		}
	}
	if slices.Contains(costs, 0) || len(ratios) == 0 {
		row("ratio", "none, since calls failed")
	} else {
		row("ratios", "%.2f", ratios)
		verdict("median ratio", median(ratios), target, "x")
	}
	return median(costs)
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// verdict shows a figure beside the most that it may be.
func verdict(name string, got, target float64, unit string) {
	row(name, "%.2f%s, target at most %v%s: %s", got, unit, target, unit, map[bool]string{true: "met", false: "MISSED"}[got > 0 && got <= target])
}
