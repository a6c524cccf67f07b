package audit

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"hash"
	"maps"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/checkpoint"
)

// A Tally sums up the records of one stream that a removal takes, as its note does.
// The zero Tally is empty.
type Tally struct {
	hashes, stubs     hash.Hash
	sessions, records int
}

// Add takes the next stub.
func (t *Tally) Add(stub stored.Stub) {
	if t.records++; t.hashes == nil {
		t.hashes, t.stubs = sha256.New(), sha256.New()
	}
	if stub.Session != "" {
		t.sessions++
	}
	t.hashes.Write(stub.Hash[:])
	t.stubs.Write(stub.Bytes())
}

// Fill sets a removal's counts and hashes.
func (t *Tally) Fill(r *checkpoint.Removal) {
	if r.Sessions, r.Records = t.sessions, t.records; t.records > 0 {
		r.Hashes, r.Stubs = checker.Digest(t.hashes.Sum(nil)), checker.Digest(t.stubs.Sum(nil))
	}
}

// Matches reports whether the stubs are those that a removal names.
func (t *Tally) Matches(r *checkpoint.Removal) bool {
	var found checkpoint.Removal
	t.Fill(&found)
	return found.Sessions == r.Sessions && found.Records == r.Records && found.Hashes == r.Hashes && found.Stubs == r.Stubs
}

// removals checks that every stub is accounted for by a signed note, and that
// an archive has what its notes say.
type removals struct {
	*pass
	archive bool
	tallies map[[2]int]*Tally // by stream and removal; in an archive, by stream
}

func (r *removals) tally(stream, removal int) *Tally {
	key := [2]int{stream, removal}
	if r.tallies == nil {
		r.tallies = map[[2]int]*Tally{}
	}
	if r.tallies[key] == nil {
		r.tallies[key] = new(Tally)
	}
	return r.tallies[key]
}

func (r *removals) take(item *Item) error {
	if layout := item.Mark.Layout(); layout.Partitions > 0 && layout.Streams > 0 {
		r.layout, r.archive = layout, item.Mark.Archive
	}
	stream := item.Stream
	if r.layout.Streams > 0 {
		stream = item.stream(r.layout)
	}
	if r.archive {
		r.takeArchived(item, stream)
		return nil
	}
	if item.Record != nil || !item.removed() {
		return nil
	}
	stub, isStub := stored.ParseStub(item.Stored)
	switch note, _ := stored.ParseNote(item.Stored); {
	case isStub && stub == stub.Bare() && stub.Session != "":
	case r.incremental:
		return ErrRemoved
	case isStub:
		r.tally(stream, stub.Removal).Add(stub)
	default:
		if removal := r.open(item, note); removal != nil {
			if removal.Stream != stream || !r.tally(stream, removal.Number).Matches(removal) {
				r.fail(item, fmt.Sprintf("the stubs of stream %d are not those that removal %d names: records were removed under its name", stream, removal.Number))
			}
			delete(r.tallies, [2]int{stream, removal.Number})
		}
	}
	return nil
}

func (r *removals) takeArchived(item *Item, stream int) {
	if !item.Rejected() {
		r.tally(stream, 0).Add(stored.Stub{Hash: checkpoint.HashOf(item.Stored)})
	}
	if !item.Mark.Last {
		return
	}
	for _, note := range item.Mark.Removals {
		if removal := r.open(item, []byte(note)); removal != nil {
			var found checkpoint.Removal
			if r.tally(removal.Stream, 0).Fill(&found); found.Hashes != removal.Hashes {
				r.fail(item, fmt.Sprintf("the archive does not have the records that were removed from stream %d", removal.Stream))
			}
			delete(r.tallies, [2]int{removal.Stream, 0})
		}
	}
	if len(r.tallies) > 0 {
		r.fail(item, "the archive has records that no removal names")
	}
	r.tallies = nil
}

func (r *removals) open(item *Item, note []byte) *checkpoint.Removal {
	removal, err := checkpoint.ReadRemoval(note)
	if err != nil {
		r.fail(item, err.Error())
		return nil
	}
	signed := r.Keys != nil && r.Keys.Signed(note)
	if r.report.Removals = append(r.report.Removals, Removal{removal, signed}); !signed && r.Strict {
		r.fail(item, fmt.Sprintf("removal %d of stream %d does not bear this key's signature; if another of the ledger's keys signed it, add that to the key's file", removal.Number, removal.Stream))
	}
	return removal
}

func (r *removals) finish() {
	if r.archive { // it was cut, which has been said
		return
	}
	for _, key := range slices.SortedFunc(maps.Keys(r.tallies), func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) }) {
		r.fail(&Item{}, fmt.Sprintf("stream %d has stubs in the place of %s, which no removal names", key[0], safetext.Count(r.tallies[key].records, "record")))
	}
	slices.SortStableFunc(r.report.Removals, func(a, b Removal) int { return a.Time.Compare(b.Time) })
}
