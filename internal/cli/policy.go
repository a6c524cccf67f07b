package cli

import (
	"github.com/spf13/cobra"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/trial/whatif"
)

// loader reads policies for a command, and tells the user of likely mistakes.
func loader(cmd *cobra.Command) policy.Loader {
	l := policy.Loader{Warn: func(warning error) { cmd.PrintErrln("racctl: warning: " + safetext.Escape(warning.Error())) }}
	given, _ := cmd.Flags().GetString("data") // every command has it
	for _, given := range []string{given, ""} {
		if dir, err := datadir.Find(given); err == nil {
			l.DataDirs = append(l.DataDirs, string(dir))
		}
	}
	return l
}

func (a *app) policyCommand() *cobra.Command {
	var files openFlags
	cmd := &cobra.Command{
		Use:   "policy --manifest FILE --grant FILE",
		Short: "Check a policy, and print the grant that a session would get",
		Long: `Check a policy, and print the grant that a session would get: with its preset
written out and its links followed. That is an ordinary grant, to read or edit.
With --json, print the joined manifest too, as the wire protocol takes them.`,
		Example: "  racctl policy --manifest builtin:filesystem --grant builtin:careful > grant.yaml",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			compiled, err := files.load(cmd)
			if err != nil {
				return err
			}
			if a.json {
				var documents struct {
					Manifest checker.JSON `json:"manifest"`
					Grant    checker.JSON `json:"grant"`
				}
				documents.Manifest, documents.Grant = compiled.Documents()
				return safetext.WriteJSON(a.stdout, documents)
			}
			text, err := whatif.GrantYAML(compiled.Grant(), 100)
			a.printf("%s", text)
			return err
		},
	}
	files.add(cmd)
	return a.withJSON(cmd)
}
