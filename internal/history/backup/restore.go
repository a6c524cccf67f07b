package backup

import (
	"context"
	"errors"
	"iter"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

var errNotEmpty = errors.New("the ledger has records that are not in the backup; restore into a new data directory or account")

// Restore appends the backup to a ledger that is empty or holds its first part.
// With survivors, a stream may also hold all of its part and more: it outlived
// the loss of another, and its sessions that have gone on are left as they are.
func (b *Backup) Restore(ctx context.Context, ledger *streams.Ledger, survivors bool) (Result, error) {
	r := restorer{Backup: b, ledger: ledger, ahead: map[string]bool{}, rejected: map[checker.Digest]bool{}}
	loader, err := ledger.Load(ctx, b.rejectedBytes)
	if err == nil {
		err = r.compare(ctx, survivors)
	}
	if err == nil {
		err = r.write(ctx, loader)
	}
	if errors.Is(err, streams.ErrConflict) {
		err = errors.New("something else is writing to the ledger; stop every monitor, and restore into a new data directory or account")
	}
	return b.result, err
}

type restorer struct {
	*Backup
	ledger *streams.Ledger
	// What the ledger has already: so many entries in each stream, the sessions that
	// go past the backup, and these rejected calls.
	present  []uint64
	ahead    map[string]bool
	rejected map[checker.Digest]bool
}

// placed yields the items that are to be stored, each with its stream in the ledger.
func (r *restorer) placed(yield func(audit.Item, error) bool) {
	layout := r.ledger.Layout()
	moved := max(r.Layout.Streams, 1) != layout.Streams || layout.Streams > 1 && r.Layout.Partitions != layout.Partitions
	for item, err := range audit.ReadAhead(r.read()) {
		if r.meter.Tick(); err == nil && item.Lost > 0 {
			continue
		} else if err == nil && item.Stored == nil {
			err = errors.New("the backup has changed since it was checked")
		}
		if item.Session != "" && !item.Rejected() {
			item.Stream = layout.Stream(item.Session)
		}
		// In another layout no checkpoint holds, so of a removal only the ids are kept.
		if stub, ok := stored.ParseStub(item.Stored); moved && ok && stub.Session != "" {
			item.Stored = stub.Bare().Bytes()
		} else if moved && item.Session == "" && err == nil {
			continue
		}
		if !yield(item, err) || err != nil {
			return
		}
	}
}

// compare finds out what the ledger has already, before anything is written.
func (r *restorer) compare(ctx context.Context, survivors bool) (err error) {
	for item, err := range audit.Rejected(ctx, r.ledger, 0) {
		if err != nil {
			return err
		}
		r.rejected[checkpoint.HashOf(item.Stored)] = true
	}
	if r.present, err = r.ledger.Lengths(ctx); err != nil {
		return err
	}
	var readers []func() (streams.Entry, error, bool)
	left := uint64(0)
	for stream, length := range r.present {
		next, stop := iter.Pull2(r.ledger.Stream(ctx, stream, 0))
		defer stop()
		readers, left = append(readers, next), left+length
	}
	if left == 0 {
		return nil
	}
	r.meter.Begin("lines compared with the ledger", r.lines)
	for item, err := range r.placed {
		if err != nil {
			return err
		} else if item.Rejected() {
			continue
		}
		if entry, err, ok := readers[item.Stream](); err != nil {
			return err
		} else if ok && checkpoint.HashOf(entry.Stored) != checkpoint.HashOf(item.Stored) {
			return errNotEmpty
		}
	}
	for _, next := range readers { // past the backup's end are an interrupted restore's revocations
		for entry, err, ok := next(); ok; entry, err, ok = next() {
			if err != nil {
				return err
			}
			if claim, _ := stored.Peek(entry.Stored); string(claim.Kind) != string(record.Revoked) && !survivors {
				return errNotEmpty
			}
			r.ahead[entry.Session] = true
		}
	}
	return nil
}

func (r *restorer) write(ctx context.Context, loader *streams.Loader) error {
	r.meter.Begin("lines restored", r.lines)
	for item, err := range r.placed {
		switch {
		case err != nil:
		case item.Rejected():
			if hash := item.Record.Hash; !r.rejected[hash] { // increments may overlap
				r.result.Written++
				r.rejected[hash], err = true, loader.Reject(ctx, item.Record, item.Stored)
			}
		case r.present[item.Stream] > 0:
			r.present[item.Stream]--
		default:
			r.result.Written++
			err = loader.Append(ctx, item.Stream, streams.Entry{Session: item.Session, Stored: item.Stored})
		}
		if err != nil {
			return err
		}
	}
	for _, entry := range r.revocations {
		if !r.ahead[entry.Session] {
			r.result.Written, r.result.Revoked = r.result.Written+1, r.result.Revoked+1
			if err := loader.Append(ctx, r.ledger.Layout().Stream(entry.Session), entry); err != nil {
				return err
			}
		}
	}
	return loader.Flush(ctx)
}
