package h245

import (
	"bytes"
	"testing"

	"github.com/tollgate-voip/tollgate/media"
	"github.com/tollgate-voip/tollgate/media/codec"
)

func TestEachSessionSendsItsOwnCapabilities(t *testing.T) {
	all, redundant := codec.All(), media.Offer{Redundancy: true}
	for i, c := range []Config{{Codecs: all}, {Codecs: all}, {Codecs: all[:2]}, {Codecs: all[1:3]}, {Codecs: all[1:3], Offer: redundant}} {
		s := NewSession(c)
		s.Start()
		sent := s.Output()[0]
		if !bytes.Equal(sent, s.encodeSet()) {
			t.Errorf("session %d sent another's", i)
		}
		clear(sent) // which is the caller's to spoil
	}
}
