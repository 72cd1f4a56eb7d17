//go:build linux && !portable

package tcp

import (
	"net"
	"testing"

	"golang.org/x/sys/unix"
)

func TestEveryConnectionHasItsOptions(t *testing.T) {
	eachKind(t, func(t *testing.T, r *rig, near *Conn, _ net.Conn) {
		r.do(func() { near.Mark(40) })
		mark := [3]int{unix.IPPROTO_IP, unix.IP_TOS, 40 << 2}
		if near.Local.Addr().Is6() {
			mark[0], mark[1] = unix.IPPROTO_IPV6, unix.IPV6_TCLASS
		}
		for _, o := range [][3]int{
			mark, {unix.IPPROTO_TCP, unix.TCP_NODELAY, 1}, {unix.SOL_SOCKET, unix.SO_KEEPALIVE, 1},
			{unix.IPPROTO_TCP, unix.TCP_KEEPIDLE, 15}, {unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, 5}, {unix.IPPROTO_TCP, unix.TCP_KEEPCNT, 4},
		} {
			if got, err := unix.GetsockoptInt(int(near.fd), o[0], o[1]); err != nil || got != o[2] {
				t.Errorf("option %d of level %d is %d (%v), want %d", o[1], o[0], got, err, o[2])
			}
		}
	})
}
