package cli

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/audit"
	"github.com/racmon/racmon/internal/jsonl"
	"github.com/racmon/racmon/internal/plain"
)

func (a *app) verifyCommand() *cobra.Command {
	var file string
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check every chain, and decide every accepted step again",
		Long: `Check every record against its hash and the record before it, and decide every
accepted step again under its session's policy.`,
		Example: "  racctl verify\n  racctl verify --file ledger.jsonl",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			items, err := a.items(cmd.Context(), file)
			if err != nil {
				return err
			}
			tick, done := a.progress("records", 0)
			report, err := audit.Verify(counted(items, tick))
			if done(); err != nil {
				return err
			}
			return a.printReport(report)
		},
	}
	cmd.Flags().StringVar(&file, "file", "", "verify this export `FILE`, with no server; - is stdin")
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
	return audit.ReadExport(f), nil
}

func (a *app) printReport(report *audit.Report) error {
	if a.json {
		if err := jsonl.Write(a.stdout, report); err != nil {
			return err
		}
	} else {
		for _, fault := range report.Faults {
			a.printf("%s\n", fault)
		}
		if report.OK {
			a.printf("verified: %s, %s, %s decided again\n",
				plain.Count(report.Sessions, "session"), plain.Count(report.Records, "record"), plain.Count(report.Steps, "accepted step"))
		}
	}
	if !report.OK {
		return failure{fmt.Errorf("the ledger does not verify: %s in %s", plain.Count(report.FaultCount, "fault"), plain.Count(report.Records, "record"))}
	}
	return nil
}
