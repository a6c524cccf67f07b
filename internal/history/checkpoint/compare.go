package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams"
)

// A Comparison checks a ledger's entries against a checkpoint.
type Comparison struct {
	signed *Checkpoint
	found  []Prefix
}

// Compare starts a comparison at the ledger's beginning or, if since is not
// nil, after what that covers. Both must then have version 2 and one layout.
func (c *Checkpoint) Compare(since *Checkpoint) *Comparison {
	found := make([]Prefix, len(c.Streams))
	for i := 0; since != nil && i < len(found); i++ {
		found[i].Tree = since.Streams[i].clone()
	}
	return &Comparison{c, found}
}

// Add takes the next entry of a stream, or nil for one that was lost.
func (c *Comparison) Add(stream int, entry []byte) {
	if stream >= len(c.found) || c.found[stream].Size >= c.signed.Streams[stream].Size {
		return
	}
	switch p := &c.found[stream]; {
	case c.signed.Version > 1:
		p.add(HashOf(entry), nil)
	case entry != nil:
		(*Running)(&p.running).Add(entry)
		p.Size++
	}
}

// Faults says how the entries differ from those that were signed. Entries
// added since are no fault.
func (c *Comparison) Faults() (faults []string) {
	when := stamp(c.signed.Time)
	for i, signed := range c.signed.Streams {
		switch found := c.found[i]; {
		case found.Size < signed.Size:
			faults = append(faults, fmt.Sprintf("stream %d had %d records at the checkpoint of %s, and has %d: a tail was cut or a session is missing",
				i, signed.Size, when, found.Size))
		case found.running != signed.running || found.Root() != signed.Root():
			faults = append(faults, fmt.Sprintf("the first %d records of stream %d are not those signed at %s: history was rewritten, or records were removed",
				signed.Size, i, when))
		}
	}
	return faults
}

// Reached returns [streams.ErrUnsafe] unless each stream still has the last
// entry that the checkpoint covers. After a crash, the server cuts a file at its
// first damaged record and says nothing, which takes the tail off many sessions
// at once. So does putting an older store back.
func (c *Checkpoint) Reached(ctx context.Context, ledger *streams.Ledger) error {
	err := c.reached(ctx, ledger)
	if !errors.Is(err, streams.ErrUnsafe) || ledger.Layout().Replicas == 1 {
		return err
	}
	select { // a leader that wakes from a pause answers for a moment, as of then
	case <-ctx.Done():
		return err
	case <-time.After(300 * time.Millisecond):
		return c.reached(ctx, ledger)
	}
}

func (c *Checkpoint) reached(ctx context.Context, ledger *streams.Ledger) error {
	for stream, p := range c.Streams {
		if p.Sequence == 0 {
			continue
		}
		if there, err := Has(ctx, ledger, stream, p.Sequence, p.Last); err != nil {
			return err
		} else if !there {
			return fmt.Errorf("%w: stream %d has lost record %d, which a checkpoint covers", streams.ErrUnsafe, stream, p.Size)
		}
	}
	return nil
}

// Has reports whether a stream reaches a sequence, and has an entry with the
// given hash there. A zero hash, or an entry that cannot be read, passes.
func Has(ctx context.Context, ledger *streams.Ledger, stream int, sequence uint64, hash checker.Digest) (bool, error) {
	for entry, err := range ledger.Scan(ctx, stream, sequence-1, sequence) {
		if _, lost := errors.AsType[*streams.LostError](err); lost {
			return true, nil
		}
		return hash.IsZero() || HashOf(entry.Stored) == hash, err
	}
	return false, nil
}
