package cli

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/projection"
)

// withIdle lets racctl close take every idle session in place of one id.
func (a *app) withIdle(cmd *cobra.Command) *cobra.Command {
	var idle age
	var subject string
	var dryRun bool
	one, oneArgument := cmd.RunE, cmd.Args
	cmd.Use += " | --idle DURATION"
	cmd.Long = cmd.Short + ".\n\nWith --idle it ends every open session that has had no call for that long, and\nprints their ids. That needs an issuer."
	cmd.Example += "\n  racctl close --idle 7d"
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("idle") {
			return arguments(0, 0)(cmd, args)
		} else if dryRun || cmd.Flags().Changed("subject") {
			return usageError(cmd, errors.New("--subject and --dry-run apply only with --idle"))
		}
		return oneArgument(cmd, args)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			return one(cmd, args)
		}
		cutoff, anyone := idle.cutoff(), !cmd.Flags().Changed("subject")
		return a.closeIdle(cmd.Context(), dryRun, idle == 0, func(o audit.Overview) bool {
			return o.State == projection.Open && o.Updated.Before(cutoff) && (anyone || o.Subject == subject)
		})
	}
	cmd.Flags().Var(&idle, "idle", "close every session that has been idle for this `DURATION`, such as 12h or 7d")
	cmd.Flags().StringVar(&subject, "subject", "", "with --idle: only the sessions of this `SUBJECT`")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "with --idle: print the ids, and close nothing")
	return cmd
}

func (a *app) closeIdle(ctx context.Context, dryRun, evenIfActive bool, idle func(audit.Overview) bool) error {
	client, err := a.client(accounts.Issuer)
	if err != nil {
		return err
	}
	ledger, err := a.ledger(ctx)
	if err != nil {
		return err
	}
	index, err := a.index(ctx, ledger)
	if err != nil {
		return err
	}
	tick, done := a.progress("sessions closed", 0)
	var mu sync.Mutex
	closed := 0
	closing, ctx := errgroup.WithContext(ctx)
	closing.SetLimit(64)
	for o := range index.Oldest() {
		if !idle(o) || ctx.Err() != nil {
			continue
		}
		closing.Go(func() error {
			tail, err := ledger.Tail(ctx, o.ID) // the list may be minutes old by now
			if claim, _ := stored.Peek(tail.Stored); !evenIfActive && (err != nil || claim.Position != o.Records) {
				return unreachable(err)
			}
			if !dryRun {
				if err := client.Session(o.ID).Close(ctx); err != nil {
					return fmt.Errorf("closing %s: %w", o.ID, err)
				}
			}
			mu.Lock()
			defer mu.Unlock()
			tick()
			closed++
			a.printf("%s\n", safetext.Short(o.ID))
			return nil
		})
	}
	err = closing.Wait()
	if done(); dryRun {
		a.note("would close %s", safetext.Count(closed, "session"))
	} else {
		a.note("closed %s", safetext.Count(closed, "session"))
	}
	if lost := index.Lost(); err == nil && lost != nil {
		a.note("%v, and sessions that may lack a record were left out; run racctl verify", lost[0])
	}
	return err
}
