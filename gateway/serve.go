package gateway

import (
	"context"
	"fmt"
	"net"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"syscall"
	"time"

	"github.com/rs/zerolog"
)

// Serve runs a gateway from a file, or with no file if path is empty, as the signals
// say: SIGHUP reloads the file, SIGTERM drains and stops, and any other signal, or
// a second one while draining, stops at once. It keeps systemd informed if that started it.
func Serve(path string, log zerolog.Logger, signals <-chan os.Signal) error {
	load := func() (*Config, error) { return LoadConfig(path) }
	if path == "" {
		load = func() (*Config, error) { return DefaultConfig(), nil }
	}
	c, err := load()
	if err != nil {
		return err
	}
	defer runtime.KeepAlive(limitGarbage())
	g, err := Start(c, log)
	if err != nil {
		return err
	}
	defer func() {
		g.Close()
		g.announce("stopped").Send()
	}()
	addSpareThread()
	notify("READY=1")

	var watchdog <-chan time.Time
	if us, _ := strconv.ParseInt(os.Getenv("WATCHDOG_USEC"), 10, 64); us > 0 {
		ticker := time.NewTicker(time.Duration(us) * time.Microsecond / 3)
		defer ticker.Stop()
		watchdog = ticker.C
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var drained chan struct{}
	var ticks int64
	for {
		select {
		case <-drained:
			return nil
		case <-watchdog:
			// Only a gateway whose locks can be had, and whose clocks move if they have work, is alive.
			before := ticks
			if ticks = g.media.Load().Ticks; g.health().Calls == 0 || ticks != before {
				notify("WATCHDOG=1")
			}
		case signal := <-signals:
			switch {
			case signal == syscall.SIGHUP:
				// An empty file is valid, but here it is far more likely a save that failed.
				if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() == 0 {
					g.reloadFailed(fmt.Errorf("%s is empty", path))
				} else if c, err := load(); err != nil {
					g.reloadFailed(err)
				} else {
					_ = g.Reload(c) // which logs its own failure
				}
			case signal == syscall.SIGTERM && drained == nil:
				notify("STOPPING=1")
				drained = make(chan struct{})
				go func() {
					defer close(drained)
					g.Drain(ctx)
				}()
			default:
				return nil
			}
		}
	}
}

// limitGarbage lets the heap grow by a quarter and 4 MB between collections, where Go
// would let it double: calls hold much and drop little. The 4 MB are a quarter of the
// ballast, which is never touched and so takes no memory. GOGC overrides this.
func limitGarbage() (ballast []byte) {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	debug.SetGCPercent(25)
	return make([]byte, 16<<20)
}

// addSpareThread lets Go run two goroutines at once on one core, after the clocks have been
// counted. Otherwise a write that waits for the disk keeps the frame clock waiting too, for
// up to 20 ms. GOMAXPROCS overrides this.
func addSpareThread() {
	if runtime.GOMAXPROCS(0) == 1 && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(2)
	}
}

// notify sends a state to systemd, as sd_notify(3) describes. A failure shows as systemd's own timeout.
func notify(state string) {
	if socket := os.Getenv("NOTIFY_SOCKET"); socket != "" {
		if conn, err := net.DialTimeout("unixgram", socket, time.Second); err == nil {
			conn.SetDeadline(time.Now().Add(time.Second))
			_, _ = conn.Write([]byte(state))
			conn.Close()
		}
	}
}
