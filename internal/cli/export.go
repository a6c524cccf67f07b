package cli

import (
	"iter"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams"
)

func (a *app) exportCommand() *cobra.Command {
	var rejected bool
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write the ledger as JSON Lines",
		Long: `Write the ledger to stdout as JSON Lines, a record a line. An export loses
nothing: racctl verify --file checks it, and racmon restore loads it.`,
		Example: "  racctl export > ledger.jsonl\n  racctl export --rejected > backup.jsonl",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			ledger, err := a.ledger(ctx)
			if err != nil {
				return err
			}
			sources := []iter.Seq2[streams.Entry, error]{ledger.Accepted(ctx)}
			if rejected {
				sources = append(sources, ledger.Rejected(ctx, "", "", 0))
			}
			tick, done := a.progress("records", 0)
			defer done()
			for _, source := range sources {
				for item, err := range counted(audit.Decode(fromServer(source)), tick) {
					if err == nil {
						err = audit.WriteLine(a.stdout, item)
					}
					if err != nil {
						return err
					}
				}
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&rejected, "rejected", false, "add the blocked and shadowed calls, after the chains")
	cmd.Flags().Bool("json", true, "the only format")
	return cmd
}
