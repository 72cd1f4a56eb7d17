//go:build linux

package main

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/internal/load"
	"github.com/tollgate-voip/tollgate/media"
	"github.com/tollgate-voip/tollgate/media/codec"
)

// settleTime lets buffers, heaps and caches find their level before a measurement.
const settleTime = 3 * time.Second

// A relay is something that joins a phone's RTP to a line's.
type relay interface {
	// join sets up a call, and points each end's socket at the relay.
	join(phone, line *end)
	process() *process
	stop()
}

// A cost is what a relay took for its calls.
type cost struct {
	cpu    float64 // ms for each second of each call
	memory float64 // KB for each call
	// delivered is the share of the packets sent that came out on the other side.
	delivered float64
	// The mean delay added, in ms, in G.711 calls.
	toLine, toPhone float64
	// refused, if not zero, is the call that was, and then nothing was measured.
	refused int
}

func (c cost) String() string {
	if c.refused > 0 {
		return fmt.Sprintf("call %d was refused", c.refused)
	}
	return fmt.Sprintf("%6.3f ms per call-second, %4.0f KB a call, %.2f%% of packets delivered", c.cpu, c.memory, 100*c.delivered)
}

// measure runs calls through a relay, with the phones in one codec and the lines in A-law.
func measure(r relay, calls int, phones *codec.Codec) (c cost) {
	defer r.stop()
	p, pump := r.process(), startPump()
	defer pump.stop()
	idle := p.resident()
	g, ours := r.(*gateway)
	for i := range calls {
		phone, line := pump.newEnd(phones), pump.newEnd(codec.PCMA)
		if r.join(phone, line); ours && g.full {
			return cost{refused: i + 1}
		}
		pump.add(phone, line)
	}
	time.Sleep(settleTime)
	pump.take()
	if ours {
		defer g.observe(fmt.Sprint(phones.Name(), "-", calls))()
	}
	c.cpu = p.cpuDuring(func() { time.Sleep(*window) }) / window.Seconds() / float64(calls)
	c.memory = (p.resident() - idle) / float64(calls)
	c.delivered, c.toLine, c.toPhone = pump.take()
	return c
}

// besideRTPEngine compares the two on the same calls, and returns our cost.
func besideRTPEngine(calls int, phones *codec.Codec, target float64) float64 {
	relaying := func(start func() relay) func() (float64, string) {
		return func() (float64, string) {
			c := measure(start(), calls, phones)
			return c.cpu, c.String()
		}
	}
	theirs := side{name: "rtpengine", measure: relaying(func() relay { return startRTPEngine() })}
	if !haveRTPEngine() {
		theirs.skipped = "it is not installed (Debian package rtpengine-daemon)"
	}
	return compare(side{name: "tollgate", measure: relaying(func() relay { return startGateway() })}, theirs, target)
}

func bridged() {
	const calls = 200
	heading("G.711 calls bridged to a SIP trunk, %d at once", calls)
	ours := besideRTPEngine(calls, codec.PCMA, 0.75)
	floor := measure(startFloor(), calls, codec.PCMA)
	row("bare loop", "%v", floor)
	row("over the bare loop", "%.2fx", ours/floor.cpu)
}

func transcoded() {
	const calls = 20
	for _, c := range []*codec.Codec{codec.G7231, codec.G729} {
		heading("%s to A-law, %d calls at once", c.Name(), calls)
		besideRTPEngine(calls, c, 0.6)
	}
}

func delay() {
	const calls = 100
	heading("Mean delay added beyond the packet time, %d G.711 calls", calls)
	c := measure(startGateway(), calls, codec.PCMA)
	verdict("to the line", c.toLine, 30, " ms")
	verdict("to the phone", c.toPhone, 10, " ms")
}

