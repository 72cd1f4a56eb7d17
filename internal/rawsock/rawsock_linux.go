// Package rawsock holds the Linux system calls that the fast paths of udp and tcp
// share. They are for sockets that never block, so the scheduler is not told of them.
package rawsock

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// An Addr holds a sockaddr_in or a sockaddr_in6: the family in host order, the
// port, and then the address at offset 4 or 8.
type Addr [unix.SizeofSockaddrInet6]byte

// Set stores an address, and returns the size that it takes.
func (a *Addr) Set(to netip.AddrPort) (size uintptr) {
	binary.BigEndian.PutUint16(a[2:], to.Port())
	if to.Addr().Is4() {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET)
		*(*[4]byte)(a[4:]) = to.Addr().As4()
		return unix.SizeofSockaddrInet4
	}
	binary.NativeEndian.PutUint16(a[:], unix.AF_INET6)
	*(*[16]byte)(a[8:]) = to.Addr().As16()
	return unix.SizeofSockaddrInet6
}

// Get returns the address: IPv4 as such, even from a dual-stack socket.
func (a *Addr) Get() netip.AddrPort {
	port := binary.BigEndian.Uint16(a[2:])
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(a[4:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(a[8:])).Unmap(), port)
}

// Local returns the address of an open socket.
func Local(fd uintptr) netip.AddrPort {
	var a Addr
	size := uint32(len(a))
	unix.RawSyscall(unix.SYS_GETSOCKNAME, fd, uintptr(unsafe.Pointer(&a)), uintptr(unsafe.Pointer(&size)))
	return a.Get()
}

// SetOption sets an option that the socket can do without.
func SetOption(fd, level, option uintptr, value int32) {
	unix.RawSyscall6(unix.SYS_SETSOCKOPT, fd, level, option, uintptr(unsafe.Pointer(&value)), unsafe.Sizeof(value), 0)
}

// Mark sets the DSCP of what a socket sends from a local address.
func Mark(fd uintptr, local netip.Addr, dscp uint8) {
	switch {
	case dscp == 0:
	case local.Is4():
		SetOption(fd, unix.IPPROTO_IP, unix.IP_TOS, int32(dscp)<<2)
	default:
		SetOption(fd, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, int32(dscp)<<2)
	}
}

// Close closes a socket.
func Close(fd uintptr) { unix.RawSyscall(unix.SYS_CLOSE, fd, 0, 0) }
