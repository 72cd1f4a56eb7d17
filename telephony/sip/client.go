package sip

import (
	"errors"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/tollgate-voip/tollgate/internal/loop"
)

// The timers of RFC 3261 17.
const (
	t1              = 500 * time.Millisecond
	t2              = 4 * time.Second
	transactionTime = 64 * t1
)

// maxDatagram is the largest request that goes by UDP if TCP can be had (RFC 3261 18.1.1).
const maxDatagram = 1300

var errTimeout = errors.New("no response from the carrier")

// A responseFunc takes a request's responses, or the error that ended the wait for them.
type responseFunc func(*sip.Response, error)

type clientKey struct {
	branch string
	method sip.RequestMethod
}

// A clientTx sends one request until it is answered (RFC 3261 17.1). It passes on
// provisional responses, the first final one, and every 2xx to an INVITE (RFC 6026 7.2).
type clientTx struct {
	clientKey
	trunk   *trunk
	owner   loop.Owner
	request *sip.Request
	path    path
	respond responseFunc

	// wire is what was last sent: the request, or the ACK of its refusal.
	wire            []byte
	oversize        bool // it went by TCP only for its size
	heard, final    bool
	resend, timeout loop.Timer
}

func (t *trunk) via(p path, branch string) sip.Header {
	protocol := "SIP/2.0/UDP "
	if p.hop.TCP {
		protocol = "SIP/2.0/TCP "
	}
	return sip.NewHeader("Via", protocol+t.advertised(p.local).String()+";rport;branch="+branch)
}

func newBranch() string { return sip.RFC3261BranchMagicCookie + token() }

// transact starts a transaction. respond is never called before it returns.
func (t *trunk) transact(owner loop.Owner, request *sip.Request, p path, branch string, respond responseFunc) *clientTx {
	tx := &clientTx{clientKey: clientKey{branch, request.Method}, trunk: t, owner: owner, request: request, path: p, respond: respond}
	t.clients[tx.clientKey] = tx
	tx.expireIn(transactionTime)
	request.PrependHeader(t.via(p, branch))
	tx.wire = encode(request)
	// A CANCEL must go the way that its INVITE went.
	if len(tx.wire) > maxDatagram && !p.hop.TCP && !request.IsCancel() {
		tx.switchTransport(true)
	}
	tx.transmit(t1)
	return tx
}

func (tx *clientTx) switchTransport(tcp bool) {
	tx.oversize, tx.path.hop.TCP = tcp, tcp
	tx.request.ReplaceHeader(tx.trunk.via(tx.path, tx.branch))
	tx.wire = encode(tx.request)
}

func (tx *clientTx) transmit(interval time.Duration) {
	t := tx.trunk
	if err := t.send(tx.path.hop, tx.wire); err != nil {
		t.loop.Set(&tx.resend, 0, tx.owner, func() { tx.undelivered(err) })
	} else if !tx.path.hop.TCP { // timers A and E
		next := 2 * interval
		if tx.method != sip.INVITE {
			next = min(next, t2)
		}
		t.loop.Set(&tx.resend, interval, tx.owner, func() { tx.transmit(next) })
	}
}

func (tx *clientTx) undelivered(err error) {
	if tx.oversize {
		tx.switchTransport(false)
		tx.transmit(t1)
		return
	}
	tx.end(err)
}

// Unreachable implements transport.Receiver.
func (t *trunk) Unreachable(address netip.AddrPort, err error) {
	t.loop.Input(func() {
		for _, tx := range t.clients {
			if hop := tx.path.hop; hop.TCP && (hop.Addr == address || hop.Reuse == address) && !tx.heard {
				t.loop.Do(tx.owner, func() { tx.undelivered(err) })
			}
		}
	})
}

func (tx *clientTx) expireIn(d time.Duration) {
	tx.trunk.loop.Set(&tx.timeout, d, tx.owner, func() { tx.end(errTimeout) })
}

// end forgets the transaction, and reports err if that was still unanswered.
func (tx *clientTx) end(err error) {
	tx.resend.Stop()
	tx.timeout.Stop()
	remove(&tx.trunk.clients, tx.clientKey)
	if !tx.final {
		tx.final = true
		if !tx.heard {
			tx.trunk.carrier.passOver(tx.path.hop.Addr.Addr())
		}
		tx.respond(nil, err)
	}
}

func (tx *clientTx) receive(response *sip.Response) {
	repeated := tx.final
	tx.heard, tx.final = true, tx.final || !response.IsProvisional()
	switch {
	case tx.method != sip.INVITE:
		if tx.final {
			tx.end(nil)
			tx.respond(response, nil)
		}
		return
	case tx.final && !repeated: // timers D and M
		tx.expireIn(transactionTime)
		tx.wire = nil
	}
	tx.resend.Stop()
	if response.StatusCode >= 300 {
		if !repeated {
			ack := tx.sibling(sip.ACK, response.To().Value())
			ack.PrependHeader(tx.trunk.via(tx.path, tx.branch))
			tx.wire = encode(ack)
		}
		if tx.wire != nil {
			_ = tx.trunk.send(tx.path.hop, tx.wire) // if it is lost, the refusal comes again
		}
	}
	if !repeated || response.IsSuccess() {
		tx.respond(response, nil)
	}
}

// sibling returns a CANCEL or an ACK that belongs to this INVITE (RFC 3261 9.1, 17.1.1.3).
func (tx *clientTx) sibling(method sip.RequestMethod, to string) *sip.Request {
	r := sip.NewRequest(method, tx.request.Recipient)
	for _, name := range []string{"Route", "Max-Forwards", "From", "Call-ID"} {
		sip.CopyHeaders(name, tx.request, r)
	}
	add(r, "To", to)
	r.AppendHeader(&sip.CSeqHeader{SeqNo: tx.request.CSeq().SeqNo, MethodName: method})
	return r
}
