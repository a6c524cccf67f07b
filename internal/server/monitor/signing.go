package monitor

import (
	"context"
	"errors"
	"fmt"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

var errNoKey = &wire.Error{Code: wire.Refused, Message: "this monitor has no signing key; start it with --signing-key"}

func (t *task) checkpoint(ctx context.Context) (*wire.Reply, error) {
	if t.Signer == nil {
		return nil, errNoKey
	}
	ctx, cancel := context.WithDeadline(ctx, t.deadline)
	defer cancel()
	note, err := t.Signer.Sign(ctx)
	if _, lost := errors.AsType[*streams.LostError](err); lost {
		err = fmt.Errorf("%w: %w", streams.ErrUnsafe, err)
	}
	return &wire.Reply{Checkpoint: note}, err
}

func (t *task) signRemoval(context.Context) (*wire.Reply, error) {
	if t.Signer == nil {
		return nil, errNoKey
	}
	note, err := t.Signer.SignRemoval(t.request.Note, t.job.from.Name)
	if err != nil {
		return nil, malformed(err.Error())
	}
	t.Log.Info("signed a removal", "operator", t.job.from.Name)
	return &wire.Reply{Removal: note}, nil
}

// receipt proves that an accepted step is in a checkpoint.
func (t *task) receipt(ctx context.Context) (*wire.Reply, error) {
	if err := t.inspect(ctx); err != nil {
		return nil, err
	} else if t.Signer == nil {
		return nil, errNoKey
	}
	ctx, cancel := context.WithDeadline(ctx, t.deadline)
	defer cancel()
	entry, err := t.findStep(ctx)
	if err != nil {
		return nil, err
	}
	proof, note, err := t.Signer.Prove(ctx, entry, t.request.Note)
	switch {
	case errors.Is(err, checkpoint.ErrTooSoon):
		return nil, &wire.Error{Code: wire.Busy, Message: err.Error()}
	case errors.Is(err, checkpoint.ErrNotCovered):
		return nil, &wire.Error{Code: wire.Refused, Message: safetext.Escape(err.Error())}
	case err != nil:
		return nil, err
	}
	receipt, err := audit.Receipt(entry, proof, note)
	if len(receipt) > wire.MaxRequestBytes/2 { // in JSON, its quotes are escaped again
		return nil, &wire.Error{Code: wire.Refused, Message: fmt.Sprintf("the receipt has %d bytes, which is too many for a reply", len(receipt))}
	}
	return &wire.Reply{Receipt: string(receipt)}, err
}

func (t *task) findStep(ctx context.Context) (streams.Entry, error) {
	for entry, err := range t.Ledger.Session(ctx, t.session.id, 0) {
		if _, lost := errors.AsType[*streams.LostError](err); lost {
			return entry, &wire.Error{Code: wire.Refused, Message: err.Error()}
		} else if err != nil {
			return entry, err
		}
		if claim, ok := stored.Peek(entry.Stored); ok && string(claim.Kind) == string(record.Accepted) {
			if r, err := record.Unseal(entry.Stored); err == nil && r.Step.Call.ID == t.request.Step && t.view.Contains(r.Head()) {
				return entry, nil
			}
		}
	}
	return streams.Entry{}, &wire.Error{Code: wire.Refused, Message: "the session has no accepted step " + safetext.Quote(t.request.Step)}
}
