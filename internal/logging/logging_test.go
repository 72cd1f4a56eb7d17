package logging

import (
	"bufio"
	"encoding/json"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestStalledReaderCostsLinesAndNotTime(t *testing.T) {
	r, w := io.Pipe() // which takes nothing until it is read
	log, flush := New(w)
	const lines = 3 * maxBacklog >> 10
	for range lines {
		log.Info().Str("event", "test").Msg(strings.Repeat("x", 1000))
	}
	go func() {
		flush()
		w.Close()
	}()
	kept, dropped := 0, 0
	for s := bufio.NewScanner(r); s.Scan(); {
		var e struct {
			Event string
			Lines int
		}
		if strings.Contains(s.Text(), `"test"`) {
			kept++
		} else if json.Unmarshal(s.Bytes(), &e) == nil && e.Event == "log.dropped" {
			dropped += e.Lines
		}
	}
	if dropped == 0 || kept+dropped != lines {
		t.Errorf("%d kept and %d dropped of %d", kept, dropped, lines)
	}
}

type countingWriter struct{ writes, lines atomic.Int64 }

func (w *countingWriter) Write(p []byte) (int, error) {
	w.writes.Add(1)
	w.lines.Add(int64(strings.Count(string(p), "\n")))
	return len(p), nil
}

func TestOnlyABusyLogIsHeldBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w countingWriter
		log, flush := New(&w)
		defer flush()
		for i := range int64(writeBurst) {
			log.Info().Send()
			if synctest.Wait(); w.lines.Load() != i+1 {
				t.Fatalf("line %d was held back", i+1)
			}
		}
		for range 1000 {
			log.Info().Send()
			time.Sleep(time.Millisecond)
		}
		time.Sleep(writeInterval)
		if synctest.Wait(); w.lines.Load() != writeBurst+1000 || w.writes.Load() > writeBurst+12 {
			t.Errorf("%d lines in %d writes", w.lines.Load(), w.writes.Load())
		}
	})
}
