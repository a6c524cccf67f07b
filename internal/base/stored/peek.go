// Package stored knows the bytes that stand at a place in an accepted stream:
// a sealed record, the [Stub] of one that was removed, or the note of a
// removal. All three end with the 32 bytes that the Merkle tree has for them.
package stored

import (
	"crypto/sha256"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// Hash returns the hash that the bytes claim, without checking it.
func Hash(b []byte) []byte { return b[max(len(b)-sha256.Size, 0):] }

// A Claim is what a record says of itself in its first fields. Session and
// Kind are parts of the record's bytes.
type Claim struct {
	Version, Position int
	Session, Kind     []byte
}

// Ends reports whether the record is the last that its session can have.
func (c Claim) Ends() bool { return string(c.Kind) == "closed" || string(c.Kind) == "revoked" }

// Peek reads a record's first fields, at a hundredth of the cost of decoding
// it. It verifies nothing.
func Peek(b []byte) (c Claim, ok bool) {
	if len(b) < 2 || b[0] != msgpcode.FixedArrayLow|2 || !msgpcode.IsFixedArray(b[1]) {
		return c, false
	}
	in := cursor{rest: b[2:]}
	c.Version = in.integer()
	c.Session = in.text()
	c.Position = in.integer()
	c.Kind = in.text()
	return c, !in.failed
}

// A cursor reads bytes in turn. Past the end it gives zeros, and has failed.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) take(n int) (b []byte) {
	if n > len(c.rest) {
		c.failed = true
		return make([]byte, n)
	}
	b, c.rest = c.rest[:n], c.rest[n:]
	return b
}

func (c *cursor) number(size int) (n int) {
	for _, b := range c.take(size) {
		n = n<<8 | int(b)
	}
	return n
}

func (c *cursor) integer() int {
	switch code := c.take(1)[0]; {
	case code <= msgpcode.PosFixedNumHigh:
		return int(code)
	case code >= msgpcode.Uint8 && code <= msgpcode.Uint32:
		return c.number(1 << (code - msgpcode.Uint8))
	}
	c.failed = true
	return 0
}

func (c *cursor) text() []byte {
	switch code := c.take(1)[0]; {
	case msgpcode.IsFixedString(code):
		return c.take(int(code & msgpcode.FixedStrMask))
	case code == msgpcode.Str8:
		return c.take(c.number(1))
	}
	c.failed = true
	return nil
}
