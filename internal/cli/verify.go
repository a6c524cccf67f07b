package cli

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
)

func (a *app) verifyCommand() *cobra.Command {
	var file, checkpointFile, keyFile string
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check every chain, and decide every accepted step again",
		Long: `Check every record against its hash and the record before it, and decide every
accepted step again under its session's policy.

Chains alone cannot show a cut tail, a missing session, or a history rewritten
with fresh hashes. For those, pass a checkpoint that racctl checkpoint saved.
Without one, the live ledger is checked against the latest that it stores, if
the data directory has the key; that catches accidents, not an intruder.`,
		Example: "  racctl verify\n  racctl verify --file ledger.jsonl --checkpoint today.checkpoint --key racmon.pub",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			var signed *checkpoint.Checkpoint
			if cmd.Flags().Changed("checkpoint") || keyFile != "" {
				if checkpointFile == "" {
					return usageError(cmd, errors.New("a checkpoint's file is needed"))
				}
				if signed, err = a.openCheckpoint(checkpointFile, keyFile); err != nil {
					return err
				}
			}
			if signed == nil && file == "" {
				signed = a.storedCheckpoint(cmd.Context())
			}
			items, err := a.items(cmd.Context(), file)
			if err != nil {
				return err
			}
			tick, done := a.progress("records", 0)
			report, err := audit.Verify(counted(items, tick), signed)
			if done(); err != nil {
				return err
			}
			return a.printReport(report)
		},
	}
	cmd.Flags().StringVar(&file, "file", "", "verify this export `FILE`, with no server; - is stdin")
	cmd.Flags().StringVar(&checkpointFile, "checkpoint", "", "also require all that this checkpoint `FILE` covers")
	cmd.Flags().StringVar(&keyFile, "key", "", "the `FILE` of the checkpoint's public key (default the data directory's)")
	return a.withJSON(cmd)
}

// items reads an export, or the ledger if file is empty.
func (a *app) items(ctx context.Context, file string) (audit.Items, error) {
	switch file {
	case "-":
		return audit.ReadExport(a.stdin), nil
	case "":
		ledger, err := a.ledger(ctx)
		if err != nil {
			return nil, err
		}
		return audit.Decode(fromServer(ledger.Accepted(ctx))), nil
	}
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	a.closers = append(a.closers, func() { _ = f.Close() }) // it is only read
	context.AfterFunc(ctx, func() { _ = f.Close() })        // so that an interrupt ends the reading
	return audit.ReadExport(f), nil
}

func (a *app) printReport(report *audit.Report) error {
	if a.json {
		if err := safetext.WriteJSON(a.stdout, report); err != nil {
			return err
		}
	} else {
		for _, fault := range report.Faults {
			a.printf("%s\n", fault)
		}
		if report.OK {
			a.printf("verified: %s, %s, %s decided again\n",
				safetext.Count(report.Sessions, "session"), safetext.Count(report.Records, "record"), safetext.Count(report.Steps, "accepted step"))
		}
		if report.OK && report.Signed > 0 {
			a.printf("the checkpoint holds, for %s\n", safetext.Count(report.Signed, "record"))
		}
	}
	if !report.OK {
		return failure{fmt.Errorf("the ledger does not verify: %s in %s", safetext.Count(report.FaultCount, "fault"), safetext.Count(report.Records, "record"))}
	}
	return nil
}
