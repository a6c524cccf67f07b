package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/graph"
)

func (a *app) graphCommand() *cobra.Command {
	var format string
	cmd := &cobra.Command{
		Use:     "graph ID",
		Short:   "Write a session's lineage as Mermaid or DOT",
		Example: "  racctl graph $SESSION > lineage.mmd\n  racctl graph --format dot $SESSION | dot -Tsvg > lineage.svg",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			write := map[string]func([]graph.Node) string{"mermaid": graph.Mermaid, "dot": graph.DOT}[format]
			if write == nil {
				return usageError(cmd, fmt.Errorf("--format is mermaid or dot, not %s", safetext.Quote(format)))
			}
			history, err := a.history(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			a.printf("%s", write(graph.Of(history)))
			return damaged(history)
		},
	}
	cmd.Flags().StringVar(&format, "format", "mermaid", "mermaid or dot")
	return cmd
}
