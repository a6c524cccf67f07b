package audit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"unique"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/progress"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
)

// An Index has an overview of every session. One goroutine may update it while
// others read.
type Index struct {
	ledger   *streams.Ledger
	accepted []uint64 // how far each stream has been read
	rejected uint64
	// unnamed has the removed sessions whose note has not come yet, by stream and removal.
	unnamed map[[2]int][]*summary
	// unplaced has the lost records whose sessions have not been looked for, by stream.
	unplaced map[int][]*streams.LostError
	// restarted has the notes for which the index has been read again.
	restarted map[checker.Digest]bool
	// exact has it read each record's subject, once one has been out of place.
	exact bool

	mu       sync.RWMutex
	sessions map[string]*summary
	lost     []error
}

// NewIndex returns an index that has read nothing yet.
func NewIndex(ledger *streams.Ledger) *Index {
	x := &Index{ledger: ledger, restarted: map[checker.Digest]bool{}}
	x.reset()
	return x
}

func (x *Index) reset() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.sessions, x.lost, x.accepted, x.rejected = map[string]*summary{}, nil, make([]uint64, x.ledger.Layout().Streams), 0
	x.unnamed, x.unplaced = map[[2]int][]*summary{}, map[int][]*streams.LostError{}
}

var errAgain = errors.New("the index must be made again")

// Update reads what has been stored since the last update. The meter may be nil.
func (x *Index) Update(ctx context.Context, meter *progress.Meter) error {
	for {
		if x.Version() == 0 && meter != nil {
			if err := begin(ctx, meter, "records read", x.ledger, nil); err != nil {
				return err
			}
		}
		if err := x.update(ctx, meter); !errors.Is(err, streams.ErrRewritten) && !errors.Is(err, errAgain) {
			return err
		}
		x.reset()
	}
}

func (x *Index) update(ctx context.Context, meter *progress.Meter) error {
	for stream := range x.accepted {
		if err := x.read(ctx, stream, meter); err != nil {
			return err
		}
		if err := x.placeLosses(ctx, stream); err != nil {
			return err
		}
	}
	for item, err := range Rejected(ctx, x.ledger, x.rejected) {
		if err != nil {
			return err
		}
		x.rejected = max(x.rejected, item.Sequence)
		x.addRejected(&item)
	}
	return nil
}

func (x *Index) read(ctx context.Context, stream int, meter *progress.Meter) error {
	entries := x.ledger.Scan(ctx, stream, x.accepted[stream], math.MaxUint64)
	if x.exact {
		entries = x.ledger.Stream(ctx, stream, x.accepted[stream])
	}
	for item, err := range items(stream, entries) {
		if err == nil {
			item.decode()
			err = x.addAccepted(&item)
		}
		if err != nil {
			return err
		}
		x.accepted[stream] = item.Sequence
		meter.Tick()
	}
	return nil
}

// placeLosses marks the sessions that lost records are of. If the server's index
// has forgotten them too, they may be of any that was open.
func (x *Index) placeLosses(ctx context.Context, stream int) error {
	losses := x.unplaced[stream]
	if losses == nil {
		return nil
	}
	short := map[string]int{}
	if err := x.ledger.Counts(ctx, stream, func(session string, n int) {
		if n > x.records(session) {
			short[session] = n
		}
	}); err != nil {
		return err
	}
	holes, err := x.ledger.Holes(ctx)
	if err = cmp.Or(err, x.read(ctx, stream, nil)); err != nil { // up to all that was counted
		return err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for session, n := range short {
		if s := x.summary(session); n > int(s.records) {
			s.become(projection.Damaged)
		}
	}
	for _, s := range x.sessions {
		if holes[stream] > 0 && s.state() == projection.Open && s.last < losses[len(losses)-1].Last && x.ledger.Layout().Stream(s.id) == stream {
			s.become(projection.Damaged)
		}
	}
	delete(x.unplaced, stream)
	return nil
}

// Version changes whenever an update has read something. Only the goroutine that
// updates may call it.
func (x *Index) Version() (version uint64) {
	for _, sequence := range x.accepted {
		version += sequence
	}
	return version + x.rejected
}

func (x *Index) records(id string) int {
	if s := x.sessions[id]; s != nil {
		return int(s.records)
	}
	return 0
}

func (x *Index) summary(id string) *summary {
	s := x.sessions[id]
	if s == nil {
		s = &summary{id: id, kind: unique.Make(kind{state: projection.Unknown})}
		x.sessions[id] = s
	}
	return s
}

func (x *Index) addAccepted(item *Item) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	if lost, ok := errors.AsType[*streams.LostError](item.Damage); ok {
		x.lost, x.unplaced[item.Stream] = append(x.lost, lost), append(x.unplaced[item.Stream], lost)
		return nil
	}
	if item.Record == nil && item.removed() {
		return x.addRemoved(item)
	}
	if item.Session == "" {
		return nil
	}
	s, r := x.summary(item.Session), item.Record
	if s.records, s.last = s.records+1, item.Sequence; r == nil || r.Session != s.id || r.Position != int(s.records) || s.state() == projection.Damaged {
		if s.become(projection.Damaged); !x.exact {
			x.exact = true
			return errAgain
		}
		return nil
	}
	s.add(r)
	return nil
}

func (x *Index) addRemoved(item *Item) error {
	if stub, ok := stored.ParseStub(item.Stored); ok {
		if key := [2]int{item.Stream, stub.Removal}; stub.Session != "" {
			s := x.summary(stub.Session)
			s.records, x.unnamed[key] = int32(stub.Records), append(x.unnamed[key], s)
			s.become(projection.State(stub.Fate()))
		}
		return nil
	}
	note, _ := stored.ParseNote(item.Stored)
	removal, err := checkpoint.ReadRemoval(note)
	if err != nil {
		return nil //nolint:nilerr // verifying is not this type's job
	}
	key := [2]int{item.Stream, removal.Number}
	if x.unnamed[key] == nil && !x.restarted[removal.Stubs] { // its records were read before they were removed
		x.restarted[removal.Stubs] = true
		return errAgain
	}
	for _, s := range x.unnamed[key] {
		s.kind, s.updated = unique.Make(kind{state: s.state(), removedBy: removal.By}), removal.Time.UnixMicro()
	}
	delete(x.unnamed, key)
	return nil
}

func (x *Index) addRejected(item *Item) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if r := item.Record; r == nil {
		if !slices.ContainsFunc(x.lost, func(err error) bool { return err.Error() == item.Damage.Error() }) {
			x.lost = append(x.lost, item.Damage)
		}
	} else if r.Step != nil && r.Position > 1 && !Removed(x.summary(item.Session).state()) { // at position 1, the session did not exist
		x.summary(item.Session).add(r)
	}
}
