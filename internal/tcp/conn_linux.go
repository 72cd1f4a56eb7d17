//go:build linux && !portable

package tcp

import (
	"io"
	"net"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/internal/netutil"
	"github.com/tollgate-voip/tollgate/internal/rawsock"
)

// A Conn is a TCP connection.
type Conn struct {
	Local, Remote netip.AddrPort

	poller *Poller
	fd     uintptr
	closed bool
}

// Adopt takes over a connection that Dialer made, or else closes it.
func (p *Poller) Adopt(conn net.Conn) (*Conn, error) {
	local, remote := netutil.Plain(conn.LocalAddr()), netutil.Plain(conn.RemoteAddr())
	fd, err := detach(conn.(*net.TCPConn))
	if err != nil {
		return nil, err
	}
	return &Conn{Local: local, Remote: remote, poller: p, fd: fd}, nil
}

// Mark sets the DSCP of what the connection sends, as far as the system allows.
func (c *Conn) Mark(dscp uint8) { rawsock.Mark(c.fd, c.Local.Addr(), dscp) }

// Start gives receive the data as it comes, valid only during the call, and in the
// end an error.
func (c *Conn) Start(owner loop.Owner, receive func(data []byte, err error)) error {
	p := c.poller
	return p.watch(c.fd, watcher{owner, func() {
		n, _, errno := unix.RawSyscall(unix.SYS_READ, c.fd, uintptr(unsafe.Pointer(&p.buffer)), readSize)
		switch {
		case errno == unix.EAGAIN, errno == unix.EINTR:
		case errno != 0:
			p.unwatch(c.fd)
			receive(nil, os.NewSyscallError("read", errno))
		case n == 0:
			p.unwatch(c.fd)
			receive(nil, io.EOF)
		default:
			receive(p.buffer[:n], nil)
		}
	}})
}

// Write sends data. After an error, part of it may have gone.
func (c *Conn) Write(data []byte) error {
	if c.closed {
		return net.ErrClosed
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, c.fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)), unix.MSG_NOSIGNAL, 0, 0)
	switch {
	case errno != 0 && errno != unix.EAGAIN:
		return os.NewSyscallError("write", errno)
	case int(n) != len(data):
		return ErrStalled
	}
	return nil
}

// CloseWrite ends our side, and reports whether it could.
func (c *Conn) CloseWrite() bool {
	if c.closed {
		return false
	}
	_, _, errno := unix.RawSyscall(unix.SYS_SHUTDOWN, c.fd, unix.SHUT_WR, 0)
	return errno == 0
}

// Close ends the connection and its input. It may be called twice.
func (c *Conn) Close() {
	if !c.closed {
		c.closed = true
		c.poller.unwatch(c.fd)
		rawsock.Close(c.fd)
	}
}
