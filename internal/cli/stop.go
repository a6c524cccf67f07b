package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/cli/autostart"
)

func (a *app) stopCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "stop",
		Short: "End the local monitor",
		Long: `End the monitor that runs on the data directory, and return once it has gone.
Sessions keep their authority. A guard starts it again when it next needs one.`,
		Example: "  racctl stop",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if a.serverURL() != "" {
				return errors.New("only the local monitor can be stopped, and --server or RAC_SERVER names an outside server")
			}
			dir, err := a.dir()
			if err != nil {
				return err
			}
			pid, err := autostart.Process(dir, 0)
			if err != nil {
				pid, err = autostart.Process(dir, a.saidProcess(cmd.Context()))
			}
			if err != nil {
				return err
			} else if pid == 0 {
				a.note("No monitor is running on %s.", safetext.Escape(string(dir)))
				return nil
			}
			if err = autostart.Stop(cmd.Context(), pid); err == nil {
				a.printf("stopped racmon, process %d\n", pid)
			}
			return err
		},
	}
}
