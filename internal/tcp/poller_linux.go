//go:build linux && !portable

package tcp

import (
	"net"
	"os"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tollgate-voip/tollgate/internal/loop"
)

// A Poller is a loop that also waits for sockets.
//
// None of its sockets blocks, so their system calls are raw: telling the scheduler of
// one wakes its monitor thread, which costs more than the call.
type Poller struct {
	*loop.Loop
	// err says why there is no epoll set. The loop then runs with no sockets.
	err error
	fd  uintptr
	// file is fd as Go's own poller knows it, so that waiting takes no thread.
	file    *os.File
	raw     syscall.RawConn
	roused  atomic.Bool
	yielded time.Time
	watched map[int32]watcher

	events [32]unix.EpollEvent
	buffer [readSize]byte
}

// A watcher is told when its socket can be read.
type watcher struct {
	owner loop.Owner
	ready func()
}

// NewPoller returns a poller whose loop is not yet running.
func NewPoller(root loop.Owner) *Poller {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return &Poller{Loop: loop.New(root), err: os.NewSyscallError("epoll_create1", err)}
	}
	_ = unix.SetNonblock(fd, true) // a failure shows below
	p := &Poller{fd: uintptr(fd), file: os.NewFile(uintptr(fd), "epoll"), watched: make(map[int32]watcher)}
	if err := p.file.SetReadDeadline(time.Time{}); err != nil {
		p.file.Close()
		return &Poller{Loop: loop.New(root), err: err}
	}
	p.raw, _ = p.file.SyscallConn() // which fails only for a nil file
	p.Loop = loop.NewWith(root, p)
	return p
}

// Close releases the poller, once its loop is done.
func (p *Poller) Close() { p.file.Close() }

// Rouse implements loop.Waiter. A deadline in the past ends a wait with no system call.
func (p *Poller) Rouse() {
	if !p.roused.Swap(true) {
		p.file.SetReadDeadline(time.Unix(1, 0))
	}
}

// Wait implements loop.Waiter.
func (p *Poller) Wait() {
	n, polls := 0, 0
	poll := func(uintptr) bool {
		polls++
		got, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, p.fd, uintptr(unsafe.Pointer(&p.events)), uintptr(len(p.events)), 0, 0, 0)
		if errno == 0 {
			n = int(got)
		}
		return n > 0 || errno != 0
	}
	if p.raw.Read(poll) != nil {
		p.file.SetReadDeadline(time.Time{})
		p.roused.Store(false)
		poll(p.fd) // so that a stream of tasks does not starve the sockets
		polls--
	}
	if polls > 1 { // it slept
		p.yielded = time.Now()
	}
	p.yield()
	// A socket may be closed, and its number used again, before its turn. The new one then finds nothing to read.
	for _, e := range p.events[:n] {
		if w, ok := p.watched[e.Fd]; ok {
			p.Do(w.owner, w.ready)
			p.yield()
		}
	}
}

// maxRun is the longest that the loop works without letting the scheduler know.
const maxRun = time.Millisecond

// yield has another thread take over Go's poller, and with it the frame clock's alarm.
// Raw system calls do not, so a flood would hold up every call's audio.
func (p *Poller) yield() {
	if time.Since(p.yielded) > maxRun {
		runtime.Gosched()
		p.yielded = time.Now()
	}
}

func (p *Poller) watch(fd uintptr, w watcher) error {
	if p.err != nil {
		return p.err
	}
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}
	if _, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_CTL, p.fd, unix.EPOLL_CTL_ADD, fd, uintptr(unsafe.Pointer(&event)), 0, 0); errno != 0 {
		return os.NewSyscallError("epoll_ctl", errno)
	}
	p.watched[int32(fd)] = w
	return nil
}

func (p *Poller) unwatch(fd uintptr) {
	if _, ok := p.watched[int32(fd)]; ok {
		unix.RawSyscall6(unix.SYS_EPOLL_CTL, p.fd, unix.EPOLL_CTL_DEL, fd, 0, 0, 0)
		delete(p.watched, int32(fd))
	}
}

// detach takes a socket away from the net package.
func detach(socket interface {
	syscall.Conn
	Close() error
}) (uintptr, error) {
	defer socket.Close()
	raw, err := socket.SyscallConn()
	if err != nil {
		return 0, err
	}
	fd, dupErr := 0, net.ErrClosed
	_ = raw.Control(func(old uintptr) { fd, dupErr = unix.FcntlInt(old, unix.F_DUPFD_CLOEXEC, 0) })
	return uintptr(fd), os.NewSyscallError("dup", dupErr)
}
