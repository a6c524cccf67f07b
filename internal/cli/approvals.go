package cli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/transport/accounts"
)

func (a *app) approvalsCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:     "approvals",
		Short:   "List the calls that await a person's answer",
		Example: "  racctl approvals",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			ledger, err := a.ledger(cmd.Context())
			if err != nil {
				return err
			}
			pending, err := audit.Approvals(cmd.Context(), ledger)
			if err != nil {
				return unreachable(err)
			}
			if len(pending) == 0 && !a.json {
				a.note("No call awaits an answer.")
			}
			for _, r := range pending {
				if a.json {
					if err := safetext.WriteJSON(a.stdout, r); err != nil {
						return err
					}
					continue
				}
				a.printf("%s  %s  %s\n  %s\n", r.ID, r.Time.Format(time.RFC3339), safetext.Short(r.Actor), audit.Operation(r.Tool, r.Delegate, r.Accesses))
				for _, arg := range r.Args { // in full: this is what is being approved
					a.printf("  %s = %s\n", safetext.Escape(arg.Name), safetext.Escape(string(arg.Value)))
				}
				a.printViolations("  ", r.Violations)
			}
			return nil
		},
	})
}

func (a *app) approveCommand() *cobra.Command {
	var validFor time.Duration
	var forSession bool
	cmd := &cobra.Command{
		Use:   "approve ID",
		Short: "Let a blocked call run once, when it is repeated",
		Long: `Let a blocked call run once, when it is repeated with the same actor, tool and
arguments. The approval is recorded under the issuer's name, and widens nothing else.

With --session it also admits later calls that fail only in the same ways, for the
same actions on the same resources, until something more is taken away.`,
		Example: "  racctl approve $(racctl approvals --json | jq -r .id | head -1) --for 5m",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := a.client(accounts.Issuer)
			if err != nil {
				return err
			}
			if forSession {
				return client.ApproveForSession(cmd.Context(), args[0])
			}
			return client.Approve(cmd.Context(), args[0], validFor)
		},
	}
	cmd.Flags().DurationVar(&validFor, "for", 15*time.Minute, "how long the approval waits to be used, up to 168h")
	cmd.Flags().BoolVar(&forSession, "session", false, "approve for the rest of the session, not once")
	cmd.MarkFlagsMutuallyExclusive("for", "session")
	return cmd
}

func (a *app) denyCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "deny ID",
		Short:   "Refuse a request for approval, for the rest of its session",
		Example: "  racctl deny $(racctl approvals --json | jq -r .id | head -1)",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := a.client(accounts.Issuer)
			if err != nil {
				return err
			}
			return client.Deny(cmd.Context(), args[0])
		},
	}
}
