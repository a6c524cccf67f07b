package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
)

// Ledger verifies the live ledger. An error means that it could not be read.
//
// With Since it reads what is new, and the earlier records of the sessions that
// have gone on. If sessions have been removed since, it reads everything.
func (v Verifier) Ledger(ctx context.Context, ledger *streams.Ledger) (report *Report, err error) {
	for range 3 {
		if report, err = v.ledger(ctx, ledger); !errors.Is(err, streams.ErrRewritten) {
			break
		}
	}
	return report, err
}

func (v Verifier) ledger(ctx context.Context, ledger *streams.Ledger) (*Report, error) {
	v.layout = ledger.Layout()
	if v.Since != nil && len(v.Since.Streams) == v.layout.Streams {
		if err := begin(ctx, v.Meter, "records read", ledger, StartAt(v.Since).After); err != nil {
			return nil, err
		}
		if report, err := v.run(ctx, increment(ctx, ledger, v.Since), true); !errors.Is(err, ErrRemoved) {
			return report, err
		}
	}
	// A scan takes each record's word for its session, and the counts show if one
	// is stored under another. Only a read with the subjects can then say which.
	for scan := true; ; scan = false {
		if err := begin(ctx, v.Meter, "records read", ledger, nil); err != nil {
			return nil, err
		}
		report, err := v.run(ctx, everything(ctx, ledger, scan), false)
		if err != nil || !scan || !slices.ContainsFunc(report.Faults, func(f Fault) bool { return f.Session != "" }) {
			return report, err
		}
	}
}

func everything(ctx context.Context, ledger *streams.Ledger, scan bool) Items {
	return func(yield func(Item, error) bool) {
		for stream := range ledger.Layout().Streams {
			more := true // the counts come first, so the read reaches all that they count
			if err := ledger.Counts(ctx, stream, func(session string, n int) { more = more && yield(Item{Session: session, indexed: n}, nil) }); !more {
				return
			} else if err != nil {
				yield(Item{}, err)
				return
			}
			entries := ledger.Stream(ctx, stream, 0)
			if scan {
				entries = ledger.Scan(ctx, stream, 0, math.MaxUint64)
			}
			for item, err := range items(stream, entries) {
				if item.Session != "" && ledger.Layout().Stream(item.Session) != stream {
					item.Damage = fmt.Errorf("the record is in stream %d, which is not its session's", stream)
				}
				if !yield(item, err) || err != nil {
					return
				}
			}
		}
	}
}

// A claim is an earlier entry that an incremental check rests on.
type claim struct {
	session  string
	position int
	sequence uint64
	hash     checker.Digest
}

// increment yields what follows a checkpoint, and then the earlier records of
// those sessions. It proves that the checkpoint covers the last of each.
func increment(ctx context.Context, ledger *streams.Ledger, since *checkpoint.Checkpoint) Items {
	return func(yield func(Item, error) bool) {
		for stream, prefix := range since.Streams {
			sessions := map[string]bool{} // whether it says that it began earlier
			for item, err := range items(stream, ledger.Stream(ctx, stream, prefix.Sequence)) {
				if _, seen := sessions[item.Session]; !seen && item.Session != "" {
					c, _ := stored.Peek(item.Stored)
					sessions[item.Session] = c.Position != 1
				}
				if !yield(item, err) || err != nil {
					return
				}
			}
			for item, err := range earlier(ctx, ledger, since, stream, sessions) {
				if !yield(item, err) || err != nil {
					return
				}
			}
		}
	}
}

func earlier(ctx context.Context, ledger *streams.Ledger, since *checkpoint.Checkpoint, stream int, sessions map[string]bool) Items {
	return func(yield func(Item, error) bool) {
		prefix := since.Streams[stream]
		if prefix.Sequence == 0 {
			return
		}
		var claims []claim
		for session, began := range sessions {
			if !began {
				if first, err := ledger.First(ctx, session); err == nil && first.Sequence > prefix.Sequence {
					continue
				}
			}
			last := claim{session: session}
			for item, err := range items(stream, ledger.Session(ctx, session, 0)) {
				if err == nil && (item.Sequence > prefix.Sequence || item.Lost > 0) { // the chain shows what is lost
					break
				}
				if item.earlier = true; !yield(item, err) || err != nil {
					return
				}
				last.position, last.sequence, last.hash = last.position+1, item.Sequence, checkpoint.HashOf(item.Stored)
			}
			if last.sequence > 0 {
				claims = append(claims, last)
			}
		}
		slices.SortFunc(claims, func(a, b claim) int { return cmp.Compare(a.sequence, b.sequence) })
		if there, err := checkpoint.Has(ctx, ledger, stream, prefix.Sequence, prefix.Last); !there {
			yield(Item{Stream: stream, Damage: fmt.Errorf("stream %d has lost or replaced record %d, which the earlier checkpoint covers", stream, prefix.Sequence)}, err)
			return
		}
		prover := since.Prover(ledger, stream)
		for _, c := range claims {
			_, err := prover.Prove(ctx, c.sequence, c.hash)
			if errors.Is(err, checkpoint.ErrNotCovered) {
				err = fmt.Errorf("session %s, position %d: the earlier checkpoint cannot be shown to cover the record; verify the whole ledger", c.session, c.position)
				if !yield(Item{Stream: stream, Damage: err}, nil) {
					return
				}
			} else if err != nil {
				yield(Item{}, err)
				return
			}
		}
	}
}
