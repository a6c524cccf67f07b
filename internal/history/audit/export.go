package audit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/racmon/racmon/internal/base/progress"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
)

// A Writer writes the lines of an export. Until [Writer.Close] has returned, what
// it has written shows that it is not whole.
type Writer struct {
	out   io.Writer
	first Mark
	held  Item // the latest, since the last line says that it is
	lines int
}

// NewWriter takes the mark of the first line.
func NewWriter(out io.Writer, first Mark) *Writer { return &Writer{out: out, first: first} }

// Write takes a decoded item.
func (w *Writer) Write(item Item) error {
	if item.Mark = (Mark{}); w.lines == 0 {
		item.Mark = w.first
	} else if err := WriteLine(w.out, w.held); err != nil {
		return err
	}
	w.lines++
	w.held, w.held.Mark.Line = item, w.lines
	return nil
}

// Close takes the mark of the last line, and writes that.
func (w *Writer) Close(last Mark) error {
	if w.lines == 0 {
		return nil
	}
	mark := &w.held.Mark
	mark.Last, mark.Through, mark.Rejected, mark.Removals = true, last.Through, last.Rejected, last.Removals
	return WriteLine(w.out, w.held)
}

// WriteLine writes a decoded item as one line of an export.
func WriteLine(w io.Writer, item Item) error {
	line, err := encodeLine(&item)
	if err == nil {
		_, err = w.Write(append(line, '\n'))
	}
	return err
}

// A Start is where an export begins. The zero Start is the ledger's beginning.
type Start struct {
	Partitions int
	After      []Place
	// The rejected calls that it takes are those after a sequence, and from a time on.
	Rejected uint64
	Time     time.Time
}

// StartAt returns the start of what a checkpoint does not cover.
func StartAt(c *checkpoint.Checkpoint) Start {
	start := Start{Partitions: c.Partitions, Time: c.Time.Add(-time.Minute)} // a call is stored after its time, by another clock
	for _, p := range c.Streams {
		start.After = append(start.After, Place{p.Sequence, p.Last})
	}
	return start
}

// StartAfter returns the start of what follows an export, which must be whole.
func StartAfter(export Items) (start Start, err error) {
	for item, err := range export {
		switch {
		case err != nil:
			return start, err
		case errors.Is(item.Damage, errNotWhole):
			return start, item.Damage
		case item.Mark.Line == 1:
			start.Partitions = item.Mark.Partitions
		}
		start.After, start.Rejected = item.Mark.Through, item.Mark.Rejected
	}
	if start.After == nil {
		return start, errors.New("it does not say where it ends: it is empty, an archive, or an export of an earlier release")
	}
	return start, nil
}

var (
	// ErrRemoved means that an increment would not do, as it cannot take back what
	// came before it.
	ErrRemoved = errors.New("sessions have been archived or erased since then")
	// ErrDiverged means that the ledger does not go on from an increment's start.
	ErrDiverged = errors.New("the ledger does not go on from there")
)

// Export writes the ledger from a start on, and with rejected its rejected calls
// too. It returns what was lost, for which it has written a line each.
func Export(ctx context.Context, out io.Writer, ledger *streams.Ledger, start Start, rejected bool, meter *progress.Meter) (lost []error, err error) {
	layout := ledger.Layout()
	if start.After == nil {
		start.Partitions, start.After = layout.Partitions, make([]Place, layout.Streams)
	} else if err := start.check(ctx, ledger); err != nil {
		return nil, err
	}
	if err := begin(ctx, meter, "records written", ledger, start.After); err != nil {
		return nil, err
	}
	w, last := NewWriter(out, Mark{Partitions: start.Partitions, After: start.After}), Mark{Through: slices.Clone(start.After), Rejected: start.Rejected}
	for stream := range layout.Streams + 1 {
		var source Items
		if stream < layout.Streams {
			source = Accepted(ctx, ledger, stream, start.After[stream].Records)
		} else if source = Rejected(ctx, ledger, start.Rejected); !rejected {
			break
		}
		for item, err := range ReadAhead(source) {
			if err != nil {
				return nil, err
			}
			if meter.Tick(); item.Lost > 0 {
				lost = append(lost, item.Damage)
			}
			if !item.Rejected() {
				last.Through[stream] = Place{item.Sequence, checkpoint.HashOf(item.Stored)}
			} else if last.Rejected = max(last.Rejected, item.Sequence); item.Record != nil && item.Record.Time.Before(start.Time) {
				continue
			}
			if err := w.Write(item); err != nil {
				return nil, err
			}
		}
	}
	return lost, w.Close(last)
}

// begin starts a phase that goes through the accepted streams, after some places.
func begin(ctx context.Context, meter *progress.Meter, noun string, ledger *streams.Ledger, after []Place) error {
	lengths, err := ledger.Lengths(ctx)
	total := 0
	for i, length := range lengths {
		if total += int(length); after != nil {
			total -= int(after[i].Records)
		}
	}
	meter.Begin(noun, total)
	return err
}

func (s *Start) check(ctx context.Context, ledger *streams.Ledger) error {
	if layout := ledger.Layout(); len(s.After) != layout.Streams || layout.Streams > 1 && s.Partitions != layout.Partitions {
		return fmt.Errorf("%w: it has another layout", ErrDiverged)
	}
	for stream, p := range s.After {
		if p.Records > 0 {
			if there, err := checkpoint.Has(ctx, ledger, stream, p.Records, p.Last); err != nil {
				return err
			} else if !there {
				return fmt.Errorf("%w: stream %d has lost or replaced record %d", ErrDiverged, stream, p.Records)
			}
		}
		for item, err := range items(stream, ledger.Scan(ctx, stream, p.Records, math.MaxUint64)) {
			if _, isNote := stored.ParseNote(item.Stored); isNote && p.Records > 0 {
				return ErrRemoved
			} else if err != nil {
				return err
			}
		}
	}
	return nil
}
