package record

import (
	"bytes"
	"fmt"
	"sync"
	"time"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/racmon/racmon/checker"
)

// A codec moves values either to msgpack or from it. Its first error sticks.
type codec struct {
	decoding bool
	err      error

	out bytes.Buffer
	enc *msgpack.Encoder
	in  bytes.Reader
	dec *msgpack.Decoder
}

var codecs = sync.Pool{New: func() any {
	c := new(codec)
	c.enc, c.dec = msgpack.NewEncoder(&c.out), msgpack.NewDecoder(&c.in)
	return c
}}

// newCodec returns a decoder of data, or an encoder if data is nil.
func newCodec(data []byte) *codec {
	c := codecs.Get().(*codec)
	c.decoding, c.err = data != nil, nil
	c.out.Reset()
	c.in.Reset(data)
	return c
}

func (c *codec) release() { codecs.Put(c) }

func (c *codec) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

// array starts an array of a fixed length.
func (c *codec) array(want int) {
	if got := c.length(want); got != want {
		c.fail("an array has %d fields where the format has %d", got, want)
	}
}

func (c *codec) length(n int) int {
	switch {
	case c.err != nil:
		return 0
	case c.decoding:
		n, c.err = c.dec.DecodeArrayLen()
	default:
		c.err = c.enc.EncodeArrayLen(n)
	}
	return n
}

// absent writes nil if missing is true, or reads nil if it comes next, and
// reports whether it did.
func (c *codec) absent(missing bool) bool {
	switch {
	case c.err != nil:
		return true
	case c.decoding:
		next, _ := c.dec.PeekCode() // the next read reports an error
		if missing = next == msgpcode.Nil; missing {
			c.err = c.dec.DecodeNil()
		}
	case missing:
		c.err = c.enc.EncodeNil()
	}
	return missing
}

func (c *codec) int64(v *int64) {
	switch {
	case c.err != nil:
	case c.decoding:
		*v, c.err = c.dec.DecodeInt64()
	default:
		c.err = c.enc.EncodeInt(*v)
	}
}

func (c *codec) int(v *int) {
	wide := int64(*v)
	if c.int64(&wide); c.decoding {
		*v = int(wide)
	}
}

func (c *codec) bool(v *bool) {
	switch {
	case c.err != nil:
	case c.decoding:
		*v, c.err = c.dec.DecodeBool()
	default:
		c.err = c.enc.EncodeBool(*v)
	}
}

func (c *codec) time(t *time.Time) {
	if !c.absent(t.IsZero()) {
		micros := t.UnixMicro()
		if c.int64(&micros); c.decoding {
			*t = time.UnixMicro(micros).UTC()
		}
	}
}

func (c *codec) digest(d *checker.Digest) {
	switch {
	case c.absent(d.IsZero()):
	case !c.decoding:
		c.err = c.enc.EncodeBytes(d[:])
	default:
		var n int
		if n, c.err = c.dec.DecodeBytesLen(); n != len(d) {
			c.fail("a hash has %d bytes", n)
		} else {
			c.err = c.dec.ReadFull(d[:])
		}
	}
}

func text[T ~string](c *codec, v *T) {
	switch {
	case c.err != nil:
	case c.decoding:
		var s string
		s, c.err = c.dec.DecodeString()
		*v = T(s)
	default:
		c.err = c.enc.EncodeString(string(*v))
	}
}

func list[S ~[]T, T any](c *codec, items *S, each func(*codec, *T)) {
	if n := c.length(len(*items)); c.decoding && n > 0 {
		*items = make(S, n)
	}
	for i := range *items {
		each(c, &(*items)[i])
	}
}

func required[T any](c *codec, part **T, each func(*codec, *T)) {
	if c.decoding {
		*part = new(T)
	}
	if *part == nil {
		c.fail("the record lacks the part that its kind needs")
		return
	}
	each(c, *part)
}
