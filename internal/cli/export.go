package cli

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
)

func (a *app) exportCommand() *cobra.Command {
	var rejected bool
	var since string
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write the ledger as JSON Lines",
		Long: `Write the ledger to stdout as JSON Lines, a record a line. An export loses
nothing, and shows whether it is whole: racctl verify --file checks it, and
racmon restore loads it. If a record cannot be read, it writes the others and a
line that says so, and exits with 1.

With --since it writes an increment: only what follows an earlier export, or a
checkpoint. After an archive or an erase, it takes a whole export again.`,
		Example: "  racctl export --rejected > monday.jsonl\n  racctl export --rejected --since monday.jsonl > tuesday.jsonl",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			var start audit.Start
			if cmd.Flags().Changed("since") {
				if start, err = startAfter(since); err != nil {
					return fmt.Errorf("--since %s: %w", since, err)
				}
			}
			ledger, err := a.ledger(cmd.Context())
			if err != nil {
				return err
			}
			meter, done := a.meter()
			lost, err := audit.Export(cmd.Context(), a.stdout, ledger, start, rejected, meter)
			switch done(); {
			case err != nil && a.stdout.Flush() != nil:
				return err
			case errors.Is(err, audit.ErrRemoved):
				return fmt.Errorf("--since %s: %w; make a whole export", since, err)
			case errors.Is(err, audit.ErrDiverged):
				return failure{fmt.Errorf("--since %s: %w", since, err)}
			case err == nil && lost != nil:
				return failure{fmt.Errorf("%w; the export has all else, and marks %s", lost[0], safetext.Count(len(lost), "gap"))}
			}
			return unreachable(err)
		},
	}
	cmd.Flags().BoolVar(&rejected, "rejected", false, "add the blocked and shadowed calls, after the chains")
	cmd.Flags().StringVar(&since, "since", "", "write only what follows this `FILE`: an export, or a checkpoint")
	cmd.Flags().Bool("json", true, "the only format")
	return cmd
}

func startAfter(name string) (audit.Start, error) {
	file, err := os.Open(name)
	if err != nil {
		return audit.Start{}, errors.Unwrap(err)
	}
	defer file.Close()
	text := bufio.NewReader(textfile.NewReader(file))
	if head, _ := text.Peek(64); !bytes.HasPrefix(bytes.TrimSpace(head), []byte("racmon ")) { // the reading reports an error
		return audit.StartAfter(audit.ReadExport(text))
	}
	note, err := io.ReadAll(io.LimitReader(text, 1<<20))
	if err != nil {
		return audit.Start{}, err
	}
	c, err := checkpoint.Read(note)
	if err != nil {
		return audit.Start{}, err
	}
	return audit.StartAt(c), nil
}
