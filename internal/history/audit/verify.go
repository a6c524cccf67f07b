// Package audit reads history: it verifies chains, exports them, and explains
// and replays what a session did. It needs only the right to read.
package audit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/racmon/racmon/internal/base/progress"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
)

// A Verifier checks every record against its hash and the record before it, and
// decides it again. Past a session's first fault, it checks hashes only. Every
// field may be zero.
type Verifier struct {
	// History must start with all that Checkpoint covers.
	Checkpoint *checkpoint.Checkpoint
	// Since is an earlier checkpoint of version 2, up to which history is taken as verified.
	Since *checkpoint.Checkpoint
	// Keys check the notes of removals. With Strict, one that they have not signed is a fault.
	Keys   *checkpoint.Keyring
	Strict bool

	// Each is told of every session that has records, one at a time. The view is
	// nil if its chain does not verify.
	Each  func(id string, view *projection.Session)
	Meter *progress.Meter

	layout streams.Layout // of the items, once it is known
}

// ErrArchive means that an archive was to be compared with a checkpoint that does not name it.
var ErrArchive = errors.New("an archive has only a part of the ledger, and this checkpoint does not name its removal; verify it with the key alone")

// Export verifies the items of an export. An error means that they could not be read.
func (v Verifier) Export(ctx context.Context, items Items) (*Report, error) {
	v.Meter.Begin("records read", 0)
	return v.run(ctx, items, false)
}

// A pass is one verification.
type pass struct {
	Verifier
	report      Report
	sorter      sorter
	removals    removals
	comparisons []comparison
	started     bool
	// incremental says that the items start after the ledger's beginning, and
	// partial that the earlier records of their sessions are not among them.
	incremental, partial bool
	order                uint64
	// unexplained says that an export is not whole, which a chain's fault says better.
	unexplained *Fault
}

type comparison struct {
	*checkpoint.Comparison
	of *checkpoint.Checkpoint
}

func (v Verifier) run(ctx context.Context, items Items, incremental bool) (*Report, error) {
	p := &pass{Verifier: v, incremental: incremental}
	p.removals.pass = p
	defer p.sorter.close()
	for item, err := range ReadAhead(items) {
		if err == nil {
			err = p.take(&item)
		}
		if err != nil {
			return nil, err
		}
	}
	if !p.started {
		p.start(&Item{})
	}
	v.Meter.Begin("records decided again", p.report.Records)
	if err := p.decide(ctx); err != nil {
		return nil, err
	}
	return &p.report, p.finish()
}

// start sees from the first item where history begins.
func (p *pass) start(first *Item) {
	p.started, p.report.Archive = true, first.Mark.Archive
	p.report.Unmarked = first.Line > 0 && first.Mark.Line == 0 && first.Stored != nil
	if first.Mark.Increment() || errors.Is(first.Damage, errEmpty) && p.Since != nil {
		if p.incremental, p.partial = true, true; p.Since == nil {
			p.fail(first, "the export is an increment: put the exports that it follows before it, or pass --since")
			return
		}
		for i, after := range first.Mark.After {
			if len(first.Mark.After) != len(p.Since.Streams) || after.Records > p.Since.Streams[i].Sequence ||
				after.Records == p.Since.Streams[i].Sequence && after.Last != p.Since.Streams[i].Last {
				p.fail(first, "the export does not start at the checkpoint of --since, or before it")
				return
			}
		}
	}
	since := p.Since
	if p.incremental {
		p.report.Since = since.Records()
	} else if since = nil; p.Since != nil && !p.report.Archive {
		p.comparisons = append(p.comparisons, comparison{p.Since.Compare(nil), p.Since})
	}
	if p.Checkpoint != nil && !p.report.Archive {
		p.comparisons = append(p.comparisons, comparison{p.Checkpoint.Compare(since), p.Checkpoint})
	}
}

func (p *pass) fail(item *Item, cause string) {
	p.report.fail(Fault{Line: item.Line, Cause: safetext.Escape(cause), order: p.order})
}

func (p *pass) take(item *Item) error {
	if p.order++; !p.started {
		p.start(item)
	}
	if item.indexed > 0 || item.earlier {
		return p.sort(item)
	}
	switch {
	case errors.Is(item.Damage, errNotWhole):
		p.unexplained = &Fault{Line: item.Line, Cause: item.Damage.Error(), order: p.order}
		return nil
	case errors.Is(item.Damage, errEmpty) && p.incremental && p.Checkpoint != nil: // the two checkpoints tell
		return nil
	}
	p.Meter.Tick()
	if !item.Rejected() {
		p.compare(item)
	}
	if err := p.removals.take(item); err != nil {
		return err
	}
	switch removed := item.Record == nil && item.removed(); {
	case item.Session == "" && item.Damage != nil:
		p.fail(item, item.Damage.Error())
	case item.Session == "" && !removed:
		p.fail(item, fmt.Sprintf("entry %d of stream %d belongs to no session", item.Sequence, item.Stream))
	case item.Session != "" && !item.Rejected():
		if !removed {
			p.report.Records++
		}
		return p.sort(item)
	}
	return nil
}

func (p *pass) compare(item *Item) {
	for _, c := range p.comparisons {
		stream := item.stream(c.of.Layout())
		if p.incremental && stream < len(p.Since.Streams) && item.Sequence <= p.Since.Streams[stream].Sequence {
			continue
		}
		if item.Stored != nil {
			c.Add(stream, item.Stored)
		} else if item.Lost == 0 && item.Session != "" {
			c.Add(stream, []byte{})
		}
		for range item.Lost {
			c.Add(stream, nil)
		}
	}
}

func (p *pass) finish() error {
	r := &p.report
	if p.unexplained != nil && !slices.ContainsFunc(r.Faults, func(f Fault) bool { return f.Session != "" }) {
		r.fail(*p.unexplained)
	}
	p.order = math.MaxUint64
	p.removals.finish()
	for _, c := range p.comparisons {
		for _, cause := range c.Faults() {
			p.fail(&Item{}, cause)
		}
	}
	r.sortFaults()
	r.OK = r.FaultCount == 0
	if c := p.Checkpoint; c != nil && r.Archive {
		for _, removal := range r.Removals {
			if r.OK && !slices.ContainsFunc(c.Removals, func(named checkpoint.Removal) bool {
				return c.Ledger == removal.Ledger && named.Stream == removal.Stream && named.Number == removal.Number && named.Time.Equal(removal.Time)
			}) {
				return ErrArchive
			}
		}
	} else if c != nil {
		if r.Loss = c.Loss; c.Keys != nil {
			r.Signed = c.Records()
		}
	}
	return nil
}
