// Package udp is the frame clock's view of the network: sockets that are read
// when the clock asks, not by a goroutine each.
//
// Linux uses epoll, recvmmsg and the kernel's arrival times. Other systems, and
// Linux under the build tag portable, use the net package.
package udp

import (
	"net/netip"
	"time"
)

// MaxDatagram is the largest datagram that is read; longer ones are dropped.
// 120 ms of G.711 with a redundant copy of it still fits.
const MaxDatagram = 2048

// BatchSize is the most datagrams taken from one socket in one Read. At one
// Read a tick it limits a socket to 1600 packets a second, so a flood costs the
// other calls little.
const BatchSize = 16

// A Datagram is one received packet.
type Datagram struct {
	Data    []byte // valid until the Poller's next Read
	From    netip.AddrPort
	Arrival time.Time // to be compared by its wall clock reading
}
