// Package tcp is an event loop's view of TCP: connections whose input comes as calls
// on the loop, and whose writes do not wait.
//
// Linux uses epoll, and no goroutine but the loop's. Other systems, and Linux under
// the build tag portable, use the net package.
//
// Listen and Dialer are safe for concurrent use. The rest belongs to the loop.
package tcp

import (
	"context"
	"errors"
	"net"
	"time"
)

const (
	// readSize is the most that is taken from one connection before the others have a turn.
	readSize = 4096
	// acceptPause follows a failure to accept: descriptors are used up, most likely.
	acceptPause = 50 * time.Millisecond
)

// ErrStalled is the error of a write that the system's buffer has no room for.
var ErrStalled = errors.New("the far end has stopped reading")

// keepAlive notices a far end that has vanished within about 35 s.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: 15 * time.Second, Interval: 5 * time.Second, Count: 4}

// Dialer returns a dialer for connections that Poller.Adopt is to take.
func Dialer() *net.Dialer { return &net.Dialer{KeepAliveConfig: keepAlive} }

func listen(address string) (*net.TCPListener, error) {
	config := net.ListenConfig{KeepAliveConfig: keepAlive}
	config.SetMultipathTCP(false) // which no H.323 equipment speaks
	l, err := config.Listen(context.Background(), "tcp", address)
	if err != nil {
		return nil, err
	}
	return l.(*net.TCPListener), nil
}
