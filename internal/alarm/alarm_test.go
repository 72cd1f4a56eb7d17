package alarm

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"
)

func sleepAndClose(t *testing.T) {
	a := New()
	for _, d := range []time.Duration{-time.Second, 0, time.Microsecond, 3 * time.Millisecond, time.Millisecond} {
		if until := time.Now().Add(d); !a.Sleep(until) || time.Now().Before(until) {
			t.Errorf("a sleep of %v ended early", d)
		}
	}
	go a.Close()
	if a.Sleep(time.Now().Add(time.Hour)) {
		t.Error("closing did not end the sleep")
	}
}

func TestInRealTime(t *testing.T) { sleepAndClose(t) }

func TestInVirtualTime(t *testing.T) { synctest.Test(t, sleepAndClose) }

func TestSleepingAllocatesNothing(t *testing.T) {
	a := New()
	defer a.Close()
	if n := testing.AllocsPerRun(20, func() { a.Sleep(time.Now().Add(100 * time.Microsecond)) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestOnOneThread(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	sleepAndClose(t)
}
