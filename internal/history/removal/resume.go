package removal

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/projection"
)

// resume removes what an archive has and the ledger still has too.
func (r Remover) resume(ctx context.Context, path string, choose func(audit.Overview) bool) (Result, error) {
	a, err := readArchive(ctx, path, r)
	if err != nil {
		return Result{}, fmt.Errorf("%w: %s exists, and %w; name a new file", ErrFile, path, err)
	}
	others := 0
	j, err := r.start(ctx, checkpoint.Archived, func(o audit.Overview) bool {
		if !a.sessions[o.ID] && ended(o) && choose(o) {
			others++
		}
		return a.sessions[o.ID]
	})
	if err != nil {
		return Result{}, err
	}
	for session := range j.chosen {
		stream := r.Ledger.Layout().Stream(session)
		j.notes[stream] = a.notes[stream]
	}
	j.Rejected, j.saved = 0, a.rejected
	for item, err := range audit.Rejected(ctx, r.Ledger, 0) {
		if err != nil {
			return Result{}, err
		} else if a.rejected[checkpoint.HashOf(item.Stored)] {
			j.Rejected++
		}
	}
	if j.Sessions+j.Rejected == 0 && others > 0 {
		return Result{}, fmt.Errorf("%w: %s is a finished one; name a new file for the %s that it lacks", ErrFile, path, safetext.Count(others, "ended session"))
	}
	if !r.DryRun {
		err = j.remove(ctx)
	}
	return j.Result, err
}

type archive struct {
	sessions map[string]bool
	rejected map[checker.Digest]bool
	notes    map[int]string
}

func readArchive(ctx context.Context, path string, r Remover) (*archive, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	a := &archive{map[string]bool{}, map[checker.Digest]bool{}, map[int]string{}}
	var notes []string
	errForeign := errors.New("it is not an archive of this ledger")
	v := audit.Verifier{Meter: r.Meter, Each: func(id string, view *projection.Session) {
		a.sessions[id] = view != nil && view.State() != projection.Open
	}}
	report, err := v.Export(ctx, func(yield func(audit.Item, error) bool) {
		first := true
		for item, err := range audit.ReadExport(file) {
			if first && !item.Mark.Archive {
				err = errForeign
			}
			if first, notes = false, append(notes, item.Mark.Removals...); item.Rejected() {
				a.rejected[checkpoint.HashOf(item.Stored)] = true
			}
			if !yield(item, err) || err != nil {
				return
			}
		}
	})
	if err != nil {
		return nil, err
	} else if !report.OK {
		return nil, fmt.Errorf("it does not verify: %s", report.Faults[0])
	}
	for _, note := range notes {
		removal, err := checkpoint.ReadRemoval([]byte(note))
		if err != nil || removal.Ledger != r.Ledger.ID() || removal.Fate != checkpoint.Archived {
			return nil, errForeign
		}
		a.notes[removal.Stream] = note
	}
	return a, nil
}
