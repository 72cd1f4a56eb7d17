package tcp

import (
	"bytes"
	"io"
	"net"
	"testing"
	"time"
)

// rig is a running poller, and the owner of its tasks.
type rig struct {
	*Poller
	t *testing.T
}

func (r *rig) Panicked(err error) { r.t.Error(err) }

func start(t *testing.T) *rig {
	r := &rig{t: t}
	r.Poller = NewPoller(r)
	go r.Run()
	t.Cleanup(func() {
		r.Stop()
		<-r.Done()
		r.Close()
	})
	return r
}

func (r *rig) do(f func()) {
	done := make(chan struct{})
	r.Post(r, func() {
		defer close(done)
		f()
	})
	<-done
}

// accepted returns the two ends of a connection that the net package made.
func (r *rig) accepted(address string) (*Conn, net.Conn) {
	l, err := r.Listen(address)
	if err != nil {
		r.t.Skip(err)
	}
	conns := make(chan *Conn, 1)
	r.do(func() { l.Start(r, func(c *Conn, _ error) { conns <- c }) })
	defer r.do(l.Close)
	far, err := net.Dial("tcp", l.Addr.String())
	if err != nil {
		r.t.Fatal(err)
	}
	return r.pair(<-conns, far)
}

// adopted returns the two ends of a connection that the net package took.
func (r *rig) adopted(address string) (near *Conn, far net.Conn) {
	l, err := net.Listen("tcp", address)
	if err != nil {
		r.t.Skip(err)
	}
	defer l.Close()
	dialled, err := Dialer().Dial("tcp", l.Addr().String())
	if err == nil {
		r.do(func() { near, err = r.Adopt(dialled) })
	}
	if err == nil {
		far, err = l.Accept()
	}
	if err != nil {
		r.t.Fatal(err)
	}
	return r.pair(near, far)
}

func (r *rig) pair(near *Conn, far net.Conn) (*Conn, net.Conn) {
	far.SetDeadline(time.Now().Add(time.Minute))
	r.t.Cleanup(func() {
		r.do(near.Close)
		far.Close()
	})
	return near, far
}

func eachKind(t *testing.T, test func(t *testing.T, r *rig, near *Conn, far net.Conn)) {
	for name, connect := range map[string]func(*rig, string) (*Conn, net.Conn){"accepted": (*rig).accepted, "adopted": (*rig).adopted} {
		for _, address := range []string{"127.0.0.1:0", "[::1]:0"} {
			t.Run(name+" "+address, func(t *testing.T) {
				r := start(t)
				near, far := connect(r, address)
				test(t, r, near, far)
			})
		}
	}
}

func TestEchoToTheEnd(t *testing.T) {
	eachKind(t, func(t *testing.T, r *rig, near *Conn, far net.Conn) {
		if near.Local.String() != far.RemoteAddr().String() || near.Remote.String() != far.LocalAddr().String() {
			t.Errorf("%v to %v is known as %v to %v", far.RemoteAddr(), far.LocalAddr(), near.Local, near.Remote)
		}
		echo := func(data []byte, err error) {
			if err == io.EOF {
				near.CloseWrite()
			} else if err != nil || near.Write(data) != nil {
				t.Errorf("reading gave %v, or writing failed", err)
			}
		}
		r.do(func() {
			if err := near.Start(r, echo); err != nil {
				t.Error(err)
			}
		})
		said := bytes.Repeat([]byte("0123456789"), readSize/3)
		far.Write(said)
		far.(*net.TCPConn).CloseWrite()
		if heard, err := io.ReadAll(far); err != nil || !bytes.Equal(heard, said) {
			t.Errorf("%d bytes of %d came back, then %v", len(heard), len(said), err)
		}
	})
}

func TestAFarEndThatStopsReadingDoesNotHoldTheLoop(t *testing.T) {
	eachKind(t, func(t *testing.T, r *rig, near *Conn, _ net.Conn) {
		var err error
		r.do(func() {
			for data := make([]byte, 32<<10); err == nil; {
				err = near.Write(data)
			}
		})
		if err != ErrStalled {
			t.Errorf("got %v", err)
		}
	})
}

func TestEndlessTasksDoNotStarveTheSockets(t *testing.T) {
	r := start(t)
	near, far := r.accepted("127.0.0.1:0")
	var again func()
	again = func() { r.Post(r, again) }
	r.do(func() {
		again()
		_ = near.Start(r, func(data []byte, _ error) { _ = near.Write(data) }) // a failure shows below
	})
	far.Write([]byte{7})
	if _, err := far.Read(make([]byte, 1)); err != nil {
		t.Error(err)
	}
}
