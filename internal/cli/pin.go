package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

type pinFlags struct {
	server       mcpServer
	manifest, as string
	name         string
	tools        []string
	yes          bool
}

func (a *app) pinCommand() *cobra.Command {
	var f pinFlags
	cmd := &cobra.Command{
		Use:   "pin [--yes] (--name NAME | --manifest FILE (-- CMD... | --upstream URL))",
		Short: "Show how pinned tools have changed, and pin them again",
		Long: `pin lists a server's tools, and shows how each pinned one differs from what the
manifest quotes. On a yes it writes the new pins, which hold for sessions that
open from then on. With --name it does so for each server that racctl protect has
put under that name. It exits with 1 if a changed tool is left as it was.`,
		Example:               "  racctl pin --name cursor\n  racctl pin --manifest manifest.yaml -- npx -y @modelcontextprotocol/server-memory",
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, command []string) error {
			if (f.manifest == "") == (f.name == "") || f.name != "" && len(command) > 0 {
				return usageError(cmd, errors.New("either --manifest is needed, with a server, or --name alone"))
			} else if f.name != "" {
				return a.pinNamed(cmd, &f)
			}
			if err := f.server.validate(command); err != nil {
				return usageError(cmd, err)
			}
			return a.pin(cmd, &f, func() (*draft.Offer, error) { return a.survey(cmd.Context(), &f.server) })
		},
	}
	f.server.add(cmd)
	cmd.Flags().StringVar(&f.manifest, "manifest", "", "the manifest `FILE`")
	cmd.Flags().StringVar(&f.name, "name", "", "the servers of this `NAME` of racctl protect's")
	cmd.Flags().StringVar(&f.as, "as", "", "the server's `NAME` under the manifest's servers")
	cmd.Flags().StringArrayVar(&f.tools, "tool", nil, "only the tool with this `NAME`; repeatable")
	cmd.Flags().BoolVar(&f.yes, "yes", false, "pin what is shown, without asking")
	return cmd
}

// pinNamed reaches each server as its client's configuration says.
func (a *app) pinNamed(cmd *cobra.Command, f *pinFlags) error {
	name, err := a.name(f.name)
	if err != nil {
		return err
	}
	state, err := name.Read()
	if err != nil {
		return err
	}
	if len(state.Configs) == 0 {
		return fmt.Errorf("%s has no servers", name.Text)
	}
	configs, faults := readConfigs(slices.Sorted(maps.Keys(state.Configs)))
	pinned := false
	for _, config := range configs {
		for _, s := range config.Servers() {
			if s.Guard == nil || s.Guard.Name != name.Text || s.Obstacle != nil || s.Disabled || f.as != "" && f.as != s.Guard.As || !name.Describes(s.Guard.As) {
				continue
			}
			one := &pinFlags{manifest: name.Manifest(s.Guard.As), name: name.Text, tools: f.tools, yes: f.yes}
			if pins, err := draft.ReadPins(one.manifest, ""); err == nil && len(pins.Tools) == 0 {
				continue
			}
			a.note("%s:", safetext.Short(s.Name))
			pinned, faults = true, append(faults, a.pin(cmd, one, func() (*draft.Offer, error) {
				offer, _, err := a.surveyEntry(cmd.Context(), s.Launch)
				return offer, err
			}))
		}
	}
	if !pinned {
		a.note("No such server has a pinned tool.")
	}
	return errors.Join(faults...)
}

func (a *app) pin(cmd *cobra.Command, f *pinFlags, survey func() (*draft.Offer, error)) error {
	if _, err := f.read(); err != nil { // before a server is started for nothing
		return err
	}
	offer, err := survey()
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
	if agreed := f.yes || a.onTerminal() && a.agrees(cmd.Context(), "Pin these as they are now?"); !agreed {
		return failure{fmt.Errorf("the manifest still has the old pin of %s; --yes pins what was shown", safetext.Count(changed, "changed tool"))}
	}
	names, err := pins.Save()
	next := "open a new one."
	if f.name != "" {
		next = "run racctl reset " + f.name + ", and restart the client."
	}
	if err == nil {
		a.note("Pinned %s again, in %s. Check that the uses still say all that it does.\nAn open session keeps its policy, so %s",
			safetext.Count(changed, "tool"), safetext.List(names), next)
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
