package streams

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// Create makes a ledger. Where several monitors do so at once, they all get
// the one that was first.
func Create(ctx context.Context, js jetstream.JetStream, layout Layout) (*Ledger, error) {
	l, err := Complete(ctx, js, layout)
	if err != nil {
		return nil, err
	}
	return l, l.Prepare(ctx)
}

// Complete creates those of a ledger's accepted streams that are missing, empty,
// and leaves the others as they are. If the first is missing, the ledger gets a
// new id. [Ledger.Prepare] comes next.
func Complete(ctx context.Context, js jetstream.JetStream, layout Layout) (*Ledger, error) {
	l := newLedger(js)
	if err := cmp.Or(layout.check(), l.checkVersion()); err != nil {
		return nil, err
	}
	l.layout = layout
	names, err := l.names(ctx)
	if err != nil {
		return nil, err
	}
	if extra := l.newLane(layout.Streams); len(extra.numbers(names)) > 0 {
		return nil, fmt.Errorf("%w: %s is there, so the ledger has more than %d streams", ErrLayout, acceptedName(layout.Streams), layout.Streams)
	}
	allowance, err := l.allowance(ctx)
	if err != nil {
		return nil, err
	}
	for i := layout.Streams - 1; i >= 0; i-- { // the first stream says that the others exist
		if err := l.newLane(i).createAccepted(ctx, names, allowance); err != nil {
			return nil, err
		}
	}
	return Open(ctx, js)
}

func (ln *lane) createAccepted(ctx context.Context, names []string, allowance allowance) error {
	n := 0
	if taken := ln.numbers(names); len(taken) > 0 {
		_, state, err := ln.state(ctx, query{})
		if err == nil {
			if have := layoutOf(state.Config); ln.index > 0 && have.Streams > 0 && (have.Partitions != ln.layout.Partitions || have.Streams != ln.layout.Streams) {
				return fmt.Errorf("%w: %s was created with %d partitions and %d streams", ErrLayout, state.Config.Name, have.Partitions, have.Streams)
			}
		}
		if !errors.Is(err, ErrVanished) {
			return err
		}
		n = taken[len(taken)-1] + 1
	}
	config := ln.config(ln.numbered(n, nil))
	if ln.index == 0 {
		config.Metadata[idKey] = rand.Text()
	}
	if n > 0 {
		config.Metadata[liveKey] = "true"
	}
	config.MaxBytes = allowance.forAccepted(ln.layout.Streams)
	return ln.create(ctx, config)
}

// Prepare readies a ledger for writing. It runs [Ledger.Check], and creates
// the streams that hold no authority if they are missing.
func (l *Ledger) Prepare(ctx context.Context) error { return l.prepare(ctx, 0) }

func (l *Ledger) prepare(ctx context.Context, rejectedBytes int64) error {
	l.writer.Store(true)
	if err := l.Check(ctx); err != nil {
		return err
	}
	allowance, err := l.allowance(ctx)
	if err != nil {
		return err
	}
	checkpoints, cache := checkpointConfig(l.layout.Replicas), cacheConfig(l.layout.Replicas)
	checkpoints.MaxBytes, cache.MaxBytes = allowance.share(32, 64<<20), allowance.share(32, 256<<20)
	if _, _, err = l.rejected.state(ctx, query{}); errors.Is(err, ErrVanished) {
		rejected := l.rejected.config(l.rejected.numbered(0, nil))
		rejected.MaxBytes = max(allowance.share(8, defaultRejectedBytes), rejectedBytes)
		err = l.create(ctx, rejected)
	}
	if err = errors.Join(err, l.create(ctx, checkpoints)); err == nil {
		_ = l.create(ctx, cache) // a ledger that has no room for it must still open, and works without
	}
	return err
}
