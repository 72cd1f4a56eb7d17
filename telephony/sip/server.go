package sip

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/tollgate-voip/tollgate/internal/loop"
	"github.com/tollgate-voip/tollgate/telephony/sip/internal/transport"
)

// A serverKey leaves out the branch, so that it also finds the INVITE of any ACK,
// and a request that came by two paths (RFC 3261 8.2.2.2).
type serverKey struct {
	callID, fromTag string
	sequence        uint32
	method          sip.RequestMethod
}

func serverKeyOf(r *sip.Request, method sip.RequestMethod) serverKey {
	return serverKey{r.CallID().Value(), tagOf(r.From().Params), r.CSeq().SeqNo, method}
}

// A serverTx answers one request, and its retransmissions (RFC 3261 17.2).
type serverTx struct {
	serverKey
	trunk   *trunk
	branch  string
	hop     transport.Hop
	tag     string       // ours, for a request that has none
	request *sip.Request // nil after the final response, which outlives it by far
	status  int
	wire    []byte

	resend, timeout loop.Timer
}

// newServerTx returns a transaction that keeps no state until it is in trunk.servers.
func (t *trunk) newServerTx(r *sip.Request, from transport.Hop) *serverTx {
	// Responses go to the source's address, whatever Via says (RFC 3261 18.2.2, RFC 3581).
	via := r.Via()
	if _, symmetric := lookup(via.Params, "rport"); from.TCP || !symmetric {
		from.Reuse, from.Addr = from.Addr, netip.AddrPortFrom(from.Addr.Addr(), cmp.Or(uint16(via.Port), Port))
	}
	return &serverTx{trunk: t, branch: branchOf(r), hop: from, request: r}
}

func (tx *serverTx) response(status int) *sip.Response {
	r := tx.request
	if to := r.To(); to != nil && status != sip.StatusTrying && !to.Params.Has("tag") {
		if tx.tag = cmp.Or(tagOf(to.Params), tx.tag); tx.tag == "" {
			tx.tag = token()
		}
		to.Params.Add("tag", tx.tag)
	}
	return sip.NewResponseFromRequest(r, status, statusText(status), nil)
}

// reply sends a response with no body. headers holds names and values in turn.
func (tx *serverTx) reply(status int, headers ...string) {
	response := tx.response(status)
	for i := 0; i < len(headers); i += 2 {
		add(response, headers[i], headers[i+1])
	}
	tx.send(response)
}

func (tx *serverTx) send(response *sip.Response) {
	t := tx.trunk
	tx.resend.Stop()
	tx.status, tx.wire = response.StatusCode, encode(response)
	tx.repeat()
	if response.IsProvisional() || t.servers[tx.serverKey] != tx {
		return
	}
	tx.request = nil
	tx.timeout.Stop()
	switch {
	case tx.method != sip.INVITE && tx.hop.TCP:
		tx.forget()
		return
	case tx.method == sip.INVITE && (response.IsSuccess() || !tx.hop.TCP): // 13.3.1.4, and timer G
		tx.insist(t1, t2)
	}
	t.loop.Set(&tx.timeout, transactionTime, t, tx.forget) // timers H, J and L
}

// repeat sends the last response. If that fails, the far end's timers end the wait.
func (tx *serverTx) repeat() {
	if tx.wire != nil {
		_ = tx.trunk.send(tx.hop, tx.wire)
	}
}

// insist repeats the last response, at doubling intervals, until resend is stopped.
func (tx *serverTx) insist(interval, longest time.Duration) {
	tx.trunk.loop.Set(&tx.resend, interval, tx.trunk, func() {
		tx.repeat()
		tx.insist(min(2*interval, longest), longest)
	})
}

// acknowledged takes the ACK. From then on the transaction only absorbs stragglers.
func (tx *serverTx) acknowledged() {
	tx.resend.Stop()
	tx.wire = nil
}

func (tx *serverTx) forget() {
	tx.resend.Stop()
	tx.timeout.Stop()
	if tx.trunk.servers[tx.serverKey] == tx {
		remove(&tx.trunk.servers, tx.serverKey)
	}
}
