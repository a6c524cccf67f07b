package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
)

type verifyFlags struct {
	files                           []string
	checkpoint, since, key, receipt string
}

func (a *app) verifyCommand() *cobra.Command {
	var f verifyFlags
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check every chain, and decide every accepted step again",
		Long: `Check every record against its hash and the record before it, and decide every
accepted step again under its session's policy. Past 16 MiB of records, it sorts
them in a temporary file, for which TMPDIR needs as much room as they take.

Chains alone cannot show a cut tail, a missing session, or a history rewritten
with fresh hashes. For those, pass a checkpoint that racctl checkpoint saved.
Without one, the live ledger is checked against the latest that it stores; that
catches accidents, not an intruder.

With --since it takes what an earlier checkpoint covers as verified, and checks
only that the ledger has gone on soundly from there.`,
		Example: `  racctl verify
  racctl verify --file ledger.jsonl --checkpoint today.checkpoint --key racmon.pub
  racctl verify --since yesterday.checkpoint --checkpoint today.checkpoint
  racctl verify --receipt step.receipt --key racmon.pub`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, name := range []string{"checkpoint", "since", "receipt"} {
				if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
					return usageError(cmd, fmt.Errorf("--%s needs a file", name))
				}
			}
			f.files = slices.DeleteFunc(f.files, func(file string) bool { return file == "" })
			v, err := a.verifier(f)
			if err != nil {
				return err
			}
			if f.receipt != "" {
				return a.verifyReceipt(f.receipt, v)
			}
			report, err := a.verify(cmd.Context(), f, v)
			if err != nil {
				return err
			}
			if f.key != "" && report.OK && f.checkpoint+f.since == "" && report.Signed == 0 && !report.Archive {
				return usageError(cmd, errors.New("a checkpoint's file is needed"))
			}
			return a.printReport(report)
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.files, "file", nil, "verify this export or archive `FILE`, with no server; - is stdin; repeat it for the increments that follow")
	flags.StringVar(&f.checkpoint, "checkpoint", "", "also require all that this checkpoint `FILE` covers")
	flags.StringVar(&f.since, "since", "", "verify only what follows this checkpoint `FILE`")
	flags.StringVar(&f.receipt, "receipt", "", "verify the receipt in this `FILE`, with no server")
	flags.StringVar(&f.key, "key", "", "the `FILE` of the ledger's public keys (default the data directory's)")
	cmd.MarkFlagsMutuallyExclusive("receipt", "file")
	cmd.MarkFlagsMutuallyExclusive("receipt", "since")
	return a.withJSON(cmd)
}

// verifier reads the keys and the checkpoints. Whoever names one of them wants
// signatures checked, and anyone else gets that where it can be had.
func (a *app) verifier(f verifyFlags) (v audit.Verifier, err error) {
	v.Strict = f.key+f.checkpoint+f.since+f.receipt != ""
	if v.Keys, err = a.keyring(f.key); !v.Strict {
		return v, nil
	} else if err != nil && f.key == "" {
		return v, fmt.Errorf("pass the public key with --key: %w", err)
	}
	if err == nil && f.since != "" {
		v.Since, err = openCheckpoint(f.since, v.Keys)
	}
	if err == nil && f.checkpoint != "" {
		if v.Checkpoint, err = openCheckpoint(f.checkpoint, v.Keys); err == nil {
			v.Keys = v.Checkpoint.Keys
		}
	}
	switch {
	case err != nil || v.Since == nil:
	case v.Since.Version == 1:
		err = fmt.Errorf("%s has format version 1, which has no tree to go on from; verify with it as --checkpoint once, and take a new one", f.since)
	case v.Checkpoint != nil && !v.Checkpoint.Follows(v.Since):
		err = fmt.Errorf("%s is not a later checkpoint of the same ledger as %s", f.checkpoint, f.since)
	}
	return v, err
}

func (a *app) verify(ctx context.Context, f verifyFlags, v audit.Verifier) (report *audit.Report, err error) {
	var done func()
	v.Meter, done = a.meter()
	defer done()
	if len(f.files) > 0 {
		items, err := a.exports(ctx, f.files)
		if err != nil {
			return nil, err
		}
		if report, err = v.Export(ctx, items); errors.Is(err, audit.ErrRemoved) {
			err = fmt.Errorf("%w; verify a whole export", err)
		}
		return report, err
	}
	ledger, err := a.ledger(ctx)
	if err != nil {
		return nil, err
	}
	if v.Checkpoint == nil {
		stored, err := storedCheckpoint(ctx, ledger, v.Keys)
		if err != nil {
			return nil, err
		}
		if stored != nil && (v.Since == nil || stored.Follows(v.Since)) {
			if v.Checkpoint = stored; stored.Keys != nil {
				v.Keys = stored.Keys
			}
		}
	}
	if report, err = v.Ledger(ctx, ledger); errors.As(err, new(*os.PathError)) { // of the temporary file
		return nil, err
	}
	return report, unreachable(err)
}

func (a *app) exports(ctx context.Context, names []string) (audit.Items, error) {
	var files []io.Reader
	for _, name := range names {
		if name == "-" {
			files = append(files, a.stdin)
			continue
		}
		f, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		a.closers = append(a.closers, func() { _ = f.Close() }) // it is only read
		context.AfterFunc(ctx, func() { _ = f.Close() })        // so that an interrupt ends the reading
		files = append(files, f)
	}
	return audit.ReadExport(files...), nil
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
			a.printVerified(report)
		}
	}
	if !report.OK {
		return failure{fmt.Errorf("the ledger does not verify: %s in %s", safetext.Count(report.FaultCount, "fault"), safetext.Count(report.Records, "record"))}
	}
	return nil
}

func (a *app) printVerified(r *audit.Report) {
	a.printf("verified: %s, %s, %s decided again\n", safetext.Count(r.Sessions, "session"), safetext.Count(r.Records, "record"), safetext.Count(r.Steps, "accepted step"))
	if r.Since > 0 {
		a.printf("taken as verified: the %s before those\n", safetext.Count(r.Since, "record"))
	}
	if r.Undecided > 0 {
		a.printf("only linked, and not decided again: %s that began earlier\n", safetext.Count(r.Undecided, "session"))
	}
	if r.Signed > 0 {
		a.printf("the checkpoint holds, for %s\n", safetext.Count(r.Signed, "record"))
	} else if r.Unmarked {
		a.printf("the export has no marks, so only a checkpoint could show that it is whole\n")
	}
	if !r.Loss.IsZero() {
		a.printf("a loss of records was accepted at %s\n", r.Loss.Format(time.RFC3339))
	}
	for _, removal := range r.Removals {
		if a.printf("%s", removal.Removal); !removal.Signed {
			a.printf("; its signature was not checked, for want of the key")
		}
		a.printf("\n")
	}
}
