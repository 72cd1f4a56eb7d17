// Package logging sets up the program's log, so that a reader that stalls never
// holds up a call.
package logging

import (
	"io"
	"os"
	"sync"
	"time"

	"github.com/mattn/go-isatty"
	"github.com/rs/zerolog"

	"github.com/tollgate-voip/tollgate/internal/limit"
)

const (
	// maxBacklog is the most that waits for a slow reader. Later lines are dropped and counted.
	maxBacklog = 8 << 20
	// flushTime is how long the program's end waits for the reader.
	flushTime = 2 * time.Second
	// A busy log is written at this interval, and not for each line. A quiet one is not held back.
	writeInterval = 100 * time.Millisecond
	writeBurst    = 50
)

func init() { zerolog.TimeFieldFormat = "2006-01-02T15:04:05.000Z07:00" }

// New returns a logger that writes one JSON object a line, or readable text on a
// terminal, and the function to call before the program ends.
func New(w io.Writer) (log zerolog.Logger, flush func()) {
	q := &queue{to: w, wake: make(chan struct{}, 1), done: make(chan struct{})}
	var out io.Writer = q
	if f, ok := w.(*os.File); ok && isatty.IsTerminal(f.Fd()) {
		out = zerolog.ConsoleWriter{
			Out: q, TimeFormat: "15:04:05.000", FieldsExclude: []string{"event"},
			PartsOrder: []string{zerolog.TimestampFieldName, zerolog.LevelFieldName, "event", zerolog.MessageFieldName},
		}
	}
	log = zerolog.New(out).With().Timestamp().Logger()
	go q.run(func(lines int) { log.Warn().Str("event", "log.dropped").Int("lines", lines).Send() })
	return log, q.flush
}

// queue takes lines from any goroutine without waiting, and writes them from its own.
type queue struct {
	to   io.Writer
	wake chan struct{} // holds a token when there is work
	done chan struct{}

	mu      sync.Mutex
	backlog []byte
	dropped int
	closed  bool
}

func (q *queue) Write(line []byte) (int, error) {
	q.mu.Lock()
	if len(q.backlog)+len(line) > maxBacklog {
		q.dropped++
	} else {
		q.backlog = append(q.backlog, line...)
	}
	q.mu.Unlock()
	q.signal()
	return len(line), nil
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *queue) run(reportDropped func(lines int)) {
	defer close(q.done)
	var batch []byte
	writes := limit.Bucket{Interval: writeInterval, Burst: writeBurst}
	for range q.wake {
		for !writes.Allow(time.Now()) {
			time.Sleep(writeInterval)
		}
		q.mu.Lock()
		batch, q.backlog = q.backlog, batch[:0]
		dropped, closed := q.dropped, q.closed
		q.dropped = 0
		q.mu.Unlock()
		if len(batch) > 0 {
			_, _ = q.to.Write(batch) // there is nowhere to report a failure
		}
		if cap(batch) > 256<<10 {
			batch = nil
		}
		if dropped > 0 {
			reportDropped(dropped)
		} else if closed {
			return
		}
	}
}

func (q *queue) flush() {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	q.signal()
	select {
	case <-q.done:
	case <-time.After(flushTime):
	}
}
