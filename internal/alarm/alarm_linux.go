//go:build linux && !portable

package alarm

import (
	"errors"
	"os"
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A timerFile is a timerfd. Go's own timers are up to a millisecond late, or several
// during a collection, and each wakes two more threads than the one that is needed.
type timerFile struct {
	file  *os.File
	raw   syscall.RawConn
	until time.Time
	due   func(fd uintptr) bool // made once, so that Sleep allocates nothing
}

func kernelAlarm() Alarm {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil
	}
	t := &timerFile{file: os.NewFile(uintptr(fd), "timerfd")}
	if t.file.SetReadDeadline(time.Time{}) != nil { // Go's poller would not take it
		t.file.Close()
		return nil
	}
	t.raw, _ = t.file.SyscallConn() // which fails only for a nil file
	t.due = t.arm
	return t
}

// backstop is late enough that Go, which rounds its waits, does not wake early for it.
const backstop = 2 * time.Millisecond

func (t *timerFile) Sleep(until time.Time) bool {
	t.until = until
	// Go looks at files only on a thread that has nothing to run, and one alone may never.
	var deadline time.Time
	if runtime.GOMAXPROCS(0) == 1 {
		deadline = until.Add(backstop)
	}
	t.file.SetReadDeadline(deadline)
	err := t.raw.Read(t.due)
	return err == nil || errors.Is(err, os.ErrDeadlineExceeded)
}

// arm sets the timer for the time that is left, and reports whether there is none.
func (t *timerFile) arm(fd uintptr) bool {
	left := time.Until(t.until)
	if left > 0 {
		spec := unix.ItimerSpec{Value: unix.NsecToTimespec(left.Nanoseconds())}
		unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, fd, 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
	}
	return left <= 0
}

func (t *timerFile) Close() { t.file.Close() }
