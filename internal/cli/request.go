package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/resource"
	"github.com/racmon/racmon/internal/transport/accounts"
)

func (a *app) requestCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "request ID [WORDS]",
		Short: "Pass on what the user has just asked for",
		Long: `Pass on what the user has just asked for, given here or on standard input. The
addresses, links and other names in it may then be used where the grant asks for
the request. The ledger keeps those and a hash. Pass no text that others wrote.`,
		Example: `  racctl request $SESSION "Send the summary to dana@partner.example"`,
		Args:    arguments(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				words, err := io.ReadAll(io.LimitReader(textfile.NewReader(a.stdin), resource.MaxTextBytes+1))
				if err != nil {
					return err
				}
				args = append(args, string(words))
			}
			client, err := a.client(accounts.Issuer)
			if err != nil {
				return err
			}
			id, err := a.sessionID(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return client.Session(id).AddRequest(cmd.Context(), args[1])
		},
	}
}
