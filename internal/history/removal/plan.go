package removal

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
)

// A stubber makes the stubs of one stream's removal, given all its entries in order.
type stubber struct {
	*job
	removal *checkpoint.Removal
	running checkpoint.Running
	tally   audit.Tally
	notes   int
}

func (j *job) stubber(removal *checkpoint.Removal) *stubber {
	return &stubber{job: j, removal: removal}
}

func (s *stubber) take(entry streams.Entry) (stub stored.Stub, removed bool) {
	if entry.Sequence <= s.removal.Linked {
		stub.Link = s.running.Add(entry.Stored)
	}
	if _, ok := stored.ParseNote(entry.Stored); ok {
		s.notes++
	}
	records := s.chosen[entry.Session]
	if records == 0 {
		return stub, false
	}
	stub.Removal, stub.Hash = s.removal.Number, checkpoint.HashOf(entry.Stored)
	if claim, _ := stored.Peek(entry.Stored); claim.Position == records {
		stub.Session, stub.Records, stub.Erased = entry.Session, records, s.fate == checkpoint.Erased
	}
	s.tally.Add(stub)
	return stub, true
}

// plan yields the chosen sessions' records, and has each stream's removal signed.
func (j *job) plan(ctx context.Context) audit.Items {
	return func(yield func(audit.Item, error) bool) {
		involved := map[int]bool{}
		for session := range j.chosen {
			involved[j.Ledger.Layout().Stream(session)] = true
		}
		signed, err := signedInVersion1(ctx, j.Ledger)
		for stream := 0; stream < j.Ledger.Layout().Streams && err == nil; stream++ {
			if involved[stream] {
				err = j.planStream(ctx, stream, signed[stream], func(item audit.Item) bool { return yield(item, nil) })
			}
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield(audit.Item{}, err)
		}
	}
}

var errStopped = errors.New("stopped")

func (j *job) planStream(ctx context.Context, stream int, signed uint64, yield func(audit.Item) bool) error {
	// The monitor fills in the ledger, the operator and the time.
	removal := &checkpoint.Removal{Ledger: j.Ledger.ID(), By: "_", Time: time.Now(), Stream: stream, Number: 1, Fate: j.fate, Linked: signed, Reason: j.Reason}
	lengths, err := j.Ledger.Lengths(ctx)
	if err != nil {
		return err
	}
	j.Meter.Begin("records read for earlier removals", int(lengths[stream]))
	for entry, err := range j.Ledger.Scan(ctx, stream, 0, math.MaxUint64) {
		if j.Meter.Tick(); err != nil {
			return err
		}
		// A checkpoint of version 1 that the ledger no longer stores may cover any
		// record that the first release wrote.
		claim, _ := stored.Peek(entry.Stored)
		if stub, _ := stored.ParseStub(entry.Stored); claim.Version == 1 || stub.Link != [32]byte{} {
			removal.Linked = max(removal.Linked, entry.Sequence)
		} else if _, ok := stored.ParseNote(entry.Stored); ok {
			removal.Number++
		}
	}
	j.Meter.Begin("records read for the removal", int(lengths[stream]))
	s := j.stubber(removal)
	for entry, err := range j.Ledger.Stream(ctx, stream, 0) {
		if j.Meter.Tick(); err != nil {
			return err
		}
		if _, removed := s.take(entry); removed && !yield(audit.Item{Session: entry.Session, Stream: stream, Stored: entry.Stored}) {
			return errStopped
		}
	}
	s.tally.Fill(removal)
	j.notes[stream], err = j.Sign(ctx, removal.Text())
	return err
}

// signedInVersion1 returns how far the stored checkpoints of version 1 reach in each stream.
func signedInVersion1(ctx context.Context, ledger *streams.Ledger) (map[int]uint64, error) {
	reach := map[int]uint64{}
	for note, err := range ledger.Checkpoints(ctx) {
		if err != nil && !errors.Is(err, streams.ErrUnsafe) {
			return nil, err
		}
		if c, _ := checkpoint.Read(note); c != nil && c.Version == 1 && c.Ledger == ledger.ID() {
			for stream, p := range c.Streams {
				reach[stream] = max(reach[stream], p.Sequence)
			}
		}
	}
	return reach, nil
}
