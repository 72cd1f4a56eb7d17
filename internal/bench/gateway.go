//go:build linux

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/tollgate-voip/tollgate/call"
	"github.com/tollgate-voip/tollgate/h225"
	"github.com/tollgate-voip/tollgate/h245"
	"github.com/tollgate-voip/tollgate/internal/admin"
	"github.com/tollgate-voip/tollgate/media/codec"
)

// Everything that is not an address is as it is by default: playout, tone detection,
// the log and the journalled records are all on.
const configuration = `
h323.listen = %q
admin = {listen = "", socket = %q}
records.path = %q
line = [{name = "carrier", type = "sip", listen = "127.0.0.1:0", address = %q}]
route = [{prefix = "5", to = "carrier"}, {prefix = "6", to = "exchange"}]
`

// gateway is tollgate as a relay, with the signalling of its phones and its carrier.
type gateway struct {
	program *process
	address string
	admin   admin.Client
	carrier *net.UDPConn
	phones  []net.Conn

	// full says that it has refused a call, as it does in overload.
	full bool

	// What observe last saw.
	lateTicks, lateFrames float64
	clocks                []int
}

func startGateway(prefix ...string) *gateway {
	dir := scratch()
	g := &gateway{address: freeAddress(), carrier: listenUDP(), admin: admin.Client{Socket: dir + "/admin"}}
	check(os.WriteFile(dir+"/config", fmt.Appendf(nil, configuration, g.address, g.admin.Socket, dir+"/calls", g.carrier.LocalAddr()), 0o600))
	g.program = startProcess(dir, nil, append(prefix, *tollgate, "serve", "--config", dir+"/config")...)
	g.program.await(func() bool {
		_, err := g.admin.Status()
		return err == nil
	})
	return g
}

func (g *gateway) process() *process { return g.program }

func (g *gateway) stop() {
	g.program.stop()
	g.carrier.Close()
	for _, conn := range g.phones {
		conn.Close()
	}
}

// observe watches the frame clocks, and takes a profile if one is wanted, until the
// function that it returns is called.
func (g *gateway) observe(name string) (done func()) {
	before, err := g.admin.Status()
	check(err)
	saved := make(chan struct{})
	go func() {
		defer close(saved)
		if *profile != "" {
			g.saveProfile("heap?gc=1", name+".heap")
			g.saveProfile(fmt.Sprintf("profile?seconds=%.0f", window.Seconds()), name+".prof")
		}
	}()
	return func() {
		after, err := g.admin.Status()
		check(err)
		g.lateTicks, g.clocks = float64(after.LateTicks-before.LateTicks)/float64(after.Ticks-before.Ticks), after.Clocks
		g.lateFrames = float64(after.LateFrames-before.LateFrames) / float64(after.Frames-before.Frames)
		<-saved
	}
}

func (g *gateway) saveProfile(page, name string) {
	client := http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		return net.Dial("unix", g.admin.Socket)
	}}}
	response, err := client.Get("http://localhost/debug/pprof/" + page)
	check(err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	check(err)
	check(os.WriteFile(filepath.Join(*profile, name), data, 0o644))
}

// join places a fast-start call that leaves H.245 unanswered, and answers it as the carrier.
func (g *gateway) join(phone, line *end) {
	conn, err := net.Dial("tcp", g.address)
	check(err)
	g.phones = append(g.phones, conn)
	session := h245.NewSession(h245.Config{
		Codecs: []*codec.Codec{phone.codec}, PacketTime: func(*codec.Codec) time.Duration { return phone.packetTime() }, RTP: phone.socket.Addr(),
	})
	setup := call.Setup{From: call.Number{Digits: "1000"}, To: call.Number{Digits: "5551234"}, Complete: true}
	c, err := h225.Place(h225.Options{}, h225.NewIdentity(), setup, h225.Control{Tunnelling: true, FastStart: session.OfferFastStart()}, time.Now())
	check(err)
	_, err = conn.Write(h225.AppendFrame(nil, c.Output()[0]))
	check(err)
	if g.full = !g.answer(line); g.full {
		return
	}
	conn.SetDeadline(time.Now().Add(10 * time.Second))
	for r := bufio.NewReader(conn); !c.Answered(); {
		frame, err := h225.ReadFrame(r)
		check(err)
		if control := c.Receive(frame, time.Now()).Control; control != nil && control.FastStart != nil {
			session.TakeFastStart(control.FastStart, time.Now())
		}
	}
	phone.to = session.Media().RTP
}

// answer reports false if no call comes.
func (g *gateway) answer(line *end) bool {
	g.carrier.SetDeadline(time.Now().Add(5 * time.Second))
	for buf := make([]byte, 4096); ; {
		n, from, err := g.carrier.ReadFromUDPAddrPort(buf)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return false
		}
		check(err)
		m, err := sip.ParseMessage(buf[:n])
		check(err)
		if invite, ok := m.(*sip.Request); ok && invite.IsInvite() {
			response := sip.NewSDPResponseFromRequest(invite, []byte(describe(line)))
			response.AppendHeader(sip.NewHeader("Contact", fmt.Sprintf("<sip:%v>", g.carrier.LocalAddr())))
			_, err = g.carrier.WriteToUDPAddrPort([]byte(response.String()), from)
			check(err)
			line.to = mediaAddress(string(invite.Body()))
			return true
		}
	}
}

func describe(e *end) string {
	return fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio %d RTP/AVP %d\r\na=rtpmap:%[2]d %s/8000\r\na=ptime:%d\r\n",
		e.socket.Addr().Port(), e.codec.PayloadType(), e.codec.Encoding(), e.packetTime().Milliseconds())
}

var audioPort = regexp.MustCompile(`m=audio (\d+)`)

func mediaAddress(sdp string) netip.AddrPort {
	m := audioPort.FindStringSubmatch(sdp)
	if m == nil {
		check(fmt.Errorf("no audio in %q", sdp))
	}
	port, _ := strconv.Atoi(m[1])
	return netip.AddrPortFrom(loopback, uint16(port))
}
