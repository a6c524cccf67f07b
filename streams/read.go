package streams

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/racmon/racmon/internal/base/stored"
)

// An Entry is a stored record, not yet verified. In the place of a record that
// was archived or erased stands a stub, and after each removal its signed note.
// Neither is a record, and only the stub of a session's last record has a Session.
type Entry struct {
	Session string
	// Sequence is the entry's place in its stream, among all sessions.
	Sequence uint64
	Stored   []byte
}

// ErrRewritten means that records were archived or erased during a read, so
// that its two halves would not fit. Read again.
var ErrRewritten = errors.New("the ledger was rewritten while it was read")

// A LostError stands for records that the ledger has had, and that no replica
// that answers can read. A read that yields one can go on past it.
type LostError struct {
	// Stream is the index of an accepted stream, or -1 for the rejected stream.
	Stream int
	// First and Last are the records' sequences, if those are known.
	First, Last uint64
	// Session is set by a read of one session.
	Session string
}

func (e *LostError) Error() string {
	stream := rejectedStream
	if e.Stream >= 0 {
		stream = acceptedName(e.Stream)
	}
	what := "a record"
	switch {
	case e.Session != "" && e.Last > 0:
		return fmt.Sprintf("%s has lost record %d, which may have been of session %s", stream, e.Last, e.Session)
	case e.Session != "":
		what = "a record of session " + e.Session
	case e.Last > e.First:
		what = fmt.Sprintf("records %d to %d", e.First, e.Last)
	case e.Last > 0:
		what = fmt.Sprintf("record %d", e.Last)
	}
	return fmt.Sprintf("%s is damaged: %s cannot be read", stream, what)
}

// Lengths returns the sequence of each accepted stream's latest entry.
func (l *Ledger) Lengths(ctx context.Context) ([]uint64, error) {
	lengths := make([]uint64, len(l.accepted))
	for i, ln := range l.accepted {
		g, state, err := ln.patientState(ctx, query{})
		if err != nil {
			return nil, err
		}
		lengths[i] = g.length(state)
	}
	return lengths, nil
}

// Stream reads one accepted stream, from after a sequence to the tail that it
// had when reading began. It yields every sequence, or a [*LostError] for it.
func (l *Ledger) Stream(ctx context.Context, stream int, after uint64) iter.Seq2[Entry, error] {
	return l.read(ctx, stream, after, math.MaxUint64, false)
}

// Scan is [Ledger.Stream], up to a sequence and at less than half the cost. An
// entry's Session is the one that its bytes name, and may not be the one under
// which it is stored: compare with [Ledger.Counts].
func (l *Ledger) Scan(ctx context.Context, stream int, after, last uint64) iter.Seq2[Entry, error] {
	return l.read(ctx, stream, after, last, true)
}

// Accepted reads every accepted stream, one after another.
func (l *Ledger) Accepted(ctx context.Context) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for stream := range l.accepted {
			for entry, err := range l.Stream(ctx, stream, 0) {
				if !yield(entry, err) || fatal(err) {
					return
				}
			}
		}
	}
}

func fatal(err error) bool {
	_, lost := errors.AsType[*LostError](err)
	return err != nil && !lost
}

func failure(err error) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) { yield(Entry{}, err) }
}

func (l *Ledger) read(ctx context.Context, stream int, after, last uint64, bare bool) iter.Seq2[Entry, error] {
	if err := l.checkStream(stream); err != nil {
		return failure(err)
	}
	return func(yield func(Entry, error) bool) {
		g, state, err := l.accepted[stream].patientState(ctx, query{})
		if err != nil {
			yield(Entry{}, err)
			return
		}
		r := l.accepted[stream].reader(g, state)
		defer r.close()
		last := min(last, g.length(state))
		var entries []Entry
		for m, err := range r.messages(ctx, after, last, bare) {
			if err != nil {
				if !yield(Entry{}, err) {
					return
				}
				continue
			}
			entries = g.entries(m, entries[:0])
			for _, entry := range entries {
				if entry.Sequence > after && entry.Sequence <= last && !yield(entry, nil) {
					return
				}
			}
		}
	}
}

// messages yields those that hold the sequences from after one up to another.
// Places follow each other without a gap, so whatever is missing shows.
func (r *reader) messages(ctx context.Context, after, last uint64, bare bool) iter.Seq2[*message, error] {
	return func(yield func(*message, error) bool) {
		if after >= last {
			return
		}
		place, err := r.seek(ctx, after)
		for err == nil && after < last {
			var page []message
			if page, place, err = r.pageAfter(ctx, place, last-after, bare); err != nil {
				break
			}
			before := last // the sequence before the page's first
			if len(page) > 0 {
				before = min(r.entries(&page[0], nil)[0].Sequence-1, last)
			}
			if r.index >= 0 && before > after && !yield(nil, &LostError{Stream: r.index, First: after + 1, Last: before}) {
				return
			}
			if r.index < 0 && (len(page) == 0 || page[0].place > place+1) {
				if err := r.explainGap(ctx, place, page, last); err != nil && (!yield(nil, err) || fatal(err)) {
					return
				}
			}
			after = max(after, before)
			for i := 0; i < len(page) && after < last && (i == 0 || page[i].place == place+1); i++ {
				m := &page[i]
				if place = m.place; r.sequence(m) > after {
					if after = r.sequence(m); !yield(m, nil) {
						return
					}
				}
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// pageAfter returns the page that follows a place, or else the first after the
// gap. It moves the place past what the rejected stream has discarded.
func (r *reader) pageAfter(ctx context.Context, place, most uint64, bare bool) ([]message, uint64, error) {
	place = r.pastDiscarded(place)
	q := query{Sequence: place + 1, Batch: int(min(most, pageRecords)), NoHeaders: bare && place >= r.places}
	for {
		page, err := r.next(ctx, q, func(m *message) bool { return m.place == place+1 })
		nameless := func(m message) bool { _, ok := stored.Session(m.data); return m.subject == "" && !ok }
		if !q.NoHeaders || !slices.ContainsFunc(page, nameless) {
			return page, place, err
		}
		q.NoHeaders = false
	}
}

// seek returns a place that is not past the given sequence, and is close to it.
func (r *reader) seek(ctx context.Context, sequence uint64) (uint64, error) {
	if sequence >= r.copied {
		return sequence - r.copied + r.places, nil
	}
	low, high := uint64(0), min(r.places, sequence)
	for low < high {
		middle := (low + high + 1) / 2
		var m *message
		if err := r.patiently(ctx, func() (err error) {
			if m, err = r.get(ctx, r.name, query{Sequence: middle, Next: ">"}); err != nil {
				return errors.Join(err, r.stillThere(ctx))
			}
			return nil
		}); err != nil {
			return 0, err
		}
		if m != nil && r.sequence(m) <= sequence {
			low = m.place
		} else {
			high = middle - 1
		}
	}
	return low, nil
}

// Counts calls each with the number of entries that the server's index has under
// every session of an accepted stream, perhaps more than once.
func (l *Ledger) Counts(ctx context.Context, stream int, each func(session string, entries int)) error {
	if err := l.checkStream(stream); err != nil {
		return err
	}
	for offset, total := 0, 1; offset < total; {
		g, state, err := l.accepted[stream].patientState(ctx, query{Subjects: "*", Offset: offset})
		if err != nil || len(state.State.Subjects) == 0 {
			return err
		}
		for subject, n := range state.State.Subjects {
			if session := subject[len(g.prefix):]; session != nobody {
				each(session, int(n))
			}
		}
		offset, total = offset+len(state.State.Subjects), state.Total
	}
	return nil
}
