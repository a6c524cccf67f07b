// Package checkpoint signs the state of the ledger, and checks a ledger
// against what was signed.
//
// A hash chain cannot show that its own tail was cut, that a whole session is
// gone, or that it was rewritten with fresh hashes. A checkpoint kept outside
// the store can. It is a signed note, in the format of Go's checksum database:
//
//	racmon checkpoint v1
//	ledger ID
//	time 2026-01-31T18:00:00Z
//	partitions 16
//	stream RECORDS SEQUENCE HASH
//
// with a stream line for each accepted stream. HASH starts as 32 zero bytes,
// and each record in the stream's order makes it SHA-256(HASH ‖ stored bytes).
package checkpoint

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams"
)

const header = "racmon checkpoint v1\nledger %s\ntime %s\npartitions %d\n"

// A Checkpoint is the state of a ledger at some time.
type Checkpoint struct {
	Ledger     string
	Time       time.Time
	Partitions int
	Streams    []Prefix
}

// A Prefix is the first records of one stream.
type Prefix struct {
	Records int
	// Sequence lets a monitor go on from here. A restored ledger may number the
	// same records differently, so verifying ignores it.
	Sequence uint64
	Hash     checker.Digest
}

func (p *Prefix) add(stored []byte) {
	h := sha256.New()
	h.Write(p.Hash[:])
	h.Write(stored)
	h.Sum(p.Hash[:0])
	p.Records++
}

// Records counts the records that the checkpoint covers.
func (c *Checkpoint) Records() (n int) {
	for _, p := range c.Streams {
		n += p.Records
	}
	return n
}

func (c *Checkpoint) text() string {
	text := fmt.Sprintf(header, c.Ledger, c.Time.UTC().Format(time.RFC3339), c.Partitions)
	for _, p := range c.Streams {
		text += fmt.Sprintf("stream %d %d %s\n", p.Records, p.Sequence, p.Hash)
	}
	return text
}

// ErrSignature means that a checkpoint was not signed with the key, or was
// changed afterwards.
var ErrSignature = errors.New("the checkpoint does not bear this key's signature")

// Open checks a note's signature against a public key, and parses it.
func Open(signed []byte, publicKey string) (*Checkpoint, error) {
	verifier, err := note.NewVerifier(strings.TrimSpace(publicKey))
	if err != nil {
		return nil, fmt.Errorf("the public key is not one that racctl checkpoint --public-key prints: %w", err)
	}
	n, err := note.Open([]byte(strings.TrimSpace(string(signed))+"\n"), note.VerifierList(verifier))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSignature, err)
	}
	c := new(Checkpoint)
	var when string
	_, _ = fmt.Sscanf(n.Text, header, &c.Ledger, &when, &c.Partitions) // the comparison below finds any fault
	c.Time, _ = time.Parse(time.RFC3339, when)
	for line := range strings.Lines(n.Text) {
		var p Prefix
		var hash string
		if _, err := fmt.Sscanf(line, "stream %d %d %s\n", &p.Records, &p.Sequence, &hash); err == nil && p.Hash.UnmarshalText([]byte(hash)) == nil {
			c.Streams = append(c.Streams, p)
		}
	}
	if c.text() != n.Text || c.Partitions < 1 || len(c.Streams) == 0 {
		return nil, errors.New("the note is signed, but is not a racmon checkpoint of version 1")
	}
	return c, nil
}

// A Comparison checks a ledger's records against a checkpoint.
type Comparison struct {
	signed *Checkpoint
	found  []Prefix
}

// Compare starts a comparison.
func (c *Checkpoint) Compare() *Comparison { return &Comparison{c, make([]Prefix, len(c.Streams))} }

// Add takes the next record of a chain, in the order of its stream.
func (c *Comparison) Add(session string, stored []byte) {
	i := streams.Layout{Partitions: c.signed.Partitions, Streams: len(c.found)}.Stream(session)
	if c.found[i].Records < c.signed.Streams[i].Records {
		c.found[i].add(stored)
	}
}

// Faults says how the records differ from those that were signed. Records
// added since are no fault.
func (c *Comparison) Faults() (faults []string) {
	when := c.signed.Time.Format(time.RFC3339)
	for i, signed := range c.signed.Streams {
		switch found := c.found[i]; {
		case found.Records < signed.Records:
			faults = append(faults, fmt.Sprintf("stream %d had %d records at the checkpoint of %s, and has %d: a tail was cut or a session is missing",
				i, signed.Records, when, found.Records))
		case found.Hash != signed.Hash:
			faults = append(faults, fmt.Sprintf("the first %d records of stream %d are not those signed at %s: history was rewritten, or records were removed",
				signed.Records, i, when))
		}
	}
	return faults
}
