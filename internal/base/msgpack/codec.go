// Package msgpack encodes and decodes msgpack without reflection. A type's layout
// is one function that lists its fields, and serves both ways.
package msgpack

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"time"

	lib "github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// A Codec moves values either to msgpack or from it. Its first error sticks.
type Codec struct {
	decoding bool
	err      error

	out bytes.Buffer
	enc *lib.Encoder

	data []byte
	in   bytes.Reader
	dec  *lib.Decoder

	members
}

// A Layout moves one value of a type.
type Layout[T any] = func(*Codec, *T)

var codecs = sync.Pool{New: func() any {
	c := new(Codec)
	c.enc, c.dec = lib.NewEncoder(&c.out), lib.NewDecoder(&c.in)
	return c
}}

// Encode passes a value's encoding to use, which must not keep it.
func Encode[T any](value *T, layout Layout[T], use func(encoded []byte)) error {
	c := codecs.Get().(*Codec)
	defer codecs.Put(c)
	c.decoding, c.err = false, nil
	c.out.Reset()
	if layout(c, value); c.err == nil {
		use(c.out.Bytes())
	}
	return c.err
}

// Decode vets data, and then decodes it. The value shares no memory with data.
func Decode[T any](data []byte, value *T, layout Layout[T]) error {
	if err := vet(data); err != nil {
		return err
	}
	c := codecs.Get().(*Codec)
	defer codecs.Put(c)
	c.decoding, c.err, c.data, c.members = true, nil, data, members{}
	c.in.Reset(data)
	layout(c, value)
	return c.err
}

// Fail stops the codec with an error.
func (c *Codec) Fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

// Array starts an array of a fixed length.
func (c *Codec) Array(want int) {
	if got := c.length(want); got != want {
		c.Fail("an array has %d fields where the format has %d", got, want)
	}
}

func (c *Codec) length(n int) int {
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

// Absent writes nil if missing is true, or reads nil if it comes next, and
// reports whether it did.
func (c *Codec) Absent(missing bool) bool {
	switch {
	case c.err != nil:
		return true
	case c.decoding:
		if missing = c.peek() == msgpcode.Nil; missing {
			c.err = c.dec.DecodeNil()
		}
	case missing:
		c.err = c.enc.EncodeNil()
	}
	return missing
}

func (c *Codec) peek() byte {
	next, _ := c.dec.PeekCode() // the next read reports an error
	return next
}

// raw reads a string or a binary, as a part of the data.
func (c *Codec) raw() []byte {
	var n int
	if n, c.err = c.dec.DecodeBytesLen(); c.err != nil || n <= 0 {
		return nil
	}
	end, _ := c.in.Seek(int64(n), io.SeekCurrent) // vet has seen that it fits
	return c.data[int(end)-n : end]
}

// Int is the layout of an integer, in its shortest form.
func Int[T ~int | ~int64](c *Codec, v *T) {
	switch {
	case c.err != nil:
	case c.decoding:
		var wide int64
		wide, c.err = c.dec.DecodeInt64()
		*v = T(wide)
	default:
		c.err = c.enc.EncodeInt(int64(*v))
	}
}

// Bool is the layout of a boolean.
func Bool(c *Codec, v *bool) {
	switch {
	case c.err != nil:
	case c.decoding:
		*v, c.err = c.dec.DecodeBool()
	default:
		c.err = c.enc.EncodeBool(*v)
	}
}

// Text is the layout of a string.
func Text[T ~string](c *Codec, v *T) {
	switch {
	case c.err != nil:
	case !c.decoding:
		c.err = c.enc.EncodeString(string(*v))
	case msgpcode.IsBin(c.peek()): // which vet has not seen to be UTF-8
		c.Fail("a binary stands where a string belongs")
	default:
		*v = T(c.raw())
	}
}

// Bytes is the layout of a binary.
func Bytes[T ~[]byte](c *Codec, v *T) {
	switch {
	case c.err != nil:
	case c.decoding:
		*v = bytes.Clone(c.raw())
	default:
		c.err = c.enc.EncodeBytes(*v)
	}
}

// Hash is the layout of 32 bytes: a binary, or nil if they are all zero.
func Hash[T ~[32]byte](c *Codec, v *T) {
	switch {
	case c.Absent(*v == T{}):
	case !c.decoding:
		c.err = c.enc.EncodeBytes((*v)[:])
	default:
		if raw := c.raw(); len(raw) == len(*v) {
			*v = T(raw)
		} else {
			c.Fail("a hash has %d bytes", len(raw))
		}
	}
}

// Time is the layout of a time: Unix microseconds, or nil if it is zero.
func Time(c *Codec, t *time.Time) {
	if !c.Absent(t.IsZero()) {
		micros := t.UnixMicro()
		if Int(c, &micros); c.decoding {
			*t = time.UnixMicro(micros).UTC()
		}
	}
}

// List moves a slice as an array. An empty one is decoded as nil.
func List[S ~[]T, T any](c *Codec, items *S, each Layout[T]) {
	if n := c.length(len(*items)); c.decoding && n > 0 {
		*items = make(S, n)
	}
	for i := range *items {
		each(c, &(*items)[i])
	}
}

// Set is [List] for a slice that means one thing when empty and another when nil.
func Set[S ~[]T, T any](c *Codec, items *S, each Layout[T]) {
	if !c.Absent(*items == nil) {
		if List(c, items, each); *items == nil {
			*items = S{}
		}
	}
}

// Pointer moves what a pointer points to, which must be there.
func Pointer[T any](c *Codec, part **T, layout Layout[T]) {
	if c.decoding {
		*part = new(T)
	}
	if *part == nil {
		c.Fail("a %T is missing", *part)
		return
	}
	layout(c, *part)
}
