package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
)

func (a *app) uiCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "ui",
		Short: "Print the console's link",
		Long: `Print the console's link. It holds a token, which lasts until that racmon stops.
Where several monitors share the data directory, each console shows the whole
ledger; --json lists them all.`,
		Example: `  xdg-open "$(racctl ui)"`,
		Args:    arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			dir, err := a.dir()
			if err != nil {
				return err
			}
			links, err := dir.Consoles()
			switch {
			case err != nil:
				return err
			case len(links) == 0:
				return fmt.Errorf("%w: none on %s serves a console", bus.ErrUnavailable, dir)
			case a.json:
				return printLines(a, links)
			}
			a.printf("%s\n", links[0].URL)
			return nil
		},
	})
}
