package cli

import "github.com/spf13/cobra"

// clientCommands are those that the packages for other languages rely on.
func (a *app) clientCommands() []*cobra.Command { return []*cobra.Command{a.policyCommand()} }
