package record

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/pack"
)

// The bytes around a stored body: an array of two, and a binary of 32.
const (
	opener  = "\x92"
	closer  = "\xc4\x20"
	framing = len(opener) + len(closer) + sha256.Size
)

// Seal sets r.Hash and returns the bytes to store.
func (r *Record) Seal() ([]byte, error) {
	c := newCodec(nil)
	defer c.release()
	if c.record(r); c.err != nil {
		return nil, c.err
	}
	body := c.out.Bytes()
	r.Hash = sha256.Sum256(body)
	stored := append(make([]byte, 0, len(body)+framing), opener...)
	return append(append(append(stored, body...), closer...), r.Hash[:]...), nil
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
	if err := pack.Vet(body); err != nil {
		return nil, fmt.Errorf("the record is malformed: %w", err)
	}
	r := &Record{Hash: hash}
	c := newCodec(body)
	defer c.release()
	c.record(r)
	c.decoding = false
	if c.record(r); c.err != nil {
		return nil, c.err
	}
	if !bytes.Equal(c.out.Bytes(), body) {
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
