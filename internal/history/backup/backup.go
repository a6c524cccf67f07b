// Package backup loads an export into a ledger, byte for byte.
package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/progress"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// Options say how a backup is restored.
type Options struct {
	// KeepOpen leaves sessions open. Otherwise every open session is revoked, since
	// any may have been narrowed or ended after the backup was made.
	KeepOpen bool
	// AcceptLoss takes a backup that says that some records could not be read.
	AcceptLoss bool
	// Meter may be nil.
	Meter *progress.Meter
}

// A Backup is an export that has been checked.
type Backup struct {
	// Layout is that of the ledger that it was made from, or zero if it does not say.
	Layout streams.Layout

	read          func() audit.Items
	meter         *progress.Meter
	lines, lost   int
	rejectedBytes int64
	// revocations end the open sessions.
	revocations []streams.Entry
	result      Result
}

// A Result counts what a restore did.
type Result struct{ Sessions, Written, Revoked, Damaged int }

// Check reads the whole export, which read must give again at each call. It
// refuses one that is not whole, or has a line whose bytes cannot be recovered. A
// record that was altered in the ledger is restored as it was, and keeps its
// session blocked.
func Check(ctx context.Context, read func() audit.Items, o Options) (*Backup, error) {
	b := &Backup{read: read, meter: o.Meter}
	var failure error
	verifier := audit.Verifier{Meter: o.Meter, Each: func(id string, view *projection.Session) {
		if b.result.Sessions++; view == nil {
			b.result.Damaged++
		} else if view.State() == projection.Open && !o.KeepOpen {
			d, err := view.Decide(record.Record{Kind: record.Revoked, Time: time.Now(), Reason: "restored from a backup, which may lack its latest steps"})
			if failure = cmp.Or(failure, err); err == nil {
				b.revocations = append(b.revocations, streams.Entry{Session: id, Stored: d.Stored})
			}
		}
	}}
	if _, err := verifier.Export(ctx, b.usable); err != nil || failure != nil {
		return nil, cmp.Or(err, failure)
	}
	if b.lost > 0 && (!o.AcceptLoss || o.KeepOpen) {
		return nil, fmt.Errorf("the backup lacks %d of the ledger's records, which could not be read; pass --accept-loss, and not --keep-open, to restore the rest", b.lost)
	}
	return b, nil
}

// usable passes the items on, up to one that cannot be restored.
func (b *Backup) usable(yield func(audit.Item, error) bool) {
	for item, err := range b.read() {
		if err == nil {
			if err = b.note(&item); err != nil {
				err = fmt.Errorf("line %d of the backup: %w", item.Line, err)
			}
		}
		if !yield(item, err) || err != nil {
			return
		}
	}
}

func (b *Backup) note(item *audit.Item) error {
	if b.lines++; b.lines == 1 {
		if b.Layout = item.Mark.Layout(); item.Mark.Increment() {
			return errors.New("it is an increment; name the exports that it follows before it")
		}
	}
	switch {
	case item.Lost > 0 && !item.Rejected():
		b.lost += item.Lost
	case item.Lost > 0:
	case item.Stored == nil:
		return item.Damage
	case item.Rejected():
		b.rejectedBytes += int64(len(item.Stored))
		return errors.Join(ident.Check("session id", item.Session), ident.Check("controller", item.Record.By))
	case item.Session != "":
		return ident.Check("session id", item.Session)
	case item.Stream >= max(b.Layout.Streams, 1):
		return fmt.Errorf("the ledger had no stream %d", item.Stream)
	}
	return nil
}
