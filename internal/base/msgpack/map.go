package msgpack

import (
	"bytes"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// members is the state of the innermost map.
type members struct {
	written int    // when encoding
	key     []byte // when decoding: the key that was just read
	taken   bool   // and whether a field has taken its value
	lenient bool
}

// SkipUnknown has decoding pass over keys that a layout does not have. They
// are an error otherwise.
func (c *Codec) SkipUnknown() { c.lenient = true }

// Map moves a struct as a map of at most 32 members. fields calls [Codec.Key]
// or [Field] for each field; when decoding, it runs once for each key.
func Map[T any](c *Codec, v *T, fields Layout[T]) {
	if c.err != nil {
		return
	}
	outer := c.members
	if c.decoding {
		var n int
		for n, c.err = c.dec.DecodeMapLen(); n > 0 && c.err == nil; n-- {
			c.key, c.taken = c.raw(), false
			if fields(c, v); !c.taken && c.lenient {
				c.err = c.dec.Skip()
			} else if !c.taken {
				c.Fail("unknown field %.64q", c.key)
			}
		}
	} else {
		header := c.out.Len()
		c.out.WriteByte(0)
		c.written = 0
		fields(c, v)
		c.out.Bytes()[header] = msgpcode.FixedMapLow | byte(c.written)
		if c.written > int(msgpcode.FixedMapMask) { // rare, so no room was left for the longer header
			body := bytes.Clone(c.out.Bytes()[header+1:])
			c.out.Truncate(header)
			c.out.Write(append([]byte{msgpcode.Map16, 0, byte(c.written)}, body...))
		}
	}
	c.members = outer
}

// Key reports whether the value of this field is to be moved now. A field that
// is not present is left out, and one that is nil is left as it is.
func (c *Codec) Key(name string, present bool) bool {
	switch {
	case c.err != nil, !c.decoding && !present, c.decoding && (c.taken || string(c.key) != name):
		return false
	case c.decoding:
		c.taken = true
		return !c.Absent(false)
	}
	c.written++
	c.err = c.enc.EncodeString(name)
	return true
}

// Field moves a field of a map, unless it is zero.
func Field[T comparable](c *Codec, name string, v *T, layout Layout[T]) {
	var zero T
	if c.Key(name, *v != zero) {
		layout(c, v)
	}
}

// ListField moves a slice in a map, unless it is empty.
func ListField[S ~[]T, T any](c *Codec, name string, items *S, each Layout[T]) {
	if c.Key(name, len(*items) > 0) {
		List(c, items, each)
	}
}

// MapField moves a pointer to a struct in a map, as a map, unless it is nil.
func MapField[T any](c *Codec, name string, v **T, fields Layout[T]) {
	if c.Key(name, *v != nil) {
		Pointer(c, v, func(c *Codec, v *T) { Map(c, v, fields) })
	}
}
