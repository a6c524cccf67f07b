package cli

import (
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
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
			index := audit.NewIndex(ledger)
			tick, done := a.progress("records", 0)
			err = index.Update(cmd.Context(), tick)
			if done(); err != nil {
				return unreachable(err)
			}
			return a.printSessions(index.Sessions())
		},
	})
}

func (a *app) printSessions(sessions []audit.Overview) error {
	if a.json {
		return printLines(a, sessions)
	}
	table := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "SESSION\tSTATE\tSUBJECT\tCONTROLLER\tOPENED\tSTEPS\tBLOCKS\tSHADOWED")
	for _, s := range sessions {
		_, _ = fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%d\t%d\t%d\n",
			safetext.Short(s.ID), s.State, safetext.Short(s.Subject), safetext.Short(s.Controller), s.Opened.Format(time.RFC3339), s.Steps, s.Blocks, s.Shadowed)
	}
	return table.Flush()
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
