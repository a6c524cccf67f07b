package streams

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/racmon/racmon/internal/base/retry"
)

// A server that finds a damaged file when it starts cuts it there, and forgets
// the records that followed: its index then agrees with what is left. Only the
// gap in the places shows it, since nothing is ever deleted.

// holes is what has been found out about the gaps on one leader.
type holes struct {
	stream, leader string
	count          uint64
	last           uint64 // place
}

// Holes returns how many messages are gone from the middle of each accepted
// stream, or from its start.
func (l *Ledger) Holes(ctx context.Context) ([]uint64, error) {
	counts := make([]uint64, len(l.accepted))
	for i, ln := range l.accepted {
		_, state, err := ln.patientState(ctx, query{})
		if err != nil {
			return nil, err
		}
		counts[i] = state.State.LastSeq - state.State.Msgs
	}
	return counts, nil
}

// AcceptHoles lets the ledger be used with as many [Ledger.Holes] as given,
// although any session that was open may have lost its latest records. Call it
// before any other use.
func (l *Ledger) AcceptHoles(counts []uint64) { l.acceptedHoles = slices.Clone(counts) }

// lastHole returns the last place whose message every replica has lost, or 0 if
// there is none or the loss has been accepted. It fails if only the leader has
// lost it: the leader's index decides every compare-and-set, so a writer then
// asks it to step down.
func (ln *lane) lastHole(ctx context.Context, g *generation, state *response) (uint64, error) {
	found := holes{stream: g.name, count: state.State.LastSeq - min(state.State.Msgs, state.State.LastSeq)}
	if found.count == 0 || ln.index < len(ln.acceptedHoles) && found.count <= ln.acceptedHoles[ln.index] {
		return 0, nil
	}
	if state.Cluster != nil {
		found.leader = state.Cluster.Leader
	}
	if known := ln.holes.Load(); known != nil && *known == (holes{found.stream, found.leader, found.count, known.last}) {
		return known.last, nil
	}
	details, err := ln.info(ctx, g.name, query{Deleted: true})
	if err != nil {
		return 0, err
	}
	if found.last = slices.Max(append(details.State.Deleted, max(details.State.FirstSeq, 1)-1)); found.last == 0 {
		return 0, fmt.Errorf("the leader of %s has changed", g.name)
	}
	if state.Config.Replicas > 1 {
		r := ln.reader(g, state)
		defer r.close()
		page, err := r.next(ctx, query{Sequence: found.last, Batch: 1}, func(m *message) bool { return m.place == found.last })
		if err != nil {
			return 0, err
		}
		if len(page) > 0 && page[0].place == found.last {
			if ln.writer.Load() {
				_, _ = ln.ask(ctx, "STREAM.LEADER.STEPDOWN."+g.name, query{}) // the next attempt asks again
			}
			return 0, fmt.Errorf("%s, which leads %s, has lost %d records that other replicas have; replace that server's store", found.leader, g.name, found.count)
		}
		if err := allCurrent(state, time.Now().Add(-requestTimeout)); err != nil { // the one that is away may have it
			return 0, fmt.Errorf("%s, which leads %s, has lost %d records, and %w", found.leader, g.name, found.count, err)
		}
	}
	ln.holes.Store(&found)
	return found.last, nil
}

// allCurrent fails unless every replica is up to date, and has been heard from
// since the given time. The leader calls one current for some seconds after it
// has gone, even if it has come back with nothing.
func allCurrent(state *response, since time.Time) error {
	if state.Config.Replicas == 1 {
		return nil
	}
	for _, peer := range state.Cluster.Replicas {
		if peer.Offline || !peer.Current || peer.Active > time.Since(since) {
			return fmt.Errorf("the replica of %s on %s is not up to date", state.Config.Name, peer.Name)
		}
	}
	if len(state.Cluster.Replicas)+1 < state.Config.Replicas {
		return fmt.Errorf("%s lacks a server for one of its replicas", state.Config.Name)
	}
	return nil
}

// Replicated returns nil once every replica of the ledger's streams is known to
// be up to date. If ctx ends first, it says which is not.
func (l *Ledger) Replicated(ctx context.Context) error {
	start := time.Now()
	var names []string
	for _, ln := range l.lanes() {
		g, _, err := ln.patientState(ctx, query{})
		if err != nil {
			return err
		}
		names = append(names, g.name)
	}
	var behind error
	return retry.Do(ctx, 0, func() error {
		for _, name := range append(names, checkpointStream) {
			state, err := l.info(ctx, name, query{})
			if err == nil {
				err = allCurrent(state, start)
			}
			if err != nil {
				if ctx.Err() == nil {
					behind = err
				}
				return cmp.Or(behind, err)
			}
		}
		return nil
	})
}
