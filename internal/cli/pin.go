package cli

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

type pinFlags struct {
	server       mcpServer
	manifest, as string
	tools        []string
	yes          bool
}

func (a *app) pinCommand() *cobra.Command {
	var f pinFlags
	cmd := &cobra.Command{
		Use:   "pin --manifest FILE [--yes] (-- CMD... | --upstream URL)",
		Short: "Show how pinned tools have changed, and pin them again",
		Long: `pin lists a server's tools, and shows how each pinned one differs from what the
manifest quotes. On a yes it writes the new pins, which hold for sessions that
open from then on. It exits with 1 if a changed tool is left as it was.`,
		Example:               "  racctl pin --manifest manifest.yaml -- npx -y @modelcontextprotocol/server-memory",
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, command []string) error {
			if f.manifest == "" {
				return usageError(cmd, errors.New("--manifest is needed"))
			}
			if err := f.server.validate(command); err != nil {
				return usageError(cmd, err)
			}
			return a.pin(cmd, &f)
		},
	}
	f.server.add(cmd)
	cmd.Flags().StringVar(&f.manifest, "manifest", "", "the manifest `FILE`")
	cmd.Flags().StringVar(&f.as, "as", "", "the server's `NAME` under the manifest's servers")
	cmd.Flags().StringArrayVar(&f.tools, "tool", nil, "only the tool with this `NAME`; repeatable")
	cmd.Flags().BoolVar(&f.yes, "yes", false, "pin what is shown, without asking")
	return cmd
}

func (a *app) pin(cmd *cobra.Command, f *pinFlags) error {
	if _, err := f.read(); err != nil { // before a server is started for nothing
		return err
	}
	offer, err := a.survey(cmd.Context(), &f.server)
	if err != nil {
		return err
	}
	pins, err := f.read()
	if err != nil {
		return err
	}
	changed := 0
	for _, pinned := range pins.Tools {
		listed := slices.DeleteFunc(slices.Clone(offer.Tools), func(tool rpc.Object) bool { return tool.Text("name") != pinned.Name })
		switch {
		case len(listed) == 0:
			a.note("The server no longer lists %s, so it stays blocked.", safetext.Quote(pinned.Name))
		case slices.ContainsFunc(listed, func(tool rpc.Object) bool { return rpc.Pin(tool) != rpc.Pin(listed[0]) }):
			a.note("The server lists %s in several ways, so no pin can match it.", safetext.Quote(pinned.Name))
		case !pinned.Matches(listed[0]):
			changed++
			a.printf("%s\n", pinned.Difference(listed[0]))
			if err := pinned.Repin(listed[0]); err != nil {
				return err
			}
		}
	}
	if changed == 0 {
		a.note("No pinned tool has changed.")
		return nil
	}
	if !f.yes && !a.agreesToPin(cmd) {
		return failure{fmt.Errorf("the manifest still has the old pin of %s; --yes pins what was shown", safetext.Count(changed, "changed tool"))}
	}
	names, err := pins.Save()
	if err == nil {
		a.note("Pinned %s again, in %s. Check that the uses still say all that it does.\nAn open session keeps its policy, so open a new one.",
			safetext.Count(changed, "tool"), safetext.List(names))
	}
	return err
}

// read returns the pinned tools that were asked for.
func (f *pinFlags) read() (*draft.Pins, error) {
	pins, err := draft.ReadPins(f.manifest, f.as)
	if err != nil {
		return nil, err
	}
	if len(pins.Tools) == 0 {
		return nil, fmt.Errorf("%s pins no tool of this server; a server under servers needs --as", f.manifest)
	}
	for _, name := range f.tools {
		if !slices.ContainsFunc(pins.Tools, func(t draft.Pinned) bool { return t.Name == name }) {
			return nil, fmt.Errorf("%s does not pin the tool %s", f.manifest, safetext.Quote(name))
		}
	}
	pins.Tools = slices.DeleteFunc(pins.Tools, func(t draft.Pinned) bool { return f.tools != nil && !slices.Contains(f.tools, t.Name) })
	return pins, nil
}

// agreesToPin asks, if there is a terminal to ask at.
func (a *app) agreesToPin(cmd *cobra.Command) bool {
	if in, ok := a.stdin.(*os.File); !ok || !term.IsTerminal(int(in.Fd())) {
		return false
	}
	a.note("Pin these as they are now? [y/N]")
	answers := make(chan string, 1)
	go func() {
		answer, _ := bufio.NewReader(a.stdin).ReadString('\n') // no answer is no
		answers <- strings.ToLower(strings.TrimSpace(answer))
	}()
	select {
	case answer := <-answers:
		return answer == "y" || answer == "yes"
	case <-cmd.Context().Done():
		return false
	}
}
