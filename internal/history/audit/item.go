package audit

import (
	"context"
	"errors"
	"iter"

	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// An Item is an entry as it was found, in the ledger or in an export.
type Item struct {
	// Session is empty for the note of a removal, for most stubs, and for what is lost.
	Session string
	// Stream is the index of an accepted stream, or -1 for the rejected stream.
	// That of an item with a Session follows from the layout.
	Stream int
	// Sequence is 0 in an export that does not give its layout.
	Sequence uint64
	// Line is the line of an export, or 0, and Mark what that says of the export.
	Line int
	Mark Mark

	Stored []byte
	// Record is nil if the item is damaged, is no record, or has not been decoded.
	Record *record.Record
	// Damage says what is wrong with the item. Position is what it claims, if that
	// can be made out.
	Damage   error
	Position int
	// Lost counts the entries that should be here and cannot be read.
	Lost int

	// indexed is set in an item that is no entry, but says how many the server has
	// under the session. earlier marks a record from before an incremental check.
	indexed int
	earlier bool
}

// Items are entries in the order in which they were stored.
type Items = iter.Seq2[Item, error]

// Rejected reports whether the item is of the rejected stream.
func (i *Item) Rejected() bool { return i.Stream < 0 }

// stream returns the item's stream in a layout.
func (i *Item) stream(layout streams.Layout) int {
	if i.Session == "" {
		return i.Stream
	}
	return layout.Stream(i.Session)
}

// decode sets Record or Damage, unless the item is a stub or a note.
func (i *Item) decode() {
	if i.Record == nil && i.Damage == nil && !i.removed() {
		i.Record, i.Damage = record.Unseal(i.Stored)
	}
}

func (i *Item) removed() bool {
	stub, isStub := stored.ParseStub(i.Stored)
	_, isNote := stored.ParseNote(i.Stored)
	return (isStub || isNote) && stub.Session == i.Session
}

// items turns the entries of one stream into items, a [streams.LostError] too.
func items(stream int, entries iter.Seq2[streams.Entry, error]) Items {
	return func(yield func(Item, error) bool) {
		for entry, err := range entries {
			item := Item{Session: entry.Session, Stream: stream, Sequence: entry.Sequence, Stored: entry.Stored}
			if lost, ok := errors.AsType[*streams.LostError](err); ok {
				item.Sequence, item.Lost, item.Damage, err = lost.Last, int(lost.Last-lost.First+1), lost, nil
			}
			if !yield(item, err) || err != nil {
				return
			}
		}
	}
}

// Accepted reads and decodes an accepted stream, from after a sequence.
func Accepted(ctx context.Context, ledger *streams.Ledger, stream int, after uint64) Items {
	return func(yield func(Item, error) bool) {
		for item, err := range items(stream, ledger.Stream(ctx, stream, after)) {
			if err == nil {
				item.decode()
			}
			if !yield(item, err) {
				return
			}
		}
	}
}

// Rejected reads and decodes the rejected stream, from after a sequence. What is
// not a rejected call of its session counts as lost, or a restore would take it
// for part of a chain.
func Rejected(ctx context.Context, ledger *streams.Ledger, after uint64) Items {
	return func(yield func(Item, error) bool) {
		for item, err := range items(-1, ledger.Rejected(ctx, "", "", after)) {
			if err == nil {
				if item.decode(); item.Record == nil || item.Record.Kind.Chained() || item.Record.Session != item.Session {
					item = Item{Stream: -1, Sequence: item.Sequence, Lost: 1, Damage: &streams.LostError{Stream: -1}}
				}
			}
			if !yield(item, err) {
				return
			}
		}
	}
}

// ReadAhead reads and decodes in a goroutine of its own, while the caller works.
func ReadAhead(items Items) Items {
	const batchSize, batchBytes = 256, 1 << 20
	return func(yield func(Item, error) bool) {
		batches, stop := make(chan []Item, 4), make(chan struct{})
		var failure error
		go func() {
			defer close(batches)
			var batch []Item
			size := 0
			send := func() bool {
				select {
				case batches <- batch:
					batch, size = make([]Item, 0, batchSize), 0
					return true
				case <-stop:
					return false
				}
			}
			for item, err := range items {
				if failure = err; err != nil {
					break
				}
				if batch, size = append(batch, item), size+len(item.Stored); (len(batch) == batchSize || size > batchBytes) && !send() {
					return
				}
			}
			send()
		}()
		defer close(stop)
		for batch := range batches {
			for _, item := range batch {
				if !yield(item, nil) {
					return
				}
			}
		}
		if failure != nil {
			yield(Item{}, failure)
		}
	}
}
