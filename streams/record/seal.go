package record

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/msgpack"
)

// The bytes around a stored body: an array of two, and a binary of 32.
const (
	opener  = "\x92"
	closer  = "\xc4\x20"
	framing = len(opener) + len(closer) + sha256.Size
)

// Seal sets r.Hash and returns the bytes to store.
func (r *Record) Seal() (stored []byte, err error) {
	err = msgpack.Encode(r, recordLayout, func(body []byte) {
		r.Hash = sha256.Sum256(body)
		stored = slices.Concat([]byte(opener), body, []byte(closer), r.Hash[:])
	})
	return stored, err
}

// Unseal decodes stored bytes. It refuses them unless they match their hash
// and are exactly what [Record.Seal] would write.
func Unseal(stored []byte) (*Record, error) {
	body, hash, ok := split(stored)
	if !ok {
		return nil, errors.New("the bytes are not a record")
	}
	if sha256.Sum256(body) != hash {
		return nil, errors.New("the record was altered: it does not match its hash")
	}
	r := &Record{Hash: hash}
	if err := msgpack.Decode(body, r, recordLayout); err != nil {
		return nil, fmt.Errorf("the record cannot be read: %w", err)
	}
	same := false
	if err := msgpack.Encode(r, recordLayout, func(again []byte) { same = bytes.Equal(again, body) }); err != nil || !same {
		return nil, errors.New("the record is not in the one encoding")
	}
	return r, nil
}

func split(stored []byte) (body []byte, hash checker.Digest, ok bool) {
	if len(stored) <= framing {
		return nil, hash, false
	}
	rest, opened := bytes.CutPrefix(stored[:len(stored)-len(hash)], []byte(opener))
	body, closed := bytes.CutSuffix(rest, []byte(closer))
	return body, checker.Digest(stored[len(stored)-len(hash):]), opened && closed
}

// Follows reports whether r is the next link after head, and if not, what
// must have happened to the chain.
func (r *Record) Follows(head Head) error {
	switch next := head.Position + 1; {
	case !r.Kind.Chained():
		return fmt.Errorf("a %s record is no link of a chain", r.Kind)
	case r.Position > next:
		return fmt.Errorf("the record is missing or out of order: record %d stands in its place", r.Position)
	case r.Position < next:
		return fmt.Errorf("record %d stands here again: it was doubled or moved", r.Position)
	case r.Prev != head.Hash:
		return fmt.Errorf("the record does not link to record %d: one of the two was replaced", head.Position)
	}
	return nil
}
