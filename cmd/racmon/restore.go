package main

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/server/daemon"
)

func restoreCommand(f *flags) *cobra.Command {
	var keepOpen bool
	cmd := &cobra.Command{
		Use:   "restore FILE [INCREMENT...]",
		Short: "Load a backup into a new ledger",
		Long: `Load what racctl export wrote into a new ledger, while no monitor runs. If it is
interrupted, run it again. The ledger gets the backup's layout, unless you pass
--partitions or --streams.

A session may have been narrowed or revoked after the backup was made, so each
session that is open in it is revoked, unless you pass --keep-open.`,
		Example: "  racctl export --rejected > backup.jsonl\n  racmon restore --data /var/lib/racmon-new backup.jsonl",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			config, err := f.config(cmd)
			if err != nil {
				return err
			}
			var files []io.ReadSeeker
			for _, name := range args {
				file, err := os.Open(name)
				if err != nil {
					return err
				}
				defer file.Close()
				files = append(files, file)
			}
			result, err := daemon.Restore(cmd.Context(), config, func() audit.Items { return audit.Reread(files...) }, keepOpen)
			if err == nil {
				config.Log.Info("restored", "sessions", result.Sessions, "written", result.Written, "revoked", result.Revoked, "damaged", result.Damaged)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&keepOpen, "keep-open", false, "leave sessions open; only for a backup made after the last call")
	return cmd
}
