package streams

import (
	"cmp"
	"context"
	"errors"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/streams/record"
)

// A Loader fills a ledger in bulk, while nothing else writes to it. It is not
// safe for concurrent use.
type Loader struct {
	ledger  *Ledger
	copiers map[*lane]*copier
	room    int64
	waiting int // bytes
}

// Load is [Ledger.Prepare] for a restore. If it creates the rejected stream, it
// leaves room in it for the given bytes.
func (l *Ledger) Load(ctx context.Context, rejectedBytes int64) (*Loader, error) {
	var usage Usage
	err := l.patiently(ctx, func() (err error) {
		if err = l.prepare(ctx, 2*rejectedBytes); err == nil {
			usage, err = l.Usage(ctx)
		}
		return err
	})
	return &Loader{ledger: l, copiers: map[*lane]*copier{}, room: bound(usage.Limit) - usage.Total()}, err
}

// Append adds an entry to an accepted stream. Its Sequence is ignored.
func (w *Loader) Append(ctx context.Context, stream int, entry Entry) error {
	if err := ident.Check("session id", entry.Session); err != nil && entry.Session != "" {
		return err
	}
	if err := w.ledger.checkStream(stream); err != nil {
		return err
	}
	return w.add(ctx, w.ledger.accepted[stream], cmp.Or(entry.Session, nobody), entry.Stored)
}

// Reject adds a record that is not chained.
func (w *Loader) Reject(ctx context.Context, r *record.Record, stored []byte) error {
	if err := errors.Join(ident.Check("session id", r.Session), ident.Check("controller", r.By)); err != nil {
		return err
	}
	return w.add(ctx, w.ledger.rejected, rejectedSubject(r.Session, r.By, r.Kind), stored)
}

func (w *Loader) add(ctx context.Context, ln *lane, subject string, data []byte) error {
	if w.room -= int64(len(data) + messageOverhead); w.room < 0 {
		return cmp.Or(w.Flush(ctx), ErrFull)
	}
	if w.copiers[ln] == nil {
		_, state, err := ln.patientState(ctx, query{})
		if err != nil {
			return err
		}
		w.copiers[ln] = w.ledger.copier(state)
	}
	c := w.copiers[ln]
	w.waiting -= c.bytes
	err := c.add(ctx, ln.current.Load().prefix+subject, 0, data)
	if w.waiting += c.bytes; err == nil && w.waiting > 4*maxBatchBytes {
		return w.Flush(ctx)
	}
	return err
}

// Flush returns once all that was added is stored.
func (w *Loader) Flush(ctx context.Context) error {
	w.waiting = 0
	for _, c := range w.copiers {
		if err := c.flush(ctx); err != nil {
			return err
		}
	}
	return nil
}
