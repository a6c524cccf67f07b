package streams

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/streams/record"
)

// maxGathered is how many rejected records a filtered read holds in memory, so
// that it can count them. For more, it goes through the whole stream.
const maxGathered = 8192

func rejectedSubject(session, controller string, kind record.Kind) string {
	return session + "." + controller + "." + string(kind)
}

// Rejected reads the rejected stream after a sequence. An empty session or
// kind means all. The stream may have discarded its oldest records; if one that
// it has cannot be read, the read ends with a [*LostError].
func (l *Ledger) Rejected(ctx context.Context, session string, kind record.Kind, after uint64) iter.Seq2[Entry, error] {
	if err := ident.Check("session id", session); err != nil && session != "" {
		return failure(err)
	}
	return func(yield func(Entry, error) bool) {
		var lost error
		for m, err := range l.rejected.matching(ctx, session, kind, after) {
			switch {
			case fatal(err):
				yield(Entry{}, err)
				return
			case err != nil:
				lost = cmp.Or(lost, err)
			case m.Session != "" && !yield(m, nil):
				return
			}
		}
		if lost != nil {
			yield(Entry{}, lost)
		}
	}
}

func (ln *lane) matching(ctx context.Context, session string, kind record.Kind, after uint64) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		var q query
		if session != "" || kind != "" {
			q.Subjects = rejectedSubject(cmp.Or(session, "*"), "*", cmp.Or(kind, "*"))
		}
		g, state, err := ln.patientState(ctx, q)
		if errors.Is(err, ErrVanished) { // a monitor makes a new one
			err = &LostError{Stream: -1}
		}
		if err != nil {
			yield(Entry{}, err)
			return
		}
		r, last := ln.reader(g, state), g.length(state)
		defer r.close()
		messages := r.messages(ctx, after, last, false)
		if total := matches(state); q.Subjects != "" && total <= maxGathered && (after == 0 || last-min(after, last) > total) {
			messages = r.gather(ctx, q.Subjects, total)
		}
		for m, err := range messages {
			var entry Entry
			if err == nil {
				entry = g.entries(m, nil)[0]
				if entry.Sequence <= after || session != "" && entry.Session != session || kind != "" && !strings.HasSuffix(m.subject, "."+string(kind)) {
					continue
				}
			}
			if !yield(entry, err) {
				return
			}
		}
	}
}

func matches(state *response) (total uint64) {
	for _, n := range state.State.Subjects {
		total += n
	}
	return max(total, uint64(state.Total))
}

// gather reads the messages that match a filter until it has as many as the
// leader counts, from one replica after another.
func (r *reader) gather(ctx context.Context, filter string, total uint64) iter.Seq2[*message, error] {
	return func(yield func(*message, error) bool) {
		found := map[uint64]*message{}
		var err error
		for try := 0; err == nil && uint64(len(found)) < total && try < replicaTries; try++ {
			for q := (query{Sequence: 1, Next: r.prefix + filter, Batch: pageRecords / 4}); uint64(len(found)) < total || try > 0; {
				var page []message
				if page, err = r.next(ctx, q, func(*message) bool { return true }); len(page) == 0 {
					break
				}
				for i, m := range page {
					found[m.place], q.Sequence = &page[i], m.place+1
				}
			}
			if err == nil && uint64(len(found)) < total { // some may have been discarded since
				err = r.patiently(ctx, func() error {
					state, err := r.info(ctx, r.name, query{Subjects: r.prefix + filter})
					if err == nil {
						total = min(total, matches(state))
					}
					return err
				})
			}
		}
		for _, place := range slices.Sorted(maps.Keys(found)) {
			if err == nil && !yield(found[place], nil) {
				return
			}
		}
		if err == nil && uint64(len(found)) < total {
			err = &LostError{Stream: -1}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// pastDiscarded moves a place on, over the messages that the leader is known
// to have dropped for the stream's limits.
func (r *reader) pastDiscarded(place uint64) uint64 {
	if r.discarded == nil {
		return place
	}
	place = max(place+1, r.discarded.State.FirstSeq) - 1
	deleted := r.discarded.State.Deleted
	for i, _ := slices.BinarySearch(deleted, place+1); i < len(deleted) && deleted[i] == place+1; i++ {
		place++
	}
	return place
}

// explainGap returns a [*LostError] unless the leader has discarded all that
// lies between a place and the page, or the last sequence.
func (r *reader) explainGap(ctx context.Context, place uint64, page []message, last uint64) error {
	if err := r.patiently(ctx, func() (err error) {
		r.discarded, err = r.info(ctx, r.name, query{Deleted: true})
		return err
	}); err != nil {
		return err
	}
	end := last - r.copied + r.places
	if len(page) > 0 {
		end = min(end, page[0].place-1)
	}
	if r.pastDiscarded(place) < end {
		return &LostError{Stream: -1}
	}
	return nil
}

// Blocks counts the blocked calls that one controller made in a session.
func (l *Ledger) Blocks(ctx context.Context, session, controller string) (int, error) {
	var total uint64
	g, state, err := l.rejected.state(ctx, query{Subjects: rejectedSubject(session, controller, "*")})
	if err != nil {
		return 0, err
	}
	for _, kind := range []record.Kind{record.Blocked, record.Asked} {
		total += state.State.Subjects[g.prefix+rejectedSubject(session, controller, kind)]
	}
	return int(total), nil
}
