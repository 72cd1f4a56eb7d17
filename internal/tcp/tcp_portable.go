//go:build !linux || portable

package tcp

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/internal/netutil"
)

// writeTime is how long a far end that has stopped reading may hold up the loop, once.
const writeTime = 200 * time.Millisecond

// A Poller is a loop that also waits for sockets, here on a goroutine each.
type Poller struct {
	*loop.Loop
	readers sync.WaitGroup
}

// NewPoller returns a poller whose loop is not yet running.
func NewPoller(root loop.Owner) *Poller { return &Poller{Loop: loop.New(root)} }

// Close releases the poller, once its sockets are closed and its loop is done.
func (p *Poller) Close() { p.readers.Wait() }

// await runs f on the loop, unless that has stopped, and waits for it.
func (p *Poller) await(owner loop.Owner, f func()) {
	done := make(chan struct{})
	posted := p.Post(owner, func() {
		defer close(done)
		f()
	})
	if posted {
		<-done
	}
}

// A Conn is a TCP connection.
type Conn struct {
	Local, Remote netip.AddrPort

	poller *Poller
	conn   *net.TCPConn
	closed bool
}

// Adopt takes over a connection that Dialer made, or else closes it.
func (p *Poller) Adopt(conn net.Conn) (*Conn, error) { return p.wrap(conn), nil }

func (p *Poller) wrap(conn net.Conn) *Conn {
	return &Conn{Local: netutil.Plain(conn.LocalAddr()), Remote: netutil.Plain(conn.RemoteAddr()), poller: p, conn: conn.(*net.TCPConn)}
}

// Mark sets the DSCP of what the connection sends, as far as the system allows.
func (c *Conn) Mark(dscp uint8) { netutil.Mark(c.conn, dscp) }

// Start gives receive the data as it comes, valid only during the call, and in the
// end an error.
func (c *Conn) Start(owner loop.Owner, receive func(data []byte, err error)) error {
	c.poller.readers.Go(func() {
		buffer := make([]byte, readSize)
		for err := error(nil); err == nil; {
			var n int
			n, err = c.conn.Read(buffer)
			c.poller.await(owner, func() {
				if !c.closed {
					receive(buffer[:n], err)
				}
			})
		}
	})
	return nil
}

// Write sends data. After an error, part of it may have gone.
func (c *Conn) Write(data []byte) error {
	c.conn.SetWriteDeadline(time.Now().Add(writeTime))
	_, err := c.conn.Write(data)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return ErrStalled
	}
	return err
}

// CloseWrite ends our side, and reports whether it could.
func (c *Conn) CloseWrite() bool { return c.conn.CloseWrite() == nil }

// Close ends the connection and its input. It may be called twice.
func (c *Conn) Close() {
	c.closed = true
	c.conn.Close()
}

// A Listener is a listening socket.
type Listener struct {
	Addr netip.AddrPort

	poller   *Poller
	listener net.Listener
	closed   bool
}

// Listen binds a host and port.
func (p *Poller) Listen(address string) (*Listener, error) {
	l, err := listen(address)
	if err != nil {
		return nil, err
	}
	return &Listener{Addr: netutil.Plain(l.Addr()), poller: p, listener: l}, nil
}

// Start gives accepted each connection. After an error it pauses, and carries on.
func (l *Listener) Start(owner loop.Owner, accepted func(*Conn, error)) {
	l.poller.readers.Go(func() {
		for open := true; open; {
			conn, err := l.listener.Accept()
			open = false
			l.poller.await(owner, func() {
				if open = !l.closed; open && err == nil {
					accepted(l.poller.wrap(conn), nil)
				} else if open {
					accepted(nil, err)
				}
			})
			if open && err != nil {
				time.Sleep(acceptPause)
			} else if !open && err == nil {
				conn.Close()
			}
		}
	})
}

// Close stops listening. It may be called twice.
func (l *Listener) Close() {
	l.closed = true
	l.listener.Close()
}
