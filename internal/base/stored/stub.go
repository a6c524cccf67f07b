package stored

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/racmon/racmon/internal/base/ident"
)

// Stored ledgers depend on these bytes. docs/formats.md gives the layouts.
const (
	marker = 0xc1 // msgpack never uses it, so no record starts with it

	flagLast   = 1 << 0
	flagErased = 1 << 1
	flagLinked = 1 << 2
	flagNote   = 1 << 7
)

// A Stub stands in the place of a record that was archived or erased.
type Stub struct {
	// Removal is the number of the removal, among those of the stream.
	Removal int
	// Only the stub of a session's last record has Session, Records and Erased.
	// It stays on the session's subject, where it keeps the id from being opened again.
	Session string
	Records int
	Erased  bool
	// Link is what the record changed in the running hash of version 1
	// checkpoints, as an exclusive or. It is zero if none can cover the record.
	Link [sha256.Size]byte
	Hash [sha256.Size]byte
}

// Fate returns "archived" or "erased".
func (s Stub) Fate() string {
	if s.Erased {
		return "erased"
	}
	return "archived"
}

// Bytes returns the stub's one encoding. Stubs can be joined, and [Split] again.
func (s Stub) Bytes() []byte {
	b := binary.BigEndian.AppendUint16([]byte{marker, 0}, uint16(s.Removal))
	if s.Session != "" {
		if b[1] |= flagLast; s.Erased {
			b[1] |= flagErased
		}
		b = append(append(b, byte(len(s.Session))), s.Session...)
		b = binary.BigEndian.AppendUint32(b, uint32(s.Records))
	}
	if s.Link != [sha256.Size]byte{} {
		b[1] |= flagLinked
		b = append(b, s.Link[:]...)
	}
	return append(b, s.Hash[:]...)
}

// MaxRemovals is how many removals one stream can have.
const MaxRemovals = 1<<16 - 1

func cutStub(b []byte) (s Stub, size int, ok bool) {
	if len(b) < 2 || b[0] != marker || b[1]&^(flagLast|flagErased|flagLinked) != 0 {
		return s, 0, false
	}
	flags, in := b[1], cursor{rest: b[2:]}
	s.Removal, s.Erased = in.number(2), flags&flagErased != 0
	if flags&flagLast != 0 {
		s.Session = string(in.take(in.number(1)))
		s.Records = in.number(4)
	}
	if flags&flagLinked != 0 {
		copy(s.Link[:], in.take(sha256.Size))
	}
	copy(s.Hash[:], in.take(sha256.Size))
	sound := (flags&flagLinked != 0) == (s.Link != [sha256.Size]byte{}) && (ident.Valid(s.Session) || flags&(flagLast|flagErased) == 0)
	return s, len(b) - len(in.rest), sound && !in.failed
}

// ParseStub reads exactly one stub.
func ParseStub(b []byte) (Stub, bool) {
	s, size, ok := cutStub(b)
	return s, ok && size == len(b)
}

// Split returns the stubs that were joined in b, or else b alone.
func Split(b []byte) (parts [][]byte) {
	for rest := b; len(parts) == 0 || len(rest) > 0; {
		_, size, ok := cutStub(rest)
		if !ok {
			return [][]byte{b}
		}
		parts, rest = append(parts, rest[:size:size]), rest[size:]
	}
	return parts
}

// Note returns the bytes that keep the signed text of a removal.
func Note(text []byte) []byte {
	b := slices.Concat([]byte{marker, flagNote}, text)
	hash := sha256.Sum256(b)
	return append(b, hash[:]...)
}

// ParseNote returns the text that [Note] was given.
func ParseNote(b []byte) (text []byte, ok bool) {
	if len(b) < 2+sha256.Size || b[0] != marker || b[1] != flagNote {
		return nil, false
	}
	text = b[2 : len(b)-sha256.Size]
	return text, bytes.Equal(Note(text), b)
}

// Session returns the session that the bytes name, which is "" for a note and
// for most stubs. It fails for bytes that are none of the three kinds.
func Session(b []byte) (session string, ok bool) {
	if c, ok := Peek(b); ok {
		session = string(c.Session)
		return session, ident.Valid(session)
	}
	if s, ok := ParseStub(b); ok {
		return s.Session, true
	}
	_, ok = ParseNote(b)
	return "", ok
}

// Bare returns the stub that only keeps a removed session's id taken, in a
// ledger that has another layout and so none of the old checkpoints. It belongs
// to no removal, and its hash can be no record's.
func (s Stub) Bare() Stub {
	return Stub{Session: s.Session, Records: s.Records, Erased: s.Erased, Hash: sha256.Sum256([]byte("racmon removed " + s.Session))}
}
