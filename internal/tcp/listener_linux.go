//go:build linux && !portable

package tcp

import (
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/internal/netutil"
	"github.com/tollgate-voip/tollgate/internal/rawsock"
)

// A Listener is a listening socket.
type Listener struct {
	Addr netip.AddrPort

	poller *Poller
	fd     uintptr
	pause  loop.Timer
	closed bool
}

// Listen binds a host and port.
func (p *Poller) Listen(address string) (*Listener, error) {
	if p.err != nil {
		return nil, p.err
	}
	l, err := listen(address)
	if err != nil {
		return nil, err
	}
	bound := netutil.Plain(l.Addr())
	fd, err := detach(l)
	if err != nil {
		return nil, err
	}
	// Each connection inherits these.
	rawsock.SetOption(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1)
	rawsock.SetOption(fd, unix.SOL_SOCKET, unix.SO_KEEPALIVE, 1)
	rawsock.SetOption(fd, unix.IPPROTO_TCP, unix.TCP_KEEPIDLE, int32(keepAlive.Idle.Seconds()))
	rawsock.SetOption(fd, unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, int32(keepAlive.Interval.Seconds()))
	rawsock.SetOption(fd, unix.IPPROTO_TCP, unix.TCP_KEEPCNT, int32(keepAlive.Count))
	return &Listener{Addr: bound, poller: p, fd: fd}, nil
}

// Start gives accepted each connection. After an error it pauses, and carries on.
func (l *Listener) Start(owner loop.Owner, accepted func(*Conn, error)) {
	failed := func(err error) {
		l.poller.unwatch(l.fd)
		l.poller.Set(&l.pause, acceptPause, owner, func() { l.Start(owner, accepted) })
		accepted(nil, err)
	}
	err := l.poller.watch(l.fd, watcher{owner, func() {
		switch conn, errno := l.accept(); errno {
		case 0:
			accepted(conn, nil)
		case unix.EAGAIN, unix.EINTR, unix.ECONNABORTED:
		default:
			failed(os.NewSyscallError("accept", errno))
		}
	}})
	if err != nil {
		failed(err)
	}
}

func (l *Listener) accept() (*Conn, unix.Errno) {
	var remote rawsock.Addr
	size := uint32(len(remote))
	fd, _, errno := unix.RawSyscall6(unix.SYS_ACCEPT4, l.fd, uintptr(unsafe.Pointer(&remote)), uintptr(unsafe.Pointer(&size)), unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0, 0)
	if errno != 0 {
		return nil, errno
	}
	c := &Conn{Local: l.Addr, Remote: remote.Get(), poller: l.poller, fd: fd}
	if l.Addr.Addr().IsUnspecified() {
		c.Local = rawsock.Local(fd)
	}
	return c, 0
}

// Close stops listening. It may be called twice.
func (l *Listener) Close() {
	if !l.closed {
		l.closed = true
		l.pause.Stop()
		l.poller.unwatch(l.fd)
		rawsock.Close(l.fd)
	}
}
