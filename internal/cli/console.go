package cli

import (
	"slices"

	"github.com/spf13/cobra"
)

func (a *app) policyCommands() []*cobra.Command {
	return []*cobra.Command{a.shadowCommand(), a.suggestCommand(), a.replayCommand()}
}

func (a *app) historyCommands() []*cobra.Command {
	return []*cobra.Command{a.watchCommand(), a.graphCommand()}
}

func (a *app) consoleCommands() []*cobra.Command {
	return slices.Concat(a.policyCommands(), a.historyCommands())
}
