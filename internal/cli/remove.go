package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/history/removal"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams"
)

const removalHelp = `

It needs an operator's credentials, a monitor that has the signing key, and room
for a copy of what stays in one stream. Calls go on meanwhile. Each record leaves
its hash, so checkpoints still verify, and each session its id, which can never
be opened again. If it is interrupted, run it again.`

func (a *app) archiveCommand() *cobra.Command {
	var r removal.Remover
	var older age
	var subject string
	cmd := &cobra.Command{
		Use:   "archive FILE",
		Short: "Move ended sessions to a file, and free their room",
		Long: `Move the sessions that have been closed or revoked, with their rejected calls, to a
new file, which racctl verify --file checks by itself.` + removalHelp,
		Example: "  racctl archive --older-than 90d 2026-q1.jsonl\n  racctl verify --file 2026-q1.jsonl --key racmon.pub",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if args[0] == "-" {
				return usageError(cmd, errors.New("an archive is read back before anything is removed, so it must be a file"))
			}
			cutoff, anyone := older.cutoff(), !cmd.Flags().Changed("subject")
			return a.remove(cmd, r, checkpoint.Archived, func(ctx context.Context, r removal.Remover) (removal.Result, error) {
				return r.Archive(ctx, args[0], func(o audit.Overview) bool { return o.Updated.Before(cutoff) && (anyone || o.Subject == subject) })
			})
		},
	}
	cmd.Flags().Var(&older, "older-than", "only sessions whose last record or call is older than this `DURATION`, such as 90d")
	cmd.Flags().StringVar(&subject, "subject", "", "only the sessions of this `SUBJECT`")
	return a.withRemoval(cmd, &r)
}

func (a *app) eraseCommand() *cobra.Command {
	var r removal.Remover
	var subject string
	cmd := &cobra.Command{
		Use:   "erase --subject SUBJECT",
		Short: "Destroy one subject's ended sessions",
		Long: `Destroy the closed and revoked sessions whose grant has this subject, with their
rejected calls. The files that held them are deleted on every server. Exports and
archives that you have made are not touched.` + removalHelp,
		Example: "  racctl close --idle 0s --subject alice\n  racctl erase --subject alice --reason \"request 4711\"",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if subject == "" {
				return usageError(cmd, errors.New("--subject is needed"))
			}
			return a.remove(cmd, r, checkpoint.Erased, func(ctx context.Context, r removal.Remover) (removal.Result, error) {
				return r.Erase(ctx, func(o audit.Overview) bool { return o.Subject == subject })
			})
		},
	}
	cmd.Flags().StringVar(&subject, "subject", "", "the `SUBJECT`, exactly as the grants have it")
	return a.withRemoval(cmd, &r)
}

func (a *app) withRemoval(cmd *cobra.Command, r *removal.Remover) *cobra.Command {
	cmd.Flags().StringVar(&r.Reason, "reason", "", "why; it stays in the ledger for good, so name no person")
	cmd.Flags().BoolVar(&r.DryRun, "dry-run", false, "count what would go, and change nothing")
	return a.withJSON(cmd)
}

func (a *app) remove(cmd *cobra.Command, r removal.Remover, fate string, run func(context.Context, removal.Remover) (removal.Result, error)) (err error) {
	ctx := cmd.Context()
	if len(r.Reason) > checkpoint.MaxReason || !utf8.ValidString(r.Reason) {
		return usageError(cmd, fmt.Errorf("a reason is at most %d bytes of UTF-8", checkpoint.MaxReason))
	}
	if r.Ledger, err = a.operatorLedger(ctx); err != nil {
		return err
	}
	ask, err := a.requester(accounts.Operator)
	if err != nil {
		return err
	}
	r.Sign = func(ctx context.Context, proposal string) (string, error) {
		reply, err := ask(ctx, wire.Request{Op: wire.Removal, Note: proposal})
		if err != nil {
			return "", fmt.Errorf("having the removal signed, which takes a monitor of this release: %w", err)
		}
		return reply.Removal, nil
	}
	var done func()
	r.Meter, done = a.meter()
	result, err := run(ctx, r)
	if done(); err != nil {
		return explainRemoval(err)
	}
	if result.Sessions > 0 && !r.DryRun { // so that the latest checkpoint names it
		if _, err := ask(ctx, wire.Request{Op: wire.Checkpoint}); err != nil {
			a.note("no checkpoint names the removal yet: %v", err)
		}
	}
	return a.printRemoval(result, fate, r.DryRun)
}

func explainRemoval(err error) error {
	switch {
	case errors.Is(err, removal.ErrDamaged):
		return failure{err}
	case errors.Is(err, bus.ErrUnavailable), errors.Is(err, bus.ErrRefused), errors.Is(err, removal.ErrFile), errors.As(err, new(*fs.PathError)):
		return err
	case errors.Is(err, streams.ErrNotStored):
		return unreadable{err}
	case errors.Is(err, streams.ErrUnsafe):
		return failure{err}
	}
	return unreadable{fmt.Errorf("%w; nothing is lost, and running this again finishes it", err)}
}

func (a *app) printRemoval(result removal.Result, fate string, dryRun bool) error {
	if a.json {
		return safetext.WriteJSON(a.stdout, result)
	}
	verb := fate
	if dryRun {
		verb = "would have " + fate
	}
	a.printf("%s %s: %s and %s\n", verb, safetext.Count(result.Sessions, "session"), safetext.Count(result.Records, "record"), safetext.Count(result.Rejected, "rejected call"))
	if result.Open > 0 {
		a.note("left %s that had not ended; racctl close --idle ends sessions in bulk", safetext.Count(result.Open, "session"))
	}
	if result.Damaged > 0 {
		a.note("left %s whose chain is damaged; run racctl verify", safetext.Count(result.Damaged, "session"))
	}
	return nil
}
