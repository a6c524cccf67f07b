// Package removal archives and erases ended sessions.
//
// It works in two halves. The first only reads: it verifies the sessions, has a
// monitor sign what is to go, and for an archive writes the file and reads that
// back. The second rewrites each stream with stubs in the place of those records,
// and refuses to if they are not exactly the ones that were signed.
package removal

import (
	"context"
	"errors"
	"fmt"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/progress"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
)

// A Remover removes sessions from a ledger that it has an operator's rights to.
type Remover struct {
	Ledger *streams.Ledger
	// Sign has a monitor sign the text of a removal.
	Sign   func(ctx context.Context, proposal string) (note string, err error)
	Reason string
	// DryRun has it change nothing, and only count.
	DryRun bool
	// Meter may be nil.
	Meter *progress.Meter
}

// A Result counts what was removed, and what was chosen and had to stay.
type Result struct {
	Sessions int `json:"sessions"`
	Records  int `json:"records"`
	Rejected int `json:"rejected"`
	Open     int `json:"open"`
	Damaged  int `json:"damaged"`
}

// ErrDamaged means that records that were to go do not verify.
var ErrDamaged = errors.New("nothing was removed; run racctl verify")

// A job is one archive or erase.
type job struct {
	Remover
	Result
	fate    string
	rewrite *streams.Rewrite

	// chosen has the number of records of each session that goes, and gone the fate
	// of each that went earlier, since its rejected calls may have stayed.
	chosen map[string]int
	gone   map[string]projection.State
	// notes has the signed removal of each stream that has one.
	notes map[int]string
	// saved has the rejected calls that are in the archive.
	saved map[checker.Digest]bool
}

// Erase removes the ended sessions that choose wants, with their rejected calls.
func (r Remover) Erase(ctx context.Context, choose func(audit.Overview) bool) (Result, error) {
	j, err := r.start(ctx, checkpoint.Erased, choose)
	if err != nil || r.DryRun {
		return j.Result, err
	}
	if err := j.check(ctx, audit.Verifier{}, j.plan(ctx)); err != nil {
		return Result{}, err
	}
	err = j.remove(ctx)
	return j.Result, err
}

func (r Remover) start(ctx context.Context, fate string, choose func(audit.Overview) bool) (j *job, err error) {
	j = &job{Remover: r, fate: fate, chosen: map[string]int{}, gone: map[string]projection.State{}, notes: map[int]string{}}
	if !r.DryRun {
		if j.rewrite, err = r.Ledger.Rewrite(ctx); err != nil {
			return j, err
		}
	}
	index := audit.NewIndex(r.Ledger)
	if err := index.Update(ctx, r.Meter); err != nil {
		return j, err
	}
	for _, err := range index.Lost() {
		if lost, ok := errors.AsType[*streams.LostError](err); ok && lost.Stream >= 0 {
			return j, fmt.Errorf("%w: %w", lost, ErrDamaged)
		}
	}
	for o := range index.All() {
		switch {
		case audit.Removed(o.State):
			j.gone[o.ID] = o.State
		case !choose(o):
		case ended(o):
			j.chosen[o.ID], j.Sessions, j.Records = o.Records, j.Sessions+1, j.Records+o.Records
		case o.State == projection.Open:
			j.Open++
		default:
			j.Damaged++
		}
	}
	for item, err := range audit.Rejected(ctx, r.Ledger, 0) {
		if err != nil {
			return j, err
		}
		if j.takes(item.Session) {
			j.Rejected++
		}
	}
	return j, nil
}

func ended(o audit.Overview) bool {
	return o.State == projection.Closed || o.State == projection.Revoked
}

// takes reports whether a session's rejected calls go.
func (j *job) takes(session string) bool {
	return j.chosen[session] > 0 || string(j.gone[session]) == j.fate
}

// check verifies the items, which must be the chosen sessions, all of them ended.
func (j *job) check(ctx context.Context, v audit.Verifier, items audit.Items) error {
	sound := 0
	v.Each = func(id string, view *projection.Session) {
		if view != nil && view.State() != projection.Open && view.Head().Position == j.chosen[id] {
			sound++
		}
	}
	switch report, err := v.Export(ctx, items); {
	case err != nil:
		return err
	case !report.OK:
		return fmt.Errorf("%s: %w", report.Faults[0], ErrDamaged)
	case sound != len(j.chosen):
		return fmt.Errorf("%d of the sessions have not ended: %w", len(j.chosen)-sound, ErrDamaged)
	}
	return nil
}

// remove is the second half. The rejected stream comes last: as long as it has
// its first name, a monitor of the first release takes it for a sign of a ledger.
func (j *job) remove(ctx context.Context) error {
	for stream := range j.Ledger.Layout().Streams {
		if note := j.notes[stream]; note != "" {
			if err := j.rewriteStream(ctx, stream, note); err != nil {
				return explainRoom(err)
			}
		}
	}
	// An erasure rewrites it in any case: what it has discarded may still be in its files.
	if j.Rejected == 0 && (j.fate != checkpoint.Erased || j.Sessions == 0 && !j.anyErased()) {
		return nil
	}
	j.Meter.Begin("rejected calls copied", 0)
	return explainRoom(j.rewrite.Rejected(ctx, func(entry streams.Entry) bool {
		j.Meter.Tick()
		if j.fate == checkpoint.Erased {
			return !j.takes(entry.Session)
		}
		return !j.saved[checkpoint.HashOf(entry.Stored)]
	}))
}

func (j *job) anyErased() bool {
	for _, fate := range j.gone {
		if fate == projection.Erased {
			return true
		}
	}
	return false
}

func explainRoom(err error) error {
	if errors.Is(err, streams.ErrFull) {
		return fmt.Errorf("%w; a removal needs room for a copy of what stays in one stream, so raise the limit for its duration, and run it again", err)
	}
	return err
}

func (j *job) rewriteStream(ctx context.Context, stream int, note string) error {
	removal, err := checkpoint.ReadRemoval([]byte(note))
	lengths, lengthsErr := j.Ledger.Lengths(ctx)
	if err := errors.Join(err, lengthsErr); err != nil {
		return err
	}
	j.Meter.Begin(fmt.Sprintf("records of stream %d copied", stream), int(lengths[stream]))
	s := j.stubber(removal)
	return j.rewrite.Accepted(ctx, stream, func(entry streams.Entry) ([]byte, error) {
		j.Meter.Tick()
		if stub, ok := s.take(entry); ok {
			return stub.Bytes(), nil
		}
		return entry.Stored, nil
	}, func() ([]byte, error) {
		if !s.tally.Matches(removal) || s.notes+1 != removal.Number {
			return nil, fmt.Errorf("stream %d has changed since its removal was signed, so it is left as it is", stream)
		}
		return stored.Note([]byte(note)), nil
	})
}
