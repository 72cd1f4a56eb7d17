package records

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

const (
	// syncInterval is the most that a power cut can take back.
	syncInterval = 250 * time.Millisecond
	// heartbeat is the most by which a call that was cut short is under-billed.
	heartbeat = time.Second
	// The journal is rewritten once it has grown by compactSize.
	compactSize = 4 << 20
	// maxWaiting limits the records held in memory while the disk takes none.
	maxWaiting = 200_000
)

// A Store appends records to a file. An answered call also goes into a journal
// beside it until its record is safe, so that the next Open can write that record,
// exactly once. It is safe for concurrent use; a nil Store keeps nothing.
type Store struct {
	path, journalPath string
	// changed is told when writing starts to fail, and with nil when it works again.
	changed func(error)
	epoch   time.Time
	stop    chan struct{}
	stopped chan struct{}

	mu      sync.Mutex
	file    *lineFile
	journal *lineFile // nil if the records go to a pipe or a device
	// owed holds the answered calls whose records are not known to be durable.
	owed map[string]entry
	// waiting have not been written, and written have not been synced.
	waiting  []*Record
	written  []string
	retired  []*lineFile // rotated away, and not yet synced
	lastBeat time.Time
	grown    int
	line     []byte // reused
	// stale says that the journal has missed an entry.
	stale   bool
	failure error
}

// Open starts a store, first writing the records that an earlier run left owing,
// which it returns.
func Open(path string, changed func(error)) (*Store, []*Record, error) {
	s, recovered, err := open(path, changed)
	if err == nil {
		go s.run()
	}
	return s, recovered, err
}

func open(path string, changed func(error)) (s *Store, recovered []*Record, err error) {
	s = &Store{path: path, changed: changed, epoch: time.Now(), stop: make(chan struct{}), stopped: make(chan struct{}), owed: make(map[string]entry)}
	if s.file, err = openLines(path); err != nil {
		return nil, nil, err
	}
	if s.file.regular() && filepath.Dir(path) != "/dev" {
		if recovered, err = s.recover(); err != nil {
			s.closeFiles()
			return nil, nil, err
		}
	}
	return s, recovered, nil
}

// recover takes the first free journal as ours, and takes over the debts of every
// journal that no running gateway holds.
func (s *Store) recover() (recovered []*Record, err error) {
	var others []*lineFile
	defer func() {
		for _, f := range others {
			if err == nil && !s.stale {
				err = os.Remove(f.Name())
			}
			f.Close()
		}
	}()
	for slot := range maxJournals {
		path := journalPath(s.path, slot)
		if _, err := os.Stat(path); s.journal != nil && err != nil {
			continue
		}
		f, err := claim(path)
		if err != nil {
			return nil, err
		} else if f == nil {
			continue
		}
		if s.journal == nil {
			s.journal, s.journalPath = f, path
		} else {
			others = append(others, f)
		}
		owed, err := unfinished(f)
		if err == nil {
			owed, err = dropWritten(owed, s.path)
		}
		if err != nil {
			return nil, fmt.Errorf("recovering %s: %w", path, err)
		}
		for _, r := range owed {
			if _, twice := s.owed[r.Call]; !twice {
				s.owed[r.Call], recovered = entry{Record: r}, append(recovered, r)
			}
		}
	}
	if s.journal == nil {
		return nil, fmt.Errorf("%d gateways already write to %s", maxJournals, s.path)
	}
	// The old journal stands until a new one holds its debts. Its clock is not ours.
	s.waiting, s.stale = slices.Clone(recovered), true
	s.maintain(time.Now())
	return recovered, nil
}

// Answered journals an answered call as it now stands.
func (s *Store) Answered(r *Record) {
	if s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.owe(r, time.Now())
	}
}

func (s *Store) owe(r *Record, now time.Time) {
	if s.journal != nil {
		e := entry{Clock: now.Sub(s.epoch).Milliseconds(), Record: r}
		s.owed[r.Call] = e
		s.note(e)
	}
}

// note appends to the journal. After a miss nothing more is added until it has been
// rewritten, so that it never claims more than it knows.
func (s *Store) note(e entry) {
	if !s.stale {
		s.line = e.appendLine(s.line[:0])
		s.stale, s.grown = s.journal.append(s.line) != nil, s.grown+len(s.line)
	}
}

// Ended writes a call's record. If the disk will not take it, it waits in memory
// and in the journal; the error says that there was no room even there.
func (s *Store) Ended(r *Record) error {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting) >= maxWaiting {
		delete(s.owed, r.Call)
		return fmt.Errorf("%d records are already waiting for the disk", maxWaiting)
	}
	if s.waiting = append(s.waiting, r); len(s.waiting) == 1 {
		s.fail(s.flush())
	}
	if !r.Answered {
		return nil
	}
	if len(s.waiting) > 0 {
		s.owe(r, time.Now())
	} else if s.journal != nil {
		s.owed[r.Call] = entry{Record: r}
	}
	return nil
}

// flush writes the waiting records, following the file's name if it has been rotated.
func (s *Store) flush() error {
	if len(s.waiting) > 0 && s.file.regular() && !s.file.isAt(s.path) {
		// If no new file can be had, the old one is still better than none.
		if file, err := openLines(s.path); err == nil {
			s.retired, s.file = append(s.retired, s.file), file
		}
	}
	for len(s.waiting) > 0 {
		r := s.waiting[0]
		s.line = append(r.appendJSON(s.line[:0]), '\n')
		if err := s.file.append(s.line); err != nil {
			return err
		}
		if s.waiting = s.waiting[1:]; r.Answered && s.journal != nil {
			s.written = append(s.written, r.Call)
		}
	}
	s.waiting = nil
	return nil
}

func (s *Store) fail(err error) {
	if err != nil && s.failure == nil {
		s.failure = err
		s.changed(err)
	}
}

// Err returns why records are not reaching the disk, or nil.
func (s *Store) Err() error {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failure
}

// Close makes everything durable, and removes the journal if it owes nothing.
func (s *Store) Close() error {
	if s == nil {
		return nil
	}
	close(s.stop)
	<-s.stopped
	s.maintain(time.Now())
	var err error
	if n := len(s.waiting); n > 0 {
		err = fmt.Errorf("%d records could not be written: %w", n, s.failure)
	}
	if s.journal != nil && len(s.owed) == 0 {
		err = errors.Join(err, os.Remove(s.journalPath))
	}
	s.closeFiles()
	return err
}

func (s *Store) closeFiles() {
	if s.file.Close(); s.journal != nil {
		s.journal.Close()
	}
}
