package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/cli/autostart"
)

// clientCommands are those that the packages for other languages rely on.
func (a *app) clientCommands() []*cobra.Command {
	return []*cobra.Command{a.policyCommand(), a.startCommand(), a.sdkCommand()}
}

func (a *app) startCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "start",
		Short: "Start the local monitor in the background, unless one is running",
		Long: `Start the local monitor in the background, unless one is running, and return
once it answers. It keeps running, and logs to racmon.log in its data directory.
With --json, print that directory as "data", and as "pid" the process, if this
command started it.`,
		Example: "  racctl start && racctl ui",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if a.serverURL() != "" {
				return errors.New("only the local monitor can be started, and --server or RAC_SERVER names an outside server")
			}
			dir, err := a.dir()
			if err != nil {
				return err
			}
			pid, err := autostart.Ensure(cmd.Context(), dir, func(ctx context.Context) error {
				_, _, err := a.ping(ctx)
				return err
			})
			switch {
			case err != nil:
				return err
			case a.json:
				return safetext.WriteJSON(a.stdout, struct {
					Data string `json:"data"`
					PID  int    `json:"pid,omitzero"`
				}{string(dir), pid})
			case pid == 0:
				a.printf("a monitor is running on %s\n", safetext.Escape(string(dir)))
			default:
				a.printf("started racmon as process %d; it logs to %s\n", pid, safetext.Escape(dir.Path(autostart.LogFile)))
			}
			return nil
		},
	})
}
