package records

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-voip/tollgate/call"
)

const (
	journalSuffix = ".journal"
	// maxJournals limits the gateways that can share one records file.
	maxJournals = 64
	// tailSize is how much of the end of a records file is searched for a record
	// that the journal does not know was written. Many seconds of records fit.
	tailSize = 16 << 20
)

// An entry is one line of the journal. With only Clock, it says that the calls in
// progress were still up.
type entry struct {
	// Clock is in ms on the writer's monotonic clock.
	Clock int64 `json:"clock"`
	// Record is an answered call as it stood then, or at its end.
	Record *Record `json:"record,omitzero"`
	// Done names calls whose records are safely in the records file.
	Done []string `json:"done,omitzero"`
}

func (e entry) appendLine(b []byte) []byte {
	o := object{data: append(b, '{')}
	o.integer("clock", e.Clock)
	if e.Record != nil {
		o.field("record", e.Record.appendJSON)
	}
	if len(e.Done) > 0 {
		ids, _ := json.Marshal(e.Done) // which cannot fail for strings
		o.field("done", func(b []byte) []byte { return append(b, ids...) })
	}
	return append(o.data, '}', '\n')
}

func journalPath(records string, slot int) string {
	if slot == 0 {
		return records + journalSuffix
	}
	return fmt.Sprintf("%s%s-%d", records, journalSuffix, slot+1)
}

// claim opens a journal, and returns nil if a running gateway holds it.
func claim(path string) (*lineFile, error) {
	f, err := openLines(path)
	if err != nil {
		return nil, err
	}
	// Its holder may have replaced it between our opening and our locking.
	if !tryLock(f.File) || !f.isAt(path) {
		return nil, f.Close()
	}
	return f, nil
}

// unfinished returns the records that a journal still owes, in order of their start.
// A call that was in progress lasted until the journal's last sign of life.
func unfinished(journal io.Reader) ([]*Record, error) {
	open, alive := make(map[string]entry), int64(0)
	for lines := bufio.NewReader(journal); ; {
		line, err := lines.ReadBytes('\n')
		if e := (entry{}); json.Unmarshal(line, &e) == nil { // else it is torn
			if alive = max(alive, e.Clock); e.Record != nil {
				open[e.Record.Call] = e
			}
			for _, id := range e.Done {
				delete(open, id)
			}
		}
		if err == io.EOF {
			break
		} else if err != nil {
			return nil, err
		}
	}
	var owed []*Record
	for e := range maps.Values(open) {
		if r := e.Record; r.End.IsZero() {
			r.DurationMS += alive - e.Clock
			r.End, r.CutShort = At(r.Answer.at.Add(time.Duration(r.DurationMS)*time.Millisecond)), true
			r.Cause, r.CauseText = call.CauseTemporaryFailure, call.CauseTemporaryFailure.String()
			r.ClearedBy, r.Reason = ByGateway, "the gateway stopped without clearing the call"
		}
		owed = append(owed, e.Record)
	}
	slices.SortFunc(owed, func(a, b *Record) int { return cmp.Or(a.Start.at.Compare(b.Start.at), cmp.Compare(a.Call, b.Call)) })
	return owed, nil
}

// dropWritten removes the records that are already at the end of the records file,
// or of one that it has been rotated to.
func dropWritten(owed []*Record, path string) ([]*Record, error) {
	if len(owed) == 0 {
		return nil, nil
	}
	entries, err := os.ReadDir(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	written := make(map[string]bool)
	for _, e := range entries {
		name, base := e.Name(), filepath.Base(path)
		if !strings.HasPrefix(name, base) || strings.HasPrefix(name, base+journalSuffix) || !e.Type().IsRegular() && name != base {
			continue
		}
		// Only a file changed since the oldest call began can hold it.
		if info, err := e.Info(); name != base && (err != nil || info.ModTime().Before(owed[0].Start.at.Add(-time.Minute))) {
			continue
		}
		if err := readTail(filepath.Join(filepath.Dir(path), name), written); err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(owed, func(r *Record) bool { return written[r.Call] }), nil
}

// readTail notes the calls whose whole records are near the end of a file.
func readTail(path string, written map[string]bool) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > tailSize && !strings.HasSuffix(path, ".gz") {
		if _, err := f.Seek(-tailSize, io.SeekEnd); err != nil {
			return err
		}
	}
	return scan(f, func(_ int, line []byte) error {
		var r struct{ Call string }
		if json.Unmarshal(line, &r) == nil {
			written[r.Call] = true
		}
		return nil
	})
}
