package h225

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// MaxFrame is the largest message that is accepted. The largest seen from real
// equipment, capability sets with many video codecs, are a few kilobytes.
const MaxFrame = 32 << 10

// ErrFraming marks a stream that cannot be read any further.
var ErrFraming = errors.New("bad TPKT framing")

const (
	tpktVersion = 3
	tpktHeader  = 4
)

// ReadFrame reads one TPKT (RFC 1006 6) and returns its contents, which are empty
// for a keep-alive. Only the length field frames it, however TCP has cut it up.
//
//	| 3 | reserved | length, with this header (16) | contents ...
func ReadFrame(r *bufio.Reader) ([]byte, error) {
	header, err := r.Peek(tpktHeader)
	if err != nil {
		if len(header) > 0 {
			err = fmt.Errorf("%w: %d bytes of a header, then %w", ErrFraming, len(header), err)
		}
		return nil, err
	}
	length, err := frameLength(header)
	if err != nil {
		return nil, err
	}
	frame := make([]byte, length)
	if n, err := io.ReadFull(r, frame); err != nil {
		return nil, fmt.Errorf("%w: %d bytes of %d, then %w", ErrFraming, n, len(frame), err)
	}
	return frame[tpktHeader:], nil
}

// CutFrame is ReadFrame for bytes that have already come, of which its results are
// parts. Until the TPKT is whole, contents is nil and rest is data.
func CutFrame(data []byte) (contents, rest []byte, err error) {
	if len(data) < tpktHeader {
		return nil, data, nil
	}
	length, err := frameLength(data)
	if err != nil || len(data) < length {
		return nil, data, err
	}
	return data[tpktHeader:length:length], data[length:], nil
}

func frameLength(header []byte) (int, error) {
	switch length := int(binary.BigEndian.Uint16(header[2:])); {
	case header[0] != tpktVersion:
		return 0, fmt.Errorf("%w: version %d, not 3", ErrFraming, header[0])
	case length < tpktHeader:
		return 0, fmt.Errorf("%w: length %d is less than the header's", ErrFraming, length)
	case length-tpktHeader > MaxFrame:
		return 0, fmt.Errorf("%w: message of %d bytes is over the limit of %d", ErrFraming, length-tpktHeader, MaxFrame)
	default:
		return length, nil
	}
}

// HasFrame reports whether ReadFrame would return without waiting.
func HasFrame(r *bufio.Reader) bool {
	buffered, _ := r.Peek(r.Buffered())
	return len(buffered) >= tpktHeader && len(buffered) >= int(binary.BigEndian.Uint16(buffered[2:]))
}

// AppendFrame appends contents, of at most MaxFrame bytes, to dst as one TPKT.
func AppendFrame(dst, contents []byte) []byte {
	dst = binary.BigEndian.AppendUint16(append(dst, tpktVersion, 0), uint16(tpktHeader+len(contents)))
	return append(dst, contents...)
}
