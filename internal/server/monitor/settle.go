package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cenkalti/backoff/v4"

	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// writeTimeout is how long an append may go unacknowledged before the monitor
// reads the tail to find out what became of it.
const writeTimeout = 2 * time.Second

// A session is the monitor's cache of one chain. It may be stale at any time.
type session struct {
	id       string
	view     *projection.Session // nil until first needed
	sequence uint64              // the stream sequence of view's head
	// vanished is a head that this monitor had, and the ledger then had not.
	vanished record.Head
	blocks   recentBlocks
	// The positions of its latest snapshot, and of the saver's latest look.
	saved, considered int
}

// A task is the handling of one request.
type task struct {
	*Monitor
	*session
	job      *job
	request  *wire.Request
	deadline time.Time
	// fresh says that view has been confirmed since the request arrived.
	fresh bool
	// lost says that a record of the session could not be read.
	lost   bool
	stored *record.Record
}

// refresh brings the view up to the ledger's tail, and reports whether that
// changed it.
func (t *task) refresh(ctx context.Context) (changed bool, err error) {
	if t.view == nil {
		t.view = projection.New(t.session.id, &t.policies)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	changed, err = t.read(ctx)
	if _, lost := errors.AsType[*streams.LostError](err); lost {
		t.damaged(t.view.Lose(err))
		t.fresh, t.lost = true, true
		return true, nil
	}
	return changed, err
}

func (t *task) damaged(cause error) {
	if t.failures.allow() {
		t.Log.Error("blocking a session whose chain does not verify; run racctl verify", "cause", cause)
	}
}

func (t *task) read(ctx context.Context) (changed bool, err error) {
	if t.sequence > 0 {
		tail, err := t.Ledger.Tail(ctx, t.session.id)
		if err != nil {
			return false, err
		}
		if tail.Sequence == t.sequence {
			if _, removed := stored.ParseStub(tail.Stored); removed {
				_, _ = t.view.Apply(tail.Stored) // so that it forgets the session too
			}
			t.fresh = true
			return false, nil
		}
		if tail.Sequence < t.sequence {
			t.vanished, t.view, t.sequence = t.view.Head(), projection.New(t.session.id, &t.policies), 0
			changed = true
		}
	}
	var opening []byte
	for entry, err := range t.Ledger.Session(ctx, t.session.id, t.sequence) {
		if err != nil {
			return false, err
		}
		if t.view.State() != projection.Damaged {
			if _, err := t.view.Apply(entry.Stored); err != nil && !errors.Is(err, projection.ErrRemoved) {
				t.damaged(err)
			}
		}
		if t.sequence == 0 {
			opening, t.saved = entry.Stored, 0
		}
		t.sequence, changed = entry.Sequence, true
		if opening != nil && t.view.Head().Position == seekSnapshotAt && t.view.State() == projection.Open && t.skipToTail(ctx, opening) {
			break
		}
	}
	t.fresh = true
	return changed, nil
}

// errStale means that a decision was made on a view that has since moved.
var errStale = errors.New("the session changed during the decision")

// confirm makes sure that what was just decided rests on the ledger's tail.
func (t *task) confirm(ctx context.Context) error {
	if t.fresh {
		return nil
	}
	changed, err := t.refresh(ctx)
	if changed {
		return errStale
	}
	return err
}

// attempt runs op on the session's view until it gives a result that stands.
func (t *task) attempt(ctx context.Context, op func() error) error {
	doubtful := t.view == nil
	return retry.Do(ctx, min(patience, max(time.Until(t.deadline), time.Nanosecond)), func() (err error) {
		if doubtful {
			if _, err = t.refresh(ctx); err == nil && time.Now().After(t.deadline) {
				return backoff.Permanent(context.DeadlineExceeded)
			}
		}
		if err == nil {
			err = t.checkHeads(ctx)
		}
		if err == nil {
			err = op()
		}
		if fault := t.ledgerFault(); fault != nil { // op may have rested on what was just read
			return backoff.Permanent(fault)
		}
		if _, final := errors.AsType[*wire.Error](err); final || errors.Is(err, streams.ErrNotStored) || errors.Is(err, streams.ErrUnsafe) {
			return backoff.Permanent(err)
		}
		doubtful = !errors.Is(err, errStale)
		return err
	})
}

// checkHeads revokes a session whose chain lacks a record that someone has
// seen. What was lost may have narrowed it, so it cannot go on.
func (t *task) checkHeads(ctx context.Context) error {
	seen := t.vanished
	if head := t.request.Head; head != nil && !t.view.Contains(*head) {
		if err := t.confirm(ctx); err != nil {
			return err
		}
		if t.mayUse() {
			seen = *head
		}
	}
	if t.view.Contains(seen) || t.view.State() != projection.Open {
		return nil
	}
	return t.revoke(ctx, fmt.Sprintf("the ledger has lost or replaced record %d, which was acknowledged as %s", seen.Position, seen.Hash))
}

// revoke ends the session on the monitor's own authority.
func (t *task) revoke(ctx context.Context, reason string) error {
	d, err := t.view.Decide(record.Record{Kind: record.Revoked, Time: time.Now(), Reason: reason})
	if err != nil || d.Record == nil {
		return err
	}
	if err := t.append(ctx, d); err != nil {
		return err
	}
	t.Log.Error("revoked a session", "session", t.session.id, "reason", reason)
	t.announce(d.Record)
	return nil
}

// settle decides a proposal and makes the decision durable. propose is called
// again whenever the view has changed.
func (t *task) settle(ctx context.Context, propose func() (record.Record, error)) (d *projection.Decision, err error) {
	err = t.attempt(ctx, func() error {
		proposal, refusal := propose()
		if refusal == nil {
			proposal.Time, proposal.By = time.Now(), t.job.from.Name
			d, refusal = t.view.Decide(proposal)
		}
		if refusal == nil && d.Record != nil && d.Record.Kind.Chained() {
			return t.append(ctx, d)
		}
		if err := t.confirm(ctx); err != nil {
			return err
		}
		if refusal != nil {
			return &wire.Error{Code: wire.Refused, Message: refusal.Error()}
		}
		if d.Record == nil {
			return nil
		}
		return t.reject(ctx, d)
	})
	if err != nil {
		return nil, err
	}
	t.stored = d.Record
	return d, nil
}

func (t *task) append(ctx context.Context, d *projection.Decision) error {
	if err := t.room.admit(ctx, t.job.from, d.Record, len(d.Stored), 0); err != nil {
		return t.confirmed(ctx, err)
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	var sequence uint64
	write := func() (err error) {
		if sequence, err = t.Ledger.Append(ctx, t.session.id, t.sequence, d.Stored); err != nil {
			t.room.failed(d.Record.Kind, err)
		}
		return err
	}
	err := write()
	if errors.Is(err, streams.ErrFull) && ends(d.Record.Kind) {
		err = t.withBallast(ctx, write)
	}
	if err != nil {
		return err
	}
	t.held.follow(d.Record)
	if err := t.view.Commit(d); err != nil {
		t.view, t.sequence = nil, 0 // rebuild it from the ledger
		return err
	}
	t.sequence, t.fresh = sequence, true
	return nil
}

func (t *task) reject(ctx context.Context, d *projection.Decision) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	err := t.room.admit(ctx, t.job.from, d.Record, len(d.Stored), t.need(d.Record.Kind))
	if err == nil {
		err = t.Ledger.Reject(ctx, d.Record, d.Stored, t.job.id+" "+t.job.digest.String())
		t.room.failed(d.Record.Kind, err)
	}
	if d.Record.Kind == record.Blocked && errors.Is(err, streams.ErrNotStored) {
		if t.room.unrecorded.Add(1); t.failures.allow() {
			t.Log.Error("a block was not recorded", "session", t.session.id, "cause", err)
		}
		return nil // it is a block all the same, and its reasons are worth more than this error
	}
	return err
}

func (t *task) need(kind record.Kind) need {
	switch {
	case t.view.State() != projection.Open || !t.mayUse():
		return stray
	case kind != record.Blocked && kind != record.Asked:
		return shadow
	case t.view.Policy().Quarantine() > 0:
		return counted
	case kind == record.Asked:
		return question
	}
	return evidence
}

// confirmed returns a refusal to store a record only if the record was decided on
// the ledger's tail: the answer to a retry, or a block, needs no room.
func (t *task) confirmed(ctx context.Context, refusal error) error {
	return cmp.Or(t.confirm(ctx), refusal)
}
