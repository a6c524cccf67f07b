package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/size"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
)

type flags struct {
	daemon.Config
	data     string
	tls      connect.TLSFiles
	logLevel string
	logJSON  bool
}

func (f *flags) add(root *cobra.Command) {
	set := root.PersistentFlags()
	set.StringVar(&f.data, "data", "", "the data `DIR` (default $RAC_DATA, else the user's state directory)")

	set.StringVar(&f.Listen, "listen", "", "the embedded server's `HOST:PORT`; port 0 picks one (default 127.0.0.1:0)")
	set.BoolVar(&f.NoFsync, "no-fsync", false, "allow a call before its record is on the disk; a power cut can then lose accepted steps")

	set.Var(size.Flag(&f.MaxStore), "max-store", "block every call once one replica of the ledger takes this many `BYTES`, such as 50GiB (default 3/4 of the free disk, or the NATS account's limit)")
	set.Var(size.Flag(&f.Quota), "quota", "block a controller's calls once this monitor has stored this many `BYTES` of them in about a day (default four times the store's free room)")

	set.StringVar(&f.Server, "server", "", "use an outside NATS server at this `URL`, or several with commas")
	set.StringVar(&f.Credentials, "creds", "", "with --server: an nkey seed or NATS credentials `FILE` (default the monitor's in DIR)")
	f.tls.AddFlags(set)

	set.IntVar(&f.Layout.Partitions, "partitions", 0, "for a new ledger: the units of work that monitors share (default 16)")
	set.IntVar(&f.Layout.Streams, "streams", 0, "for a new ledger: how many streams the partitions are dealt to (default 1)")
	set.IntVar(&f.Layout.Replicas, "replicas", 0, "for a new ledger: copies of each stream (default 3 on a cluster, else 1)")
	set.BoolVar(&f.AcceptLoss, "accept-loss", false, "start although the ledger has vanished, has lost records, or is shorter than its last checkpoint")

	set.StringVar(&f.SigningKey, "signing-key", "", "sign checkpoints with the key in this `FILE` (default the one in DIR)")
	set.DurationVar(&f.CheckpointEvery, "checkpoint-every", time.Minute, "how often to sign a checkpoint, if the ledger has grown")

	addConsoleFlags(set, &f.Console)

	set.DurationVar(&f.Idle, "idle", time.Minute, "how long an unused session stays in memory")
	set.StringVar(&f.logLevel, "log-level", "info", "debug, info, warn or error")
	set.BoolVar(&f.logJSON, "log-json", false, "log JSON")
}

func (f *flags) config(cmd *cobra.Command) (config daemon.Config, err error) {
	misplaced, when := []string{"creds", "tls-ca", "tls-cert", "tls-key"}, "with --server"
	if f.Server != "" {
		misplaced, when = []string{"listen", "no-fsync"}, "to the embedded server, not with --server"
	}
	for _, name := range misplaced {
		if cmd.Flags().Changed(name) {
			return config, fmt.Errorf("--%s applies only %s", name, when)
		}
	}
	if f.Idle <= 0 || f.CheckpointEvery <= 0 {
		return config, errors.New("--idle and --checkpoint-every must be positive")
	}
	var level slog.Level
	if err := level.UnmarshalText([]byte(cmp.Or(f.logLevel, "info"))); err != nil {
		return config, fmt.Errorf("--log-level is debug, info, warn or error, not %q", f.logLevel)
	}
	config, options := f.Config, &slog.HandlerOptions{Level: level}
	if config.Log = slog.New(slog.NewTextHandler(os.Stderr, options)); f.logJSON {
		config.Log = slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	config.Options = f.tls.Options()
	config.Dir, err = datadir.Find(f.data)
	return config, err
}
