package cli

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"runtime/debug"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams"
)

func (a *app) sessionsCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:     "sessions",
		Short:   "List the sessions in the ledger",
		Example: `  racctl sessions --json | jq -r 'select(.blocks > 0).id'`,
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			ledger, err := a.ledger(cmd.Context())
			if err != nil {
				return err
			}
			index, err := a.index(cmd.Context(), ledger)
			if err != nil {
				return err
			}
			if err := a.printSessions(index.Oldest()); err != nil {
				return err
			}
			if lost := index.Lost(); lost != nil {
				return failure{fmt.Errorf("%w, so this list is not whole; run racctl verify", lost[0])}
			}
			return nil
		},
	})
}

func (a *app) index(ctx context.Context, ledger *streams.Ledger) (*audit.Index, error) {
	debug.SetGCPercent(40) // nearly all of the heap is the index, which stays
	index := audit.NewIndex(ledger)
	meter, done := a.meter()
	defer done()
	return index, unreachable(index.Update(ctx, meter))
}

// printSessions goes through the sessions twice, since a table's writer would keep them all.
func (a *app) printSessions(sessions iter.Seq[audit.Overview]) error {
	if a.json {
		for s := range sessions {
			if err := safetext.WriteJSON(a.stdout, s); err != nil {
				return err
			}
		}
		return nil
	}
	rows := func(yield func([11]string) bool) {
		yield([11]string{"SESSION", "STATE", "SUBJECT", "CONTROLLER", "OPENED", "STEPS", "BLOCKS", "SHADOWED", "NAME", "SERVERS", "GRANT"})
		for s := range sessions {
			row := [11]string{safetext.Short(s.ID), string(s.State), "-", "-", "-", "-", "-", "-", "-", "-", "-"}
			if !audit.Removed(s.State) {
				copy(row[2:], []string{
					safetext.Short(s.Subject), safetext.Short(s.Controller), s.Opened.Format(time.RFC3339), strconv.Itoa(s.Steps), strconv.Itoa(s.Blocks), strconv.Itoa(s.Shadowed),
					cmp.Or(safetext.Short(s.Name), "-"), cmp.Or(safetext.Short(strings.Join(s.Servers, ",")), "-"), cmp.Or(safetext.Short(s.Grant), "-"),
				})
			}
			yield(row)
		}
	}
	var widths [10]int
	for row := range rows {
		for i := range widths {
			widths[i] = max(widths[i], utf8.RuneCountInString(row[i]))
		}
	}
	for row := range rows {
		for i, width := range widths {
			a.printf("%-*s  ", width, row[i])
		}
		a.printf("%s\n", row[len(widths)])
	}
	return nil
}

// printLines prints each item as a line of JSON.
func printLines[T any](a *app, items []T) error {
	for _, item := range items {
		if err := safetext.WriteJSON(a.stdout, item); err != nil {
			return err
		}
	}
	return nil
}
