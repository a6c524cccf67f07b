package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/clients"
	"github.com/racmon/racmon/internal/policy"
)

const notGuarded = "A client's own tools, such as its shell, its file editor and its web search, are not guarded."

type protectFlags struct {
	configs     []string
	name, grant string
	yes         bool
}

func (a *app) protectCommand() *cobra.Command {
	var f protectFlags
	cmd := &cobra.Command{
		Use:   "protect",
		Short: "Put a guard before each MCP server of your clients",
		Long: `protect finds the configurations of Claude Desktop, Claude Code, Cursor, VS Code,
Codex and Gemini CLI, yours and this directory's, and shows what it would change.
On a yes it starts each server once to list its tools, takes the built-in manifest
or drafts one, and puts a guard before it. A client's servers share one named
session. Running it again adds new servers, and never resets that session.

` + notGuarded + `

It exits with 1 if a server is left unguarded, and with 2 if a file cannot be read.`,
		Example: `  racctl protect
  racctl protect --config ~/.cursor/mcp.json --name work --grant grant.yaml --yes`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return a.protect(cmd, &f) },
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.configs, "config", nil, "only this client's configuration `FILE`, in JSON or TOML; repeatable")
	flags.StringVar(&f.name, "name", "", "the session's `NAME` (default the client's)")
	flags.StringVar(&f.grant, "grant", "", "the grant `FILE`, which each reset reads again (default the name's, or builtin:careful)")
	flags.BoolVarP(&f.yes, "yes", "y", false, "do not ask")
	return cmd
}

func (a *app) protect(cmd *cobra.Command, f *protectFlags) (err error) {
	if cmd.Flags().Changed("name") && !ident.Valid(f.name) {
		return ident.Check("name", f.name)
	}
	if f.grant != "" {
		if f.grant, err = absolutePolicyPath(f.grant); err == nil {
			_, err = policy.Read(f.grant)
		}
		if err != nil {
			return err
		}
	}
	guard, err := a.guardForEntries()
	if err != nil {
		return err
	}
	configs, faults := readConfigs(f.configs)
	p, err := a.plan(configs, guard, f)
	if err != nil {
		return err
	}
	faults = append(faults, p.faults...)
	if len(p.groups) == 0 && len(faults) == 0 && f.configs != nil {
		a.note("There is no MCP server in %s, so nothing was changed.", safetext.List(f.configs))
		return nil
	} else if len(p.groups) == 0 && len(faults) == 0 {
		return errors.New("found no MCP server to guard; name a client's configuration with --config")
	}
	a.showPlan(p)
	if p.changes() && !f.yes && !a.agrees(cmd.Context(), "Start these servers once to list their tools, and guard them?") {
		return errors.Join(append(faults, failure{errors.New("nothing was changed; --yes does what was shown")})...)
	}
	a.listServers(cmd.Context(), p)
	if err := cmd.Context().Err(); err != nil {
		return errors.New("interrupted, and nothing was changed")
	}
	for _, g := range p.groups {
		if err := a.apply(cmd, g); err != nil {
			faults = append(faults, err)
		}
	}
	if len(p.groups) > 0 {
		a.printf("\n%s\n", notGuarded)
	}
	if open := p.unguarded(); open != nil && len(faults) == 0 {
		return failure{fmt.Errorf("not guarded: %s", safetext.List(open))}
	}
	return errors.Join(faults...)
}

func absolutePolicyPath(path string) (string, error) {
	if strings.HasPrefix(path, policy.BuiltinPrefix) {
		return path, nil
	}
	return filepath.Abs(path)
}

// A found is a configuration that has been read, and its client.
type found struct {
	*clients.Config
	client string
}

// readConfigs reads the files that were given, or else all that it finds.
func readConfigs(given []string) (configs []found, faults []error) {
	dir, _ := os.Getwd() // without one, only the user's are found
	var places []clients.Place
	if len(given) == 0 {
		places = clients.Find(dir)
	}
	for _, path := range given {
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		if place := clients.At(filepath.Clean(path)); !slices.Contains(places, place) {
			places = append(places, place)
		}
	}
	for _, place := range places {
		if config, err := clients.Read(place.Path); err != nil {
			faults = append(faults, fmt.Errorf("%w; it is left alone", err))
		} else {
			configs = append(configs, found{config, place.Client})
		}
	}
	return configs, faults
}

// guardForEntries returns what leads to us and to our monitor, from any directory and with no environment.
func (a *app) guardForEntries() (g clients.Guard, err error) {
	dir, err := a.dir()
	if err != nil {
		return g, err
	}
	if g.Program, err = ownPath(); err != nil {
		return g, err
	}
	g.Target = []string{"--data", string(dir)}
	if url := a.serverURL(); strings.Contains(url, "@") {
		return g, errors.New("the NATS server's URL has a password, which would stand in each guard's command line; use --creds")
	} else if url != "" {
		g.Target = append(g.Target, "--server", url)
	}
	files := [][2]string{{"--tls-ca", a.tls.CA}, {"--tls-cert", a.tls.Cert}, {"--tls-key", a.tls.Key}}
	if credentials, given, _ := a.credentialFiles(); given {
		for _, file := range credentials {
			files = append(files, [2]string{"--creds", file})
		}
	}
	for _, file := range files {
		if path, err := filepath.Abs(file[1]); err == nil && file[1] != "" {
			g.Target = append(g.Target, file[0], path)
		}
	}
	if strings.Contains(g.Program+strings.Join(g.Target, " "), "${") {
		return g, errors.New("a path of racmon's has ${ in it, which clients would take for a variable")
	}
	return g, nil
}

// ownPath prefers the path by which we were started: a package manager's link outlasts its target.
func ownPath() (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	started, _ := exec.LookPath(os.Args[0])
	started, _ = filepath.Abs(started)
	ours, _ := os.Stat(self)
	if theirs, err := os.Stat(started); err == nil && os.SameFile(ours, theirs) {
		return started, nil
	}
	return self, nil
}

// agrees asks on stderr, and reads the answer from stdin. None is no.
func (a *app) agrees(ctx context.Context, question string) bool {
	a.note("%s [y/N]", question)
	answers := make(chan string, 1)
	go func() {
		answer, _ := bufio.NewReader(a.stdin).ReadString('\n')
		answers <- strings.ToLower(strings.TrimSpace(answer))
	}()
	select {
	case answer := <-answers:
		return answer == "y" || answer == "yes"
	case <-ctx.Done():
		return false
	}
}

func (a *app) onTerminal() bool {
	in, ok := a.stdin.(*os.File)
	return ok && term.IsTerminal(int(in.Fd()))
}
