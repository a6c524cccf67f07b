// Package cli is racctl: a file for each command or pair of commands.
package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/transport/wire"
)

// The exit codes.
const (
	exitFailed    = 1 // an expectation or a verification failed
	exitBadInput  = 2
	exitNoMonitor = 3
)

// A failure is an expectation or a verification that did not hold.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// An unreadable is a server that was reached, and did not give what was asked.
// Starting a monitor would not help.
type unreadable struct{ error }

// An app is one run of racctl.
type app struct {
	target
	stdin  io.Reader
	stderr io.Writer
	// stdout is flushed when the command ends, and keeps its first error.
	stdout *bufio.Writer
	// rawStdout is for a command that does its own buffering.
	rawStdout io.Writer
	json      bool
}

// Main runs racctl and returns its exit code.
func Main(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: bufio.NewWriter(stdout), rawStdout: stdout, stderr: stderr}
	defer a.disconnect()
	root := a.root()
	root.SetArgs(args)
	root.SetOut(a.stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if flushErr := a.stdout.Flush(); err == nil {
		err = flushErr
	}
	if err == nil {
		return 0
	}
	for line := range strings.Lines(err.Error()) {
		a.note("racctl: %s", safetext.Escape(strings.TrimRight(line, "\n")))
	}
	if _, failed := errors.AsType[failure](err); failed {
		return exitFailed
	}
	if _, reading := errors.AsType[unreadable](err); reading {
		return exitNoMonitor
	}
	if errors.Is(err, bus.ErrUnavailable) {
		if _, answered := errors.AsType[*wire.Error](err); answered {
			a.note("The monitor's log says more.")
		} else {
			a.note("Start one with `racmon`, or point to one with --data, RAC_DATA or --server.")
		}
		return exitNoMonitor
	}
	return exitBadInput
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "racctl",
		Short: "Guard tools with racmon, and audit what it decided",
		Long: `racctl guards tools with racmon, and audits what it decided.

Exit codes: 0 fine, 1 an expectation or a verification failed, 2 bad usage or
input, 3 no monitor reachable.`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(usageError)
	a.addFlags(root.PersistentFlags())
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	group("MCP", a.guardCommands()...)
	group("Sessions",
		a.openCommand(),
		a.requestCommand(),
		a.withIdle(a.closeCommand()),
		a.revokeCommand(),
	)
	group("Approvals",
		a.approvalsCommand(),
		a.approveCommand(),
		a.denyCommand(),
	)
	group("Policies",
		a.testCommand(),
		a.runCommand(),
		a.shadowCommand(),
		a.suggestCommand(),
		a.replayCommand(),
	)
	group("History",
		a.sessionsCommand(),
		a.logCommand(),
		a.explainCommand(),
		a.graphCommand(),
		a.watchCommand(),
		a.exportCommand(),
		a.verifyCommand(),
		a.checkpointCommand(),
		a.receiptCommand(),
	)
	group("Platforms", a.clientCommands()...)
	group("Console", a.consoleCommands()...)
	group("Operations",
		a.statusCommand(),
		a.storeCommand(),
		a.archiveCommand(),
		a.eraseCommand(),
		a.rotateKeyCommand(),
		a.credentialsCommand(),
		a.serverConfigCommand(),
		a.benchCommand(),
	)
	root.AddCommand(&cobra.Command{
		Use: "version", Short: "Print the version", Args: arguments(0, 0),
		Run: func(*cobra.Command, []string) { a.printf("racctl %s\n", version.String()) },
	})
	return root
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nusage: %s (see %s --help)", err, cmd.UseLine(), cmd.CommandPath())
}

// arguments requires from least to most arguments. A negative most is no bound.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return usageError(cmd, errors.New("an argument is missing"))
		case most >= 0 && len(args) > most:
			return usageError(cmd, fmt.Errorf("the argument %s is one too many", safetext.Quote(args[most])))
		}
		return nil
	}
}

// withJSON gives a command the --json flag.
func (a *app) withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.json, "json", false, "print JSON, an object a line")
	return cmd
}

// printf writes data to stdout. Main reports a failure to write.
func (a *app) printf(format string, args ...any) { _, _ = fmt.Fprintf(a.stdout, format, args...) }

// note writes a line to stderr, after what has been printed so far.
func (a *app) note(format string, args ...any) {
	_ = a.stdout.Flush()
	_, _ = fmt.Fprintf(a.stderr, format+"\n", args...)
}
