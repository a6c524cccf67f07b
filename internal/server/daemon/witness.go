package daemon

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
)

// A witness notices a ledger that has gone back in time. It keeps the latest
// checkpoint in the data directory, since one in the store goes back with it.
// Any checkpoint can stop the monitor, whatever key signed it, as whoever can write
// the store can in any case. Only a signed one can excuse a loss.
type witness struct {
	ledger *streams.Ledger
	memory memory
	key    *checkpoint.Key // may be nil

	mu     sync.Mutex
	latest *checkpoint.Checkpoint // nil before the first
	// forgiven is the stored note, if an operator has accepted that it does not hold.
	forgiven string
}

func newWitness(ledger *streams.Ledger, memory memory, key *checkpoint.Key) (*witness, error) {
	w := &witness{ledger: ledger, memory: memory, key: key}
	note, err := memory.checkpoint(ledger.ID())
	w.latest = w.read(note)
	return w, err
}

// read returns nil unless the note is a checkpoint of this ledger.
func (w *witness) read(note string) *checkpoint.Checkpoint {
	if c, _ := checkpoint.Read([]byte(note)); c != nil && c.Ledger == w.ledger.ID() && len(c.Streams) == w.ledger.Layout().Streams {
		if !c.Loss.IsZero() && w.key != nil && !w.key.Keyring().Signed([]byte(note)) {
			c.Loss = time.Time{}
		}
		return c
	}
	return nil
}

// check returns [streams.ErrUnsafe] unless the ledger reaches both its stored
// checkpoint and the one remembered.
func (w *witness) check(ctx context.Context) error {
	note, err := w.ledger.Checkpoint(ctx)
	if err != nil && !errors.Is(err, streams.ErrUnsafe) { // one that cannot be read says nothing
		return err
	}
	w.mu.Lock()
	latest, forgiven := w.latest, w.forgiven
	w.mu.Unlock()
	stored := w.read(string(note))
	if string(note) == forgiven {
		stored = nil
	}
	// A later loss has been accepted at another monitor, for all.
	if latest != nil && (stored == nil || !stored.Loss.After(latest.Loss) && !same(stored, latest)) {
		if err := latest.Reached(ctx, w.ledger); err != nil {
			return err
		}
	}
	if stored == nil {
		return nil
	}
	if err := stored.Reached(ctx, w.ledger); err != nil {
		return err
	}
	_ = w.remember(string(note)) // it is still in memory, and a full disk is reported elsewhere
	return nil
}

func same(a, b *checkpoint.Checkpoint) bool {
	return slices.EqualFunc(a.Streams, b.Streams, func(a, b checkpoint.Prefix) bool { return a.Sequence == b.Sequence && a.Last == b.Last })
}

// remember takes a note that the ledger has been seen to reach.
func (w *witness) remember(note string) error {
	c := w.read(note)
	w.mu.Lock()
	defer w.mu.Unlock()
	if l := w.latest; c == nil || l != nil && !c.Loss.After(l.Loss) && (c.Records() < l.Records() || c.Records() == l.Records() && !c.Time.After(l.Time)) {
		return nil
	}
	w.latest = c
	return w.memory.setCheckpoint(c.Ledger, note)
}

// forgive forgets both checkpoints.
func (w *witness) forgive(ctx context.Context) error {
	note, err := w.ledger.Checkpoint(ctx)
	if err != nil && !errors.Is(err, streams.ErrUnsafe) {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.latest, w.forgiven = nil, string(note)
	return w.memory.setCheckpoint(w.ledger.ID(), "")
}

func (w *witness) seen() *checkpoint.Checkpoint {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.latest
}
