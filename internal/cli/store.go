package cli

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/size"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

func (a *app) storeCommand() *cobra.Command {
	var settings streams.Settings
	var repair, compact bool
	cmd := &cobra.Command{
		Use:   "store",
		Short: "Show what the ledger's streams hold, or change their settings",
		Long: `Show what the ledger's streams hold, or change their settings. It needs an
operator's credentials, and no monitor. Any change also puts back the settings
that would keep a monitor from starting, such as max_age.

It exits with 0 once the settings are safe and every replica is up to date, for
which it waits as long as --timeout.`,
		Example: "  racctl store\n  racctl store --max-rejected 4GiB\n  racctl store --repair",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			if cmd.Flags().Changed("max-rejected") && settings.RejectedBytes < 1<<20 {
				return usageError(cmd, errors.New("--max-rejected is at least 1MiB"))
			}
			ledger, err := a.operatorLedger(ctx)
			if err != nil {
				return err
			}
			if repair || settings != (streams.Settings{}) {
				err = ledger.Configure(ctx, settings)
			}
			if err == nil && compact {
				err = compactRejected(ctx, ledger)
			}
			if err != nil {
				return explainStore(err)
			}
			return a.printStore(ctx)
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&settings.Replicas, "replicas", 0, "keep this many copies of each stream")
	flags.Var(size.Flag(&settings.RejectedBytes), "max-rejected", "discard the oldest rejected calls beyond this many `BYTES`, at once if there are more")
	flags.Var(size.Flag(&settings.AcceptedBytes), "max-accepted", "the limit of each accepted stream in `BYTES`, where the account requires one; -1 for none")
	flags.BoolVar(&repair, "repair", false, "put back the settings that racmon needs")
	flags.BoolVar(&compact, "drop-damaged", false, "drop the rejected calls that cannot be read")
	return a.withJSON(cmd)
}

func compactRejected(ctx context.Context, ledger *streams.Ledger) error {
	rewrite, err := ledger.Rewrite(ctx)
	if err != nil {
		return err
	}
	return rewrite.Rejected(ctx, func(entry streams.Entry) bool {
		r, err := record.Unseal(entry.Stored)
		return err == nil && !r.Kind.Chained() && r.Session == entry.Session
	})
}

func explainStore(err error) error {
	if _, refused := errors.AsType[*jetstream.APIError](err); refused || errors.Is(err, streams.ErrLayout) {
		return err
	}
	return unreachable(err)
}

// printStore opens the ledger again, since its settings may have changed.
func (a *app) printStore(ctx context.Context) error {
	ledger, err := a.operatorLedger(ctx)
	if err != nil {
		return err
	}
	usage, err := ledger.Usage(ctx)
	if err != nil {
		return unreachable(err)
	}
	layout := ledger.Layout()
	if a.json {
		err = safetext.WriteJSON(a.stdout, struct {
			Ledger        string `json:"ledger"`
			Partitions    int    `json:"partitions"`
			Streams       int    `json:"streams"`
			Replicas      int    `json:"replicas"`
			Records       uint64 `json:"records"`
			Accepted      int64  `json:"accepted_bytes"`
			Rejected      int64  `json:"rejected_bytes"`
			Other         int64  `json:"other_bytes"`
			RejectedLimit int64  `json:"rejected_limit"`
		}{ledger.ID(), layout.Partitions, layout.Streams, layout.Replicas, usage.Entries, usage.Accepted, usage.Rejected, usage.Other, usage.RejectedLimit})
	} else {
		bound := "with no limit"
		if usage.RejectedLimit > 0 {
			bound = "of " + size.Text(usage.RejectedLimit)
		}
		a.printf("ledger    %s: %s, %s, %s\n", safetext.Short(ledger.ID()),
			safetext.Count(layout.Partitions, "partition"), safetext.Count(layout.Streams, "stream"), safetext.Count(layout.Replicas, "replica"))
		a.printf("accepted  %s, for %s\nrejected  %s %s\nother     %s\n",
			size.Text(usage.Accepted), safetext.Count(int(usage.Entries), "record"), size.Text(usage.Rejected), bound, size.Text(usage.Other))
	}
	if err := cmp.Or(err, unreachable(ledger.Check(ctx))); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(a.timeout, 30*time.Second))
	defer cancel()
	if err := ledger.Replicated(ctx); err != nil {
		return failure{err}
	}
	return nil
}
