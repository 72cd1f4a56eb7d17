//go:build linux && !portable

package udp

import (
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tollgate-voip/tollgate/internal/rawsock"
)

// A Socket is a bound UDP socket. The owner serialises Send, Read and Close.
type Socket struct {
	fd    uintptr
	local netip.AddrPort
}

// Listen binds a socket. Port 0 takes any free one.
func Listen(local netip.AddrPort) (*Socket, error) {
	family := uintptr(unix.AF_INET6)
	if local.Addr().Is4() {
		family = unix.AF_INET
	}
	fd, _, errno := unix.RawSyscall(unix.SYS_SOCKET, family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if errno != 0 {
		return nil, os.NewSyscallError("socket", errno)
	}
	var addr rawsock.Addr
	size := addr.Set(local)
	if _, _, errno := unix.RawSyscall(unix.SYS_BIND, fd, uintptr(unsafe.Pointer(&addr)), size); errno != 0 {
		rawsock.Close(fd)
		return nil, os.NewSyscallError("bind", errno)
	}
	if local.Port() == 0 {
		local = netip.AddrPortFrom(local.Addr(), rawsock.Local(fd).Port())
	}
	// Without the kernel's stamps, Read falls back to the time of reading.
	rawsock.SetOption(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
	return &Socket{fd: fd, local: local}, nil
}

// Mark sets the DSCP of what the socket sends, as far as the system allows.
func (s *Socket) Mark(dscp uint8) { rawsock.Mark(s.fd, s.local.Addr(), dscp) }

// Addr returns the bound address.
func (s *Socket) Addr() netip.AddrPort { return s.local }

// Close closes the socket, which must not be in a Poller.
func (s *Socket) Close() { rawsock.Close(s.fd) }

// Send sends one datagram without waiting. One that the kernel will not take is
// lost, as it might be anywhere on its way.
func (s *Socket) Send(data []byte, to netip.AddrPort) {
	var addr rawsock.Addr
	size := addr.Set(to)
	syscall.RawSyscall6(unix.SYS_SENDTO, s.fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)),
		0, uintptr(unsafe.Pointer(&addr)), size)
}

type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// timestamp is the one control message that we ask for.
type timestamp struct {
	header unix.Cmsghdr
	time   unix.Timespec
}

// A Poller finds the sockets that have something to read, each known by a tag.
// Add and Remove are safe for concurrent use; Ready and Read belong to one
// goroutine.
type Poller[T any] struct {
	fd   int
	mu   sync.Mutex
	tags map[int32]T

	events    []unix.EpollEvent
	headers   [BatchSize]mmsghdr
	vectors   [BatchSize]unix.Iovec
	sources   [BatchSize]rawsock.Addr
	stamps    [BatchSize]timestamp
	buffers   [BatchSize][MaxDatagram]byte
	datagrams [BatchSize]Datagram
}

// NewPoller returns an empty Poller.
func NewPoller[T any]() (*Poller[T], error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	p := &Poller[T]{fd: fd, tags: make(map[int32]T)}
	for i := range p.headers {
		p.vectors[i].Base = &p.buffers[i][0]
		p.vectors[i].SetLen(MaxDatagram)
		h := &p.headers[i].header
		h.Name, h.Iov, h.Control = &p.sources[i][0], &p.vectors[i], (*byte)(unsafe.Pointer(&p.stamps[i]))
		h.SetIovlen(1)
		p.rearm(i)
	}
	return p, nil
}

// rearm restores the lengths that the kernel overwrites.
func (p *Poller[T]) rearm(i int) {
	p.headers[i].header.Namelen = unix.SizeofSockaddrInet6
	p.headers[i].header.SetControllen(int(unsafe.Sizeof(timestamp{})))
}

// Add starts watching s.
func (p *Poller[T]) Add(s *Socket, tag T) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.watch(unix.EPOLL_CTL_ADD, s); err != nil {
		return os.NewSyscallError("epoll_ctl", err)
	}
	p.tags[int32(s.fd)] = tag
	return nil
}

// watch asks to hear of each arrival once. Hearing of a socket for as long as it is
// readable would cost the kernel a second look at every one, each time.
func (p *Poller[T]) watch(operation int, s *Socket) error {
	return unix.EpollCtl(p.fd, operation, int(s.fd), &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: int32(s.fd)})
}

// Remove stops watching s.
func (p *Poller[T]) Remove(s *Socket) {
	p.mu.Lock()
	defer p.mu.Unlock()
	_ = unix.EpollCtl(p.fd, unix.EPOLL_CTL_DEL, int(s.fd), nil) // fails only if s was not added
	delete(p.tags, int32(s.fd))
}

// Ready appends the tags of the readable sockets to dst, without waiting. Each
// must then be Read.
func (p *Poller[T]) Ready(dst []T) []T {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.events) <= len(p.tags) {
		p.events = make([]unix.EpollEvent, 2*len(p.tags)+2)
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.fd), uintptr(unsafe.Pointer(&p.events[0])), uintptr(len(p.events)), 0, 0, 0)
	if errno != 0 {
		return dst // interrupted; the packets wait a tick
	}
	for _, e := range p.events[:n] {
		dst = append(dst, p.tags[e.Fd])
	}
	return dst
}

// Read returns the datagrams waiting on s, up to a batch.
func (p *Poller[T]) Read(s *Socket) []Datagram {
	n, _, errno := syscall.RawSyscall6(unix.SYS_RECVMMSG, s.fd, uintptr(unsafe.Pointer(&p.headers[0])), BatchSize, 0, 0, 0)
	if errno != 0 {
		return nil
	}
	if n == BatchSize { // there may be more, and this has it reported again
		_ = p.watch(unix.EPOLL_CTL_MOD, s)
	}
	got := p.datagrams[:0]
	for i := range int(n) {
		if m := &p.headers[i]; m.header.Flags&unix.MSG_TRUNC == 0 {
			d := Datagram{Data: p.buffers[i][:m.length], From: p.sources[i].Get()}
			if m.header.Controllen != 0 {
				d.Arrival = time.Unix(p.stamps[i].time.Unix())
			} else {
				d.Arrival = time.Now()
			}
			got = append(got, d)
		}
		p.rearm(i)
	}
	return got
}

// Close releases the Poller.
func (p *Poller[T]) Close() { unix.Close(p.fd) }