func capacity() {
	heading("Bridged G.711 calls with the gateway held to one core")
	most, lastCore := 0, runtime.NumCPU()-1
	holdTo(min(1, lastCore), lastCore) // so that the traffic is not made on the gateway's core
	for _, calls := range []int{30, 100, 400, 500, 600, 800, 1200, 1600, 2400} {
		g := startGateway("taskset", "-c", "0")
		c := measure(g, calls, codec.PCMA)
		if g.full {
			row(fmt.Sprint(calls, " calls"), "%v", c)
			break
		}
		row(fmt.Sprint(calls, " calls"), "%v, %.3f%% of frames late, in %.2f%% of ticks", c, 100*g.lateFrames, 100*g.lateTicks)
		if calls == 400 {
			verdict("memory at 400", c.memory, 100, " KB")
		}
		if good := g.lateFrames < 0.001 && c.delivered > 0.999; good {
			most = calls
		} else if calls >= 400 {
			break
		}
	}
	row("most under 0.1% late", "%d, target at least 400: %s", most, map[bool]string{true: "met", false: "MISSED"}[most >= 400])

	holdTo(0, lastCore)
	g := startGateway()
	measure(g, 200, codec.PCMA)
	row("on all cores", "200 calls are shared as %v", g.clocks)
}

// A spender places calls to a process, and returns their cost and how they went.
type spender func(*process, load.Plan) (float64, load.Report)

// besideH323Plus compares the gateway's announcement with H323Plus playing the same speech.
func besideH323Plus(name, unit string, target float64, spend spender) {
	answering := func(p *process, address string) (float64, string) {
		cost, r := spend(p, load.Plan{
			Address: address, Setup: call.Setup{To: call.Number{Digits: "601"}}, Media: media.Config{Codecs: []*codec.Codec{codec.PCMA}}, Expect: load.Sound,
		})
		text := fmt.Sprintf("%6.3f ms %s, %d of %d calls good", cost, unit, r.Good, r.Placed)
		if r.Good < r.Placed*95/100 { // what a program spends in collapse is no measure of it
			cost = 0
		}
		return cost, text
	}
	theirs := side{name: "H323Plus", measure: func() (float64, string) {
		p, address := startH323Plus()
		defer p.stop()
		return answering(p, address)
	}}
	if *h323plus == "" {
		theirs.skipped = "name its callgen323 with make bench H323PLUS=PATH"
	}
	compare(side{name: "tollgate", measure: func() (float64, string) {
		g := startGateway()
		defer g.stop()
		defer g.observe(name)()
		return answering(g.process(), g.address)
	}}, theirs, target)
}

// run gives up on a program that has fallen far behind.
func run(plan load.Plan) load.Report {
	ctx, cancel := context.WithTimeout(context.Background(), time.Duration(float64(plan.Calls)/plan.Rate*2e9)+plan.Length+5*time.Second)
	defer cancel()
	r, err := load.Run(ctx, plan, nil)
	check(err)
	r.Placed = plan.Calls
	return r
}

func answered() {
	const calls, rate = 200, 50
	heading("Answered G.711 calls, %d at once", calls)
	besideH323Plus("answered", "per call-second", 0.25, func(p *process, plan load.Plan) (float64, load.Report) {
		ramp := calls*time.Second/rate + settleTime
		plan.Calls, plan.AtOnce, plan.Rate, plan.Length = calls, calls, rate, ramp+*window+time.Second
		report := make(chan load.Report)
		go func() { report <- run(plan) }()
		time.Sleep(ramp)
		return p.cpuDuring(func() { time.Sleep(*window) }) / window.Seconds() / calls, <-report
	})
}

func setUp() {
	heading("Set-up and release, %d calls a second, each cleared at its first audio", *setUpRate)
	besideH323Plus("set-up", "a call", 0.1, func(p *process, plan load.Plan) (_ float64, r load.Report) {
		plan.Calls, plan.AtOnce, plan.Rate = *setUpRate, 100, float64(*setUpRate)
		run(plan) // to warm up
		plan.Calls = int(plan.Rate * window.Seconds())
		cpu := p.cpuDuring(func() { r = run(plan) })
		return cpu / float64(plan.Calls), r
	})
}
