package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/named"
)

const resetWarning = "A reset is safe only with a new conversation: in an old one, the model still has all that it has read."

func (a *app) resetCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "reset NAME",
		Short: "End a named session, and begin the next",
		Long: `End the session that a name leads to, and begin the next from the grant's file
and the manifests as they are now. Running guards follow. It needs an issuer.

` + resetWarning,
		Example: "  racctl reset cursor",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name, err := a.name(args[0])
			if err != nil {
				return err
			}
			ended, begun, err := name.Reset(cmd.Context(), "", a.link(cmd.Context(), a.noter("reset")).issuer, loader(cmd))
			if begun == "" {
				return fmt.Errorf("%w\nnothing was reset, and %s keeps its session", err, name.Text)
			}
			if a.printf("%s\n", begun); ended == "" {
				a.note("That is the first session of %s.", name.Text)
			} else {
				a.note("%s has left the session %s for that one.\n%s", name.Text, ended, resetWarning)
			}
			return err
		},
	}
}

// name finds a name, also by the id of its session or the start of that.
func (a *app) name(given string) (named.Name, error) {
	dir, err := a.dir()
	if err != nil {
		return named.Name{}, err
	}
	name := named.Name{Dir: dir, Text: given}
	if _, err = name.Read(); !errors.Is(err, named.ErrUnknown) {
		return name, err
	}
	var all []string
	var matches []named.Name
	for _, other := range named.All(dir) {
		if id, err := other.Current(); err == nil {
			if all = append(all, other.Text); strings.HasPrefix(id, given) {
				matches = append(matches, other)
			}
		}
	}
	if len(matches) == 1 && len(given) >= minPrefix {
		return matches[0], nil
	}
	return name, fmt.Errorf("%w; racctl protect has given these: %s", err, safetext.List(all))
}
