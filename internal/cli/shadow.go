package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/trial/whatif"
	"github.com/racmon/racmon/streams/record"
)

func (a *app) shadowCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "shadow [SESSION...]",
		Short: "Report what shadow mode would have blocked, by first cause",
		Long: `Report the calls that ran in shadow mode and would have been blocked, in the
sessions named or in all. Under each first cause are the calls that fail only
because of it: they cite it, use what it yielded, or act under its delegation.`,
		Example: "  racctl shadow\n  racctl shadow --json $SESSION | jq 'select(.first_cause)'",
		RunE: func(cmd *cobra.Command, ids []string) (err error) {
			if len(ids) == 0 {
				if ids, err = a.shadowedSessions(cmd.Context()); err != nil {
					return err
				}
			}
			histories, err := a.soundHistories(cmd.Context(), ids)
			if err != nil {
				return err
			}
			var calls, causes int
			for _, h := range histories {
				findings, err := whatif.Shadow(h)
				if err == nil && a.json {
					err = printLines(a, findings)
				} else if err == nil {
					calls, causes = calls+len(findings), causes+a.printFindings(findings)
				}
				if err != nil {
					return err
				}
			}
			if !a.json {
				a.printf("%s would have been blocked in %s: %s, %d in consequence\n",
					safetext.Count(calls, "call"), safetext.Count(len(histories), "session"), safetext.Count(causes, "first cause"), calls-causes)
			}
			return nil
		},
	})
}

func (a *app) shadowedSessions(ctx context.Context) (ids []string, err error) {
	ledger, err := a.ledger(ctx)
	if err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for entry, err := range fromServer(ledger.Rejected(ctx, "", record.Shadowed, 0)) {
		if err != nil {
			return nil, err
		}
		if !seen[entry.Session] {
			seen[entry.Session], ids = true, append(ids, entry.Session)
		}
	}
	return ids, nil
}

// printFindings prints one session's findings, and counts the first causes.
func (a *app) printFindings(findings []whatif.Finding) (causes int) {
	const indent = "               "
	for i, cause := range findings {
		if i == 0 {
			a.printf("session %s\n", cause.Session)
		}
		if !cause.FirstCause {
			continue
		}
		causes++
		a.printf("  first cause  %s  %s\n", cause.Step, cause.Call)
		a.printViolations(indent, cause.Violations)
		for _, f := range findings[i+1:] {
			if slices.Contains(f.Follows, cause.Step) {
				a.printf("      follows  %s  %s %v\n", f.Step, f.Call, f.Rules)
			}
		}
	}
	return causes
}
