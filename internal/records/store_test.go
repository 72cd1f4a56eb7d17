package records

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

func answered(id string) *Record {
	now := At(time.Now())
	return &Record{Version: Version, Call: id, Start: now, Answer: now, Answered: true}
}

func ended(id string) *Record {
	r := answered(id)
	r.End, r.DurationMS, r.Cause = r.Answer, 1234, 16
	return r
}

// start opens a store whose maintenance the test runs by hand.
func start(t *testing.T, path string) (*Store, []*Record) {
	t.Helper()
	s, recovered, err := open(path, func(error) {})
	if err != nil {
		t.Fatal(err)
	}
	close(s.stopped)
	t.Cleanup(s.closeFiles)
	return s, recovered
}

// stored returns each record of a file as its call, marked if it was cut short.
func stored(t *testing.T, path string) (calls []string) {
	t.Helper()
	data, _ := os.ReadFile(path)
	if err := Read(bytes.NewReader(data), func(r *Record) error {
		calls = append(calls, r.Call+map[bool]string{true: "!"}[r.CutShort])
		return nil
	}, func(int) {}); err != nil {
		t.Fatal(err)
	}
	return calls
}

func expectStored(t *testing.T, path string, want ...string) {
	t.Helper()
	if got := stored(t, path); !slices.Equal(got, want) {
		t.Errorf("%s holds %v, want %v", filepath.Base(path), got, want)
	}
}

func TestCrashAtAnyStepLeavesOneRecord(t *testing.T) {
	steps := []func(*Store){
		func(s *Store) { s.Answered(answered("a")) },
		func(s *Store) { s.maintain(time.Now()) },
		func(s *Store) { s.grown = 2 * compactSize; s.maintain(time.Now()) },
		func(s *Store) { _ = s.Ended(ended("a")) },
		func(s *Store) { s.maintain(time.Now()) },
	}
	for crash := range steps {
		path := filepath.Join(t.TempDir(), "calls.jsonl")
		s, _ := start(t, path)
		for _, step := range steps[:crash+1] {
			step(s)
		}
		for range 3 { // and again during the recovery
			s.closeFiles()
			s, _ = start(t, path)
		}
		expectStored(t, path, map[bool]string{true: "a!", false: "a"}[crash < 3])
	}
}

func TestCutShortCallLastsToTheLastHeartbeat(t *testing.T) {
	path := filepath.Join(t.TempDir(), "calls.jsonl")
	s, _ := start(t, path)
	s.owe(answered("a"), s.epoch.Add(time.Minute))
	for ms := time.Duration(0); ms <= 90_700; ms += 250 {
		s.maintain(s.epoch.Add(time.Minute + ms*time.Millisecond))
	}
	s.closeFiles()
	_, recovered := start(t, path)
	if r := recovered[0]; r.DurationMS != 90_000 || r.End.at.Sub(r.Answer.at) != 90*time.Second || r.Cause != 41 {
		t.Errorf("got %+v", r)
	}
}

// A power cut can leave any beginning of what was not yet synced, in either file.
func TestPowerCutTearsEitherFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "calls.jsonl")
	s, _ := start(t, path)
	s.Answered(answered("a"))
	s.maintain(time.Now())
	synced, _ := os.ReadFile(s.journalPath)
	s.Answered(answered("b"))
	_ = s.Ended(ended("a"))
	records, _ := os.ReadFile(path)
	journal, _ := os.ReadFile(s.journalPath)

	for _, r := range []int{0, 1, len(records) / 2, len(records) - 2, len(records) - 1, len(records)} {
		for _, j := range []int{len(synced), len(journal) - 9, len(journal)} {
			path := filepath.Join(t.TempDir(), "calls.jsonl")
			if err := errors.Join(os.WriteFile(path, records[:r], 0o600), os.WriteFile(journalPath(path, 0), journal[:j], 0o600)); err != nil {
				t.Fatal(err)
			}
			start(t, path)
			want := []string{map[bool]string{true: "a", false: "a!"}[r >= len(records)-1]}
			if j == len(journal) {
				want = append(want, "b!")
			}
			expectStored(t, path, want...)
		}
	}
}

func TestRotation(t *testing.T) {
	path := filepath.Join(t.TempDir(), "calls.jsonl")
	s, _ := start(t, path)
	for _, id := range []string{"a", "b"} {
		s.Answered(answered(id))
	}
	_ = s.Ended(ended("a"))
	if err := os.Rename(path, path+".1"); err != nil {
		t.Fatal(err)
	}
	_ = s.Ended(ended("b"))
	expectStored(t, path+".1", "a")
	expectStored(t, path, "b")

	// The gateway dies before the journal lets go of either, and the old file is compressed.
	s.closeFiles()
	var zipped bytes.Buffer
	old, _ := os.ReadFile(path + ".1")
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write(old)
	if err := errors.Join(w.Close(), os.WriteFile(path+".1.gz", zipped.Bytes(), 0o600), os.Remove(path+".1")); err != nil {
		t.Fatal(err)
	}
	if _, recovered := start(t, path); len(recovered) != 0 {
		t.Errorf("written again: %+v", recovered[0])
	}
}

func TestFullDisk(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer full.Close()
	for _, crashes := range []bool{false, true} {
		path := filepath.Join(t.TempDir(), "calls.jsonl")
		s, _ := start(t, path)
		var changes []bool
		s.changed = func(err error) { changes = append(changes, err != nil) }
		disk := s.file.File
		s.file.File = full
		for _, id := range []string{"a", "b"} {
			s.Answered(answered(id))
			_ = s.Ended(ended(id))
			s.maintain(time.Now())
		}
		if s.file.File = disk; s.Err() == nil {
			t.Error("the failure is not shown")
		}
		if crashes {
			s.closeFiles()
			start(t, path)
		} else if s.maintain(time.Now()); !slices.Equal(changes, []bool{true, false}) {
			t.Errorf("changes %v", changes)
		}
		expectStored(t, path, "a", "b")
	}
}

func TestGatewaysSharingAFileLeaveEachOthersCallsAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "calls.jsonl")
	first, _ := start(t, path)
	first.Answered(answered("a"))
	second, _ := start(t, path)
	second.Answered(answered("b"))
	expectStored(t, path)
	first.closeFiles()
	second.closeFiles()
	third, _ := start(t, path)
	expectStored(t, path, "a!", "b!")
	if err := third.Close(); err != nil {
		t.Fatal(err)
	}
	if left, _ := filepath.Glob(path + "*"); len(left) != 1 {
		t.Errorf("left behind: %v", left)
	}
}

func BenchmarkCommand(b *testing.B) {
	for _, calls := range []int{10_000, 100_000} {
		line, _ := json.Marshal(ended("a"))
		path := filepath.Join(b.TempDir(), "calls.jsonl")
		if err := os.WriteFile(path, bytes.Repeat(append(line, '\n'), calls), 0o600); err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint(calls, " calls"), func(b *testing.B) {
			for b.Loop() {
				if err := Command(Options{Files: []string{path}, CSV: true}, io.Discard, io.Discard); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
