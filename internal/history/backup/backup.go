// Package backup loads an export into a ledger, byte for byte.
package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// Check refuses an export that has a line whose bytes cannot be recovered. A
// record that was damaged in the ledger is restored as it was, and keeps its
// session blocked.
func Check(items audit.Items) error {
	for item, err := range items {
		if err != nil {
			return err
		}
		if item.Stored == nil {
			return fmt.Errorf("line %d of the backup: %w", item.Line, item.Damage)
		}
		if err := ident.Check("session id", item.Session); err != nil {
			return fmt.Errorf("line %d of the backup: %w", item.Line, err)
		}
	}
	return nil
}

// A Result counts what a restore did.
type Result struct{ Sessions, Written, Revoked, Damaged int }

var errNotEmpty = errors.New("the ledger has records that are not in the backup; restore into a new data directory or account")

// Restore appends the items to a ledger that is empty or holds their first
// part. Unless keepOpen is set it then revokes every open session, since any
// may have been narrowed or ended after the backup was made.
func Restore(ctx context.Context, ledger *streams.Ledger, items audit.Items, keepOpen bool) (Result, error) {
	r := restorer{ledger: ledger, chains: map[string]*chain{}}
	for stream := range ledger.Layout().Streams + 1 {
		entries := ledger.Rejected(ctx, "", "", 0)
		if stream < ledger.Layout().Streams {
			entries = ledger.Stream(ctx, stream, 0)
		}
		next, stop := iter.Pull2(entries)
		defer stop()
		r.present = append(r.present, next)
	}
	for item, err := range items {
		if err == nil {
			err = r.restore(ctx, item)
		}
		if err != nil {
			return r.Result, err
		}
	}
	err := r.finish(ctx, keepOpen)
	return r.Result, err
}

type restorer struct {
	Result
	ledger *streams.Ledger
	// present yields what each stream holds already. The last is the rejected stream.
	present  []func() (streams.Entry, error, bool)
	chains   map[string]*chain
	policies projection.Policies
}

type chain struct {
	view     *projection.Session
	sequence uint64
}

func (r *restorer) restore(ctx context.Context, item audit.Item) error {
	rejected := item.Record != nil && !item.Record.Kind.Chained()
	stream := r.ledger.Layout().Stream(item.Session)
	if rejected {
		stream = len(r.present) - 1
	}
	entry, err, present := r.present[stream]()
	switch {
	case err != nil:
		return err
	case present && !bytes.Equal(entry.Stored, item.Stored):
		return errNotEmpty
	case present && !rejected:
		r.apply(entry)
		return nil
	case present:
		return nil
	case rejected:
		r.Written++
		return r.ledger.Reject(ctx, item.Record, item.Stored, "line "+strconv.Itoa(item.Line))
	}
	return r.append(ctx, item.Session, item.Stored)
}

func (r *restorer) chain(session string) *chain {
	if r.chains[session] == nil {
		r.chains[session] = &chain{view: projection.New(session, &r.policies)}
	}
	return r.chains[session]
}

func (r *restorer) append(ctx context.Context, session string, stored []byte) error {
	r.Written++
	sequence, err := r.ledger.Append(ctx, session, r.chain(session).sequence, stored)
	if err == nil {
		r.apply(streams.Entry{Session: session, Sequence: sequence, Stored: stored})
	}
	return err
}

func (r *restorer) apply(entry streams.Entry) {
	c := r.chain(entry.Session)
	c.sequence = entry.Sequence
	_, _ = c.view.Apply(entry.Stored) // finish counts the damaged
}

func (r *restorer) finish(ctx context.Context, keepOpen bool) error {
	// Past the backup's end there may be only an interrupted restore's revocations.
	for _, next := range r.present {
		for entry, err, present := next(); present; entry, err, present = next() {
			if err != nil {
				return err
			}
			if rec, err := record.Unseal(entry.Stored); err != nil || rec.Kind != record.Revoked {
				return errNotEmpty
			}
			r.apply(entry)
		}
	}
	r.Sessions = len(r.chains)
	for _, session := range slices.Sorted(maps.Keys(r.chains)) {
		switch view := r.chains[session].view; {
		case view.State() == projection.Damaged:
			r.Damaged++
		case view.State() == projection.Open && !keepOpen:
			d, err := view.Decide(record.Record{Kind: record.Revoked, Time: time.Now(), Reason: "restored from a backup, which may lack its latest steps"})
			if err == nil {
				err = r.append(ctx, session, d.Stored)
			}
			if err != nil {
				return err
			}
			r.Revoked++
		}
	}
	return nil
}
