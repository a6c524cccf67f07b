package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/clients"
	"github.com/racmon/racmon/internal/mcp/named"
	"github.com/racmon/racmon/internal/transport/datadir"
)

func (a *app) unprotectCommand() *cobra.Command {
	var given []string
	cmd := &cobra.Command{
		Use:   "unprotect",
		Short: "Take away the guards that protect has put in",
		Long: `unprotect gives back each guarded entry as it was, and keeps what you have changed
since. Without --config it does so in all the files that protect would find.
The name keeps its session, so protecting again is no reset.`,
		Example: "  racctl unprotect --config ~/.cursor/mcp.json",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			configs, faults := readConfigs(given)
			guarded := false
			for _, config := range configs {
				servers := slices.DeleteFunc(config.Servers(), func(s clients.Server) bool { return s.Guard == nil })
				if len(servers) > 0 {
					guarded, faults = true, append(faults, a.unprotect(cmd, config.Config, servers))
				}
			}
			if !guarded && faults == nil {
				a.note("No server has a guard of protect's.")
			}
			return errors.Join(faults...)
		},
	}
	cmd.Flags().StringArrayVar(&given, "config", nil, "only this client's configuration `FILE`; repeatable")
	cmd.Flags().BoolP("yes", "y", false, "has no effect, since unprotect does not ask")
	_ = cmd.Flags().MarkHidden("yes") // it exists
	return cmd
}

func (a *app) unprotect(cmd *cobra.Command, config *clients.Config, servers []clients.Server) (faults error) {
	var freed []string
	for _, s := range servers {
		if err := config.Unguard(s); err != nil {
			faults = errors.Join(faults, fmt.Errorf("%s: %s keeps its guard: %w", config.Path, safetext.Quote(s.Name), err))
		} else {
			freed = append(freed, s.Name)
		}
	}
	if err := config.Save(); err != nil || freed == nil {
		return errors.Join(faults, err)
	}
	a.printf("%s: took the guards from %s. Restart the client.\n", safetext.Escape(config.Path), safetext.List(freed))
	for _, s := range servers {
		if i := slices.Index(s.Guard.Target, "--data"); faults == nil && i >= 0 && i+1 < len(s.Guard.Target) {
			name := named.Name{Dir: datadir.Dir(s.Guard.Target[i+1]), Text: s.Guard.Name}
			if state, err := name.Read(); err == nil && state.Configs[config.Path] != nil {
				faults = name.Change(cmd.Context(), func(state *named.State) error { delete(state.Configs, config.Path); return nil })
			}
		}
	}
	return faults
}
