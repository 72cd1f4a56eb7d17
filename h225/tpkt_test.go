package h225

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/tollgate-voip/tollgate/call"
)

func TestRow1FramesAreFoundByLengthAlone(t *testing.T) {
	frames := [][]byte{[]byte("first"), {}, bytes.Repeat([]byte{3}, MaxFrame), {3, 0, 0, 4}}
	var stream []byte
	for _, f := range frames {
		stream = AppendFrame(stream, f)
	}
	for _, source := range []io.Reader{bytes.NewReader(stream), iotest.OneByteReader(bytes.NewReader(stream))} {
		r := bufio.NewReader(source)
		for i, want := range frames {
			if got, err := ReadFrame(r); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("frame %d: %d bytes and %v, want %d bytes", i, len(got), err, len(want))
			}
		}
		if _, err := ReadFrame(r); err != io.EOF {
			t.Errorf("at the end: %v", err)
		}
	}
	var got [][]byte
	var partial []byte
	for _, b := range stream {
		frame, rest, err := CutFrame(append(partial, b))
		if partial = rest; err != nil {
			t.Fatal(err)
		} else if frame != nil {
			got = append(got, frame)
		}
	}
	if !slices.EqualFunc(got, frames, bytes.Equal) || len(partial) > 0 {
		t.Errorf("cut %d frames, and left %d bytes", len(got), len(partial))
	}
}

func TestRow2BadFramingIsNamed(t *testing.T) {
	for stream, want := range map[string]string{
		"GET / HTTP/1.1":      "version 71",
		"\x03\x00\x00\x03":    "length 3",
		"\x03\x00\xff\xff":    "over the limit",
		"\x03\x00":            "2 bytes of a header",
		"\x03\x00\x00\x10abc": "7 bytes of 16",
	} {
		_, err := ReadFrame(bufio.NewReader(strings.NewReader(stream)))
		if !errors.Is(err, ErrFraming) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", stream, err, want)
		}
	}
}

// FuzzStream reads any bytes as a signalling connection.
func FuzzStream(f *testing.F) {
	now := time.Unix(1e9, 0)
	caller, err := Place(Options{}, NewIdentity(), call.Setup{From: call.Number{Digits: "1"}, To: call.Number{Digits: "2"}, Name: "N"}, Control{}, now)
	if err != nil {
		f.Fatal(err)
	}
	caller.SendKeypad('5')
	caller.Enquire(now)
	caller.Release(call.CauseNormal, Control{})
	var seed []byte
	for _, frame := range caller.Output() {
		seed = AppendFrame(seed, frame)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, stream []byte) {
		r, c := bufio.NewReader(bytes.NewReader(stream)), Accept(Options{}, now)
		for {
			frame, err := ReadFrame(r)
			cut, rest, _ := CutFrame(stream)
			if stream = rest; !bytes.Equal(cut, frame) || (cut == nil) != (err != nil) {
				t.Fatalf("read %x (%v), but cut %x", frame, err, cut)
			} else if err != nil {
				return
			}
			// What we accept, we must be able to send on.
			if in := c.Receive(frame, now); in.Setup != nil {
				if _, err := Place(Options{}, NewIdentity(), *in.Setup, Control{}, now); err != nil {
					t.Fatalf("%+v: %v", *in.Setup, err)
				}
			}
		}
	})
}
