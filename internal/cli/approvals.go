package cli

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/policy/cause"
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
			issuer := sync.OnceValues(func() (*bus.Client, error) { return a.client(accounts.Issuer) })
			a.timeout = cmp.Or(a.timeout, 3*time.Second) // the ledger can be read with no monitor
			var silence error
			for _, r := range pending {
				q := question{Request: r, Why: cause.Why(r.Violations)}
				if r.Tool != "" {
					client, err := issuer()
					if err = cmp.Or(err, silence); err == nil {
						q.Whole, err = client.Arguments(cmd.Context(), r.ID, r.ArgsDigest)
					}
					if errors.Is(err, bus.ErrUnavailable) {
						silence = err
					}
					if err != nil {
						q.NotShown = err.Error()
					}
				}
				if !a.json {
					a.printQuestion(q)
				} else if err := safetext.WriteJSON(a.stdout, q); err != nil {
					return err
				}
			}
			return nil
		},
	})
}

// A question is a request with all that its approver should see.
type question struct {
	audit.Request `json:",inline"`
	Why           string `json:"why"`
	// A call of a tool has either its Whole arguments, or why they are NotShown.
	Whole    checker.JSON `json:"whole_args,omitzero"`
	NotShown string       `json:"not_shown,omitzero"`
}

func (a *app) printQuestion(q question) {
	a.printf("%s  %s  %s\n  %s\n  %s\n", q.ID, q.Time.Format(time.RFC3339), safetext.Short(q.Actor), audit.Operation(q.Tool, q.Delegate, q.Accesses), safetext.Escape(q.Why))
	args := slices.DeleteFunc(slices.Clone(q.Args), func(arg checker.Field) bool { return arg.Value == "null" })
	switch {
	case q.Whole == "{}":
		a.printf("  It has no arguments.\n")
		args = nil
	case q.Whole != "":
		a.printf("  These are all of its arguments, and they match its digest:\n")
		args = audit.Arguments(q.Whole)
	case q.NotShown != "":
		if a.printf("  THE CALL IS NOT SHOWN WHOLE. Its arguments are missing: %s.\n", safetext.Escape(q.NotShown)); len(args) > 0 {
			a.printf("  These are only the ones that the policy reads:\n")
		}
	case q.Keep != "":
		args = checker.Fields{{Name: "keep", Value: q.Keep}}
	}
	for _, arg := range args { // in full: this is what is being approved
		a.printf("    %s = %s\n", safetext.Escape(arg.Name), safetext.Escape(string(arg.Value)))
	}
	a.printViolations("  ", q.Violations)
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
