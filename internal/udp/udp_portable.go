//go:build !linux || portable

package udp

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/tollgate-voip/tollgate/internal/netutil"
)

// A Socket is a bound UDP socket. The owner serialises Send, Read and Close.
type Socket struct {
	conn *net.UDPConn
	// The reading goroutine writes queue, dropping what does not fit, and
	// closes done when it ends.
	queue chan Datagram
	done  chan struct{}
}

// Listen binds a socket. Port 0 takes any free one.
func Listen(local netip.AddrPort) (*Socket, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(local))
	if err != nil {
		return nil, err
	}
	s := &Socket{conn: conn, queue: make(chan Datagram, 8*BatchSize), done: make(chan struct{})}
	go s.read()
	return s, nil
}

func (s *Socket) read() {
	defer close(s.done)
	buf := make([]byte, MaxDatagram+1)
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil || n > MaxDatagram {
			continue
		}
		select {
		case s.queue <- Datagram{bytes.Clone(buf[:n]), netutil.Unmap(from), time.Now()}:
		default:
		}
	}
}

// Addr returns the bound address.
func (s *Socket) Addr() netip.AddrPort { return netutil.Plain(s.conn.LocalAddr()) }

// Mark sets the DSCP of what the socket sends, as far as the system allows.
func (s *Socket) Mark(dscp uint8) { netutil.Mark(s.conn, dscp) }

// Close closes the socket, which must not be in a Poller.
func (s *Socket) Close() {
	s.conn.Close()
	<-s.done
}

// Send sends one datagram. One that the system will not take is lost, as it
// might be anywhere on its way.
func (s *Socket) Send(data []byte, to netip.AddrPort) { _, _ = s.conn.WriteToUDPAddrPort(data, to) }

// A Poller finds the sockets that have something to read, each known by a tag.
// Add and Remove are safe for concurrent use; Ready and Read belong to one
// goroutine.
type Poller[T any] struct {
	mu        sync.Mutex
	tags      map[*Socket]T
	datagrams [BatchSize]Datagram
}

// NewPoller returns an empty Poller.
func NewPoller[T any]() (*Poller[T], error) { return &Poller[T]{tags: make(map[*Socket]T)}, nil }

// Add starts watching s.
func (p *Poller[T]) Add(s *Socket, tag T) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.tags[s] = tag
	return nil
}

// Remove stops watching s.
func (p *Poller[T]) Remove(s *Socket) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.tags, s)
}

// Ready appends the tags of the readable sockets to dst, without waiting.
func (p *Poller[T]) Ready(dst []T) []T {
	p.mu.Lock()
	defer p.mu.Unlock()
	for s, tag := range p.tags {
		if len(s.queue) > 0 {
			dst = append(dst, tag)
		}
	}
	return dst
}

// Read returns the datagrams waiting on s, up to a batch.
func (p *Poller[T]) Read(s *Socket) []Datagram {
	got := p.datagrams[:min(len(s.queue), BatchSize)]
	for i := range got {
		got[i] = <-s.queue
	}
	return got
}

// Close releases the Poller.
func (p *Poller[T]) Close() {}
