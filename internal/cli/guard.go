package cli

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/mcp/guard"
	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/transport/accounts"
)

// guardTimeout replaces the default of --timeout: a planner should soon hear
// that there is no monitor.
const guardTimeout = 5 * time.Second

// guardMemory is a soft limit. Near it, the copies of a large message are
// collected at once, and do not pile up.
const guardMemory = 160 << 20

func (a *app) guardCommands() []*cobra.Command {
	return []*cobra.Command{
		a.protectCommand(), a.unprotectCommand(), a.resetCommand(), a.stopCommand(),
		a.guardCommand(), a.initCommand(), a.pinCommand(), a.loginCommand(), a.logoutCommand(),
	}
}

type guardFlags struct {
	guard.Config
	files   openFlags
	session string
	name    string
	server  mcpServer
	http    httpFlags
	ask     bool
	noStart bool
}

func (a *app) guardCommand() *cobra.Command {
	var f guardFlags
	cmd := &cobra.Command{
		Use:   "guard (--name NAME --as NAME | --session ID | --manifest FILE --grant FILE) (-- CMD... | --upstream URL [--listen HOST:PORT])",
		Short: "Stand in front of an MCP server, and stop the calls that drift",
		Long: `guard relays MCP between a client and a server, and checks each call first.

With --manifest and --grant it opens a new session at each start. With --session
it joins one from racctl open, which other guards may share and no restart resets.
With --name, as racctl protect writes it, it follows that name from one session to
the next. It starts the local monitor whenever none answers. The client is on
stdio, unless there is --listen. --timeout defaults to 5s.`,
		Example: `  racctl guard --manifest builtin:filesystem --grant grant.yaml -- npx -y @modelcontextprotocol/server-filesystem ~/work
  racctl guard --session $SESSION --upstream https://mcp.example.com/mcp
  racctl guard --session $SESSION --upstream http://127.0.0.1:3000/mcp --listen 127.0.0.1:8080`,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, command []string) error {
			if err := f.validate(cmd, command); err != nil {
				return usageError(cmd, err)
			}
			return a.guard(cmd, &f)
		},
	}
	f.files.add(cmd)
	f.server.add(cmd)
	f.http.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.session, "session", "", "join the open session `ID`")
	flags.StringVar(&f.name, "name", "", "use the session that this `NAME` of racctl protect's leads to")
	flags.String("was", "", "what racctl unprotect needs to know of the entry")
	_ = flags.MarkHidden("was") // it exists
	flags.StringVar(&f.Server, "as", "", "the server's `NAME` under the manifest's servers")
	flags.DurationVar(&f.AwaitApproval, "await-approval", 0, "hold a call this long for a person's approval, before it is blocked")
	flags.BoolVar(&f.ask, "ask", true, "ask the client's user for approvals, given an issuer's credentials; with --tokens, only if this is given")
	flags.BoolVar(&f.noStart, "no-start", false, "never start a monitor")
	flags.BoolVar(&f.HideUnpermitted, "hide-unpermitted", false, "leave out of listings the tools that the grant could never permit")
	flags.StringVar(&f.Paths.Base, "relative-to", "", "the `DIR` that the server's relative paths start from, if it cannot say")
	return cmd
}

func (f *guardFlags) validate(cmd *cobra.Command, command []string) error {
	sources := 0
	for _, given := range []bool{f.session != "", f.name != "", len(f.files.manifests) > 0 || f.files.grant != "", f.http.tokens != ""} {
		if given {
			sources++
		}
	}
	switch {
	case sources != 1:
		return errors.New("give one of --session, --name, --manifest with --grant, or --tokens")
	case f.session != "" && !ident.Valid(f.session):
		return ident.Check("session id", f.session)
	case f.name != "" && !ident.Valid(f.Server):
		return errors.New("--name needs --as, with the server's name")
	case f.AwaitApproval < 0:
		return errors.New("--await-approval cannot be negative")
	}
	if err := f.server.validate(command); err != nil {
		return err
	}
	// Whoever holds a token is given one session, and no say over it.
	f.ask = f.ask && (f.http.tokens == "" || cmd.Flags().Changed("ask"))
	if f.server.url != nil && !cmd.Flags().Changed("remote-paths") {
		f.files.remote = !remote.IsLoopback(f.server.url.Hostname())
	}
	return f.http.validate(cmd, f.server.url)
}

func (a *app) guard(cmd *cobra.Command, f *guardFlags) (err error) {
	ctx := cmd.Context()
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(guardMemory)
	}
	a.timeout = cmp.Or(a.timeout, guardTimeout)
	f.Timeout, f.Notef = a.timeout, a.noter("guard")
	monitors := a.link(ctx, f.Notef)
	if monitors.noStart, f.Connect = f.noStart, monitors.controller; f.ask {
		f.Issuer = monitors.issuer
	}
	if f.name != "" {
		if err := a.followName(cmd, f, monitors); err != nil {
			return err
		}
	}
	if f.Paths.Remote = f.files.remote; f.Paths.Base != "" && !f.Paths.Remote {
		if f.Paths.Base, err = filepath.Abs(f.Paths.Base); err != nil {
			return err
		}
	}
	if f.session == "" && f.http.tokens == "" {
		session, err := a.openForGuard(cmd, f, monitors)
		if err != nil {
			return err
		}
		f.session = session.ID()
		defer func() {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
			defer cancel()
			_ = session.Close(ctx) // nothing holds its id, so left open it does no harm
		}()
	}
	if f.http.listen != "" {
		return f.http.serve(ctx, f.Config, &f.server, f.session)
	}
	if !f.Paths.Remote && f.server.url == nil && !slices.ContainsFunc(f.server.Command, func(arg string) bool { return strings.Contains(arg, "HOME") }) {
		f.Paths.Home, _ = os.UserHomeDir() // without one, "~" is refused
	}
	return a.guardStdio(ctx, f)
}

func (a *app) guardStdio(ctx context.Context, f *guardFlags) error {
	// A client that has gone must be an error to write to, and not our end.
	brokenPipe := make(chan os.Signal, 1)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer signal.Stop(brokenPipe)
	server, err := a.reach(&f.server, f.Notef)
	if err != nil {
		return err
	}
	g := guard.New(f.Config)
	defer g.Close()
	if err := g.ServeStdio(ctx, f.session, a.stdin, a.rawStdout, server); err != nil {
		return failure{err}
	}
	return nil
}

// openForGuard opens a session of the guard's own.
func (a *app) openForGuard(cmd *cobra.Command, f *guardFlags, monitors *link) (*bus.Session, error) {
	compiled, err := f.files.load(cmd)
	if err == nil {
		err = guard.Fit(compiled, f.Server)
	}
	if err != nil {
		return nil, err
	}
	issuer, err := monitors.issuer()
	if err != nil {
		return nil, err
	}
	_, controller, err := a.identity(accounts.Controller)
	if err != nil {
		return nil, err
	}
	session, err := issuer.OpenWith(cmd.Context(), compiled, bus.OpenOptions{Controller: controller.Name, About: f.files.about(compiled)})
	if err == nil {
		f.Notef("opened session %s", session.ID())
	}
	return session, err
}
