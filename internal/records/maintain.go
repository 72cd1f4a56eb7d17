package records

import (
	"errors"
	"os"
	"path/filepath"
	"time"
)

func (s *Store) run() {
	defer close(s.stopped)
	ticker := time.NewTicker(syncInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.maintain(time.Now())
		case <-s.stop:
			return
		}
	}
}

// maintain retries what failed and makes what was written durable. The journal lets
// go of a call only after its record is synced. Syncing is done without the lock,
// so that no call waits for the disk.
func (s *Store) maintain(now time.Time) {
	s.mu.Lock()
	err := s.flush()
	written, retired, file, dirty := s.written, s.retired, s.file, s.file.dirty
	s.written, s.retired, file.dirty = nil, nil, false
	s.mu.Unlock()

	var syncErr error
	for _, f := range retired {
		syncErr = errors.Join(syncErr, f.sync(), f.Close())
	}
	if dirty {
		syncErr = errors.Join(syncErr, file.sync())
	}

	s.mu.Lock()
	if syncErr != nil {
		s.written, file.dirty, written = append(written, s.written...), true, nil
	}
	err = errors.Join(err, syncErr, s.updateJournal(written, now))
	journal := s.journal
	if dirty = journal != nil && journal.dirty; dirty {
		journal.dirty = false
	}
	if s.fail(err); err == nil && s.failure != nil && len(s.waiting) == 0 {
		s.failure = nil
		s.changed(nil)
	}
	s.mu.Unlock()
	if dirty {
		_ = journal.sync() // a disk that fails this fails the records too, and that is reported
	}
}

func (s *Store) updateJournal(done []string, now time.Time) error {
	if s.journal == nil {
		return nil
	}
	for _, id := range done {
		delete(s.owed, id)
	}
	e := entry{Clock: now.Sub(s.epoch).Milliseconds(), Done: done}
	if len(done) > 0 || len(s.owed) > 0 && now.Sub(s.lastBeat) >= heartbeat-syncInterval/2 {
		s.lastBeat = now
		s.note(e)
	}
	if s.stale || s.grown > compactSize {
		return s.rewriteJournal(e.Clock)
	}
	return nil
}

// rewriteJournal replaces the journal with one that holds only what is owed.
func (s *Store) rewriteJournal(clock int64) error {
	var lines []byte
	for _, e := range s.owed {
		lines = e.appendLine(lines)
	}
	if len(lines) > 0 {
		lines = entry{Clock: clock}.appendLine(lines)
	}
	temporary := s.journalPath + ".new"
	_ = os.Remove(temporary) // left by a crash, if it is there
	f, err := openLines(temporary)
	if err != nil {
		return err
	}
	tryLock(f.File)
	if err = errors.Join(f.append(lines), f.sync()); err == nil {
		err = os.Rename(temporary, s.journalPath)
	}
	if err != nil {
		return errors.Join(err, f.Close(), os.Remove(temporary))
	}
	s.journal.Close()
	s.journal, s.stale, s.grown = f, false, 0
	if dir, err := os.Open(filepath.Dir(s.path)); err == nil { // the new name must last too
		_ = dir.Sync()
		dir.Close()
	}
	return nil
}
