// Package checkpoint signs the state of the ledger, and checks a ledger
// against what was signed.
//
// A hash chain cannot show that its own tail was cut, that a whole session is
// gone, or that it was rewritten with fresh hashes. A checkpoint kept outside
// the store can. It is a signed note, in the format of Go's checksum database,
// with the root of a Merkle tree over each accepted stream. docs/formats.md gives
// the text of both versions, and of the note of a removal.
package checkpoint

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams"
)

const (
	header = "racmon checkpoint v%d\nledger %s\ntime %s\npartitions %d\n"
	// listedRemovals is how many removals a checkpoint names. The ledger has all.
	listedRemovals = 16
)

// A Checkpoint is the state of a ledger at some time.
type Checkpoint struct {
	Version    int
	Ledger     string
	Time       time.Time
	Partitions int
	Streams    []Prefix
	// Loss is when a monitor was last told to go on without records that were
	// gone. Checkpoints from before it may not hold.
	Loss time.Time
	// Removals are the latest, in the fields that say what was removed and by whom.
	Removals []Removal

	handovers []handover
	// Keys are those that its signer answers for. It is nil unless the signature
	// has been checked.
	Keys *Keyring
}

// A Prefix is the first entries of one stream.
type Prefix struct {
	// Tree has only its size in version 1.
	Tree
	// Sequence is that of the last entry. In version 2 it is the size.
	Sequence uint64
	// Last is the hash of the last entry, in version 2.
	Last checker.Digest
	// running is version 1's hash of all the entries.
	running checker.Digest
}

// Layout says which stream has which session.
func (c *Checkpoint) Layout() streams.Layout {
	return streams.Layout{Partitions: c.Partitions, Streams: len(c.Streams)}
}

// Records counts the entries that the checkpoint covers.
func (c *Checkpoint) Records() (n int) {
	for _, p := range c.Streams {
		n += int(p.Size)
	}
	return n
}

// Follows reports whether both have version 2 and one layout, and c covers at
// least as much of each stream.
func (c *Checkpoint) Follows(earlier *Checkpoint) bool {
	return c.Version == 2 && earlier.Version == 2 && c.Partitions == earlier.Partitions &&
		slices.EqualFunc(c.Streams, earlier.Streams, func(later, earlier Prefix) bool { return later.Size >= earlier.Size })
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func (c *Checkpoint) text() string {
	var b strings.Builder
	fmt.Fprintf(&b, header, c.Version, c.Ledger, stamp(c.Time), c.Partitions)
	for _, p := range c.Streams {
		if c.Version == 1 {
			fmt.Fprintf(&b, "stream %d %d %s\n", p.Size, p.Sequence, p.running)
			continue
		}
		fmt.Fprintf(&b, "stream %d %s\nedge %s", p.Size, p.Root(), tlog.Hash(p.Last))
		for _, hash := range p.edge {
			b.WriteString(" " + hash.String())
		}
		b.WriteString("\n")
	}
	for _, r := range c.Removals {
		fmt.Fprintf(&b, "%s %d sessions %d records stream %d removal %d by %s at %s\n", r.Fate, r.Sessions, r.Records, r.Stream, r.Number, r.By, stamp(r.Time))
	}
	if !c.Loss.IsZero() {
		fmt.Fprintf(&b, "loss %s\n", stamp(c.Loss))
	}
	return b.String() + handoverLines(c.handovers)
}

// Open checks a note's signature, and parses it.
func Open(signed []byte, keys *Keyring) (*Checkpoint, error) {
	text, vouched, err := keys.open(signed)
	if err != nil {
		return nil, fmt.Errorf("the checkpoint %w", err)
	}
	c, err := parse(text)
	if err == nil {
		c.Keys = vouched
	}
	return c, err
}

// Read parses a note without checking its signature. What it says is good for
// finding fault with a ledger, and for nothing else.
func Read(signed []byte) (*Checkpoint, error) { return parse(unsigned(signed)) }

// parse is lenient line by line, and then requires the one text of what it read.
func parse(text string) (*Checkpoint, error) {
	c := new(Checkpoint)
	var when string
	_, _ = fmt.Sscanf(text, header, &c.Version, &c.Ledger, &when, &c.Partitions)
	c.Time, _ = time.Parse(time.RFC3339, when)
	if c.Version > 2 {
		return nil, fmt.Errorf("the checkpoint has format version %d, and this release reads up to 2; upgrade racmon", c.Version)
	}
	for line := range strings.Lines(text) {
		c.parseLine(line)
	}
	c.handovers = parseHandovers(text)
	malformed := func(p Prefix) bool { return p.Size < 0 || c.Version == 2 && !p.sound() }
	if c.Version < 1 || c.Partitions < 1 || len(c.Streams) == 0 || slices.ContainsFunc(c.Streams, malformed) || c.text() != text {
		return nil, errors.New("the note is not a racmon checkpoint")
	}
	return c, nil
}

func (c *Checkpoint) parseLine(line string) {
	var word string
	switch kind, rest, _ := strings.Cut(line, " "); {
	case kind == "stream":
		var p Prefix
		if _, _ = fmt.Sscan(rest, &p.Size, &p.Sequence, &word); c.Version == 1 {
			_ = p.running.UnmarshalText([]byte(word))
		} else {
			p.Sequence = uint64(p.Size)
		}
		c.Streams = append(c.Streams, p)
	case kind == "edge" && len(c.Streams) > 0:
		p := &c.Streams[len(c.Streams)-1]
		for i, word := range strings.Fields(rest) {
			if hash, _ := tlog.ParseHash(word); i == 0 {
				p.Last = checker.Digest(hash)
			} else {
				p.edge = append(p.edge, hash)
			}
		}
	case kind == Archived || kind == Erased:
		r := Removal{Fate: kind}
		_, _ = fmt.Sscanf(rest, "%d sessions %d records stream %d removal %d by %s at %s", &r.Sessions, &r.Records, &r.Stream, &r.Number, &r.By, &word)
		r.Time, _ = time.Parse(time.RFC3339, word)
		c.Removals = append(c.Removals, r)
	case kind == "loss":
		c.Loss, _ = time.Parse(time.RFC3339, strings.TrimSpace(rest))
	}
}
