// Racmon is the monitor: it gives a verdict on each pending tool call, and
// keeps the ledger.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/streams"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := command().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "racmon:", safetext.Escape(err.Error()))
		os.Exit(exitCode(err))
	}
}

func exitCode(err error) int {
	switch {
	case errors.Is(err, streams.ErrUnsafe):
		return 1
	case errors.Is(err, bus.ErrUnavailable):
		return 3
	}
	return 2
}

func command() *cobra.Command {
	var f flags
	root := &cobra.Command{
		Use:   "racmon",
		Short: "Give a verdict on each pending tool call, and keep the ledger",
		Long: `racmon gives a verdict on each pending tool call, and keeps the ledger.

With no flags it runs its own NATS server on loopback, and writes the address
and credentials under its data directory, where racctl finds them. It drains on
SIGTERM.`,
		Example:       "  racmon\n  racmon --data /var/lib/racmon --listen 127.0.0.1:4222\n  racmon --server tls://nats-1:4222,tls://nats-2:4222 --creds monitor.racmon.nk",
		Version:       version.String(),
		Args:          cobra.NoArgs,
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := f.config(cmd)
			if err != nil {
				return err
			}
			config.Console.Names = names{config.Dir}
			return serve(cmd.Context(), config)
		},
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	})
	f.add(root)
	root.AddCommand(restoreCommand(&f), &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) { fmt.Println("racmon", version.String()) },
	})
	return root
}

func serve(ctx context.Context, config daemon.Config) error {
	d, err := daemon.Start(ctx, config)
	if err != nil {
		return err
	}
	config.Log.Info("ready", "version", version.String(), "server", d.Conn.ConnectedUrlRedacted(), "data", config.Dir, "ledger", d.Ledger.ID())
	<-ctx.Done()
	config.Log.Info("draining")
	d.Stop()
	config.Log.Info("stopped")
	return nil
}
