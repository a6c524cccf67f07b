package audit

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// recentRecords is how much of the ledger's end Recent reads.
const recentRecords = 16_384

// Recent returns at most n of the sessions whose chains have grown last, the
// latest first, at a cost that does not depend on the ledger's size. It counts
// none of their steps or blocks.
func Recent(ctx context.Context, ledger *streams.Ledger, lengths []uint64, n int) ([]Overview, error) {
	x := NewIndex(ledger)
	for stream, length := range lengths {
		after := length - min(length, uint64(recentRecords/len(lengths)))
		for item, err := range items(stream, ledger.Scan(ctx, stream, after, math.MaxUint64)) {
			if err != nil {
				return nil, err
			}
			if item.decode(); item.Record != nil {
				s := x.summary(item.Session)
				s.add(item.Record)
				s.records, s.steps = int32(item.Record.Position), 0
			} else if item.Session != "" && item.removed() {
				_ = x.addRemoved(&item) // only a note has it start again
			}
		}
	}
	var recent []Overview
	for _, s := range slices.SortedFunc(maps.Values(x.sessions), latestFirst)[:min(n, len(x.sessions))] {
		if state := s.state(); s.opened == 0 && !Removed(state) {
			first, err := ledger.First(ctx, s.id)
			if err != nil {
				return nil, err
			}
			if r, err := record.Unseal(first.Stored); err != nil || r.Kind != record.Opened {
				s.become(projection.Damaged)
			} else if s.add(r); state != projection.Unknown {
				s.become(state)
			}
		}
		recent = append(recent, s.overview())
	}
	return recent, nil
}
