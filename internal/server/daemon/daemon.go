// Package daemon puts a whole racmon together: a bus, the ledger on it, and a
// monitor. The racmon command and test/embeddednats both run one.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/server/embedded"
	"github.com/racmon/racmon/internal/server/monitor"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
)

// drainTimeout is how long stopping waits for requests that have been taken.
const drainTimeout = 10 * time.Second

// Config says how a daemon runs. Only Dir and Log are required.
type Config struct {
	Dir datadir.Dir
	Log *slog.Logger

	// The embedded server, used unless Server is set. Listen defaults to a
	// free port on loopback.
	Listen  string
	NoFsync bool

	// MaxStore bounds the bytes of one replica of the ledger, and Quota those that
	// one controller has had stored lately. Either may be 0.
	MaxStore, Quota int64

	// Server is the URL of an outside server, or several with commas.
	Server      string
	Credentials string
	Options     []nats.Option

	// Layout is for a ledger that has to be created. For one that exists, each
	// part that is not zero must agree with it.
	Layout streams.Layout
	// AcceptLoss allows a start although the ledger has vanished or been cut short.
	AcceptLoss bool

	// SigningKey is a file that replaces the directory's key for checkpoints.
	SigningKey      string
	CheckpointEvery time.Duration

	Idle    time.Duration
	Console ConsoleConfig
}

// A Daemon is a running racmon.
type Daemon struct {
	Conn    *nats.Conn
	Ledger  *streams.Ledger
	Monitor *monitor.Monitor
	// Embedded is nil on an outside server.
	Embedded *embedded.Server

	config Config
	js     jetstream.JetStream
	ops    operations
	undo   []func() // run last to first

	memory  memory
	witness *witness
	key     *checkpoint.Key // may be nil, and then so is signer
	signer  *checkpoint.Signer
	// fallback is the layout of a new ledger where the configuration is silent.
	fallback streams.Layout
	// survivors says that a part of the ledger had vanished, and another had not.
	survivors bool
}

// Start returns once the monitor answers. ctx bounds only the start.
func Start(ctx context.Context, config Config) (*Daemon, error) {
	d := &Daemon{config: config}
	if err := d.run(ctx, d.refuseHalfRestored, d.startBus, d.openLedger, d.prepareLedger, d.readKey, d.startWitness, d.startSigner, d.startMonitor, d.startConsole, d.announce); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Daemon) run(ctx context.Context, steps ...func(context.Context) error) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			d.Stop()
			return err
		}
	}
	return nil
}

// Stop drains the monitor, and then shuts everything down.
func (d *Daemon) Stop() {
	for _, undo := range slices.Backward(d.undo) {
		undo()
	}
	d.undo = nil
}

func (d *Daemon) onStop(undo func()) { d.undo = append(d.undo, undo) }

// every runs a task at intervals until the daemon stops, and logs each new error.
func (d *Daemon) every(interval time.Duration, doing string, task func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	d.onStop(func() { cancel(); <-done })
	go func() {
		defer close(done)
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for logged := ""; ; {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			if err := task(ctx); err == nil || ctx.Err() != nil {
				logged = ""
			} else if err.Error() != logged {
				logged = err.Error()
				d.config.Log.Error(doing, "cause", err)
			}
		}
	}()
}

func (d *Daemon) startBus(context.Context) (err error) {
	c := d.config
	url, credentials := c.Server, c.Credentials
	if url == "" {
		if err := d.startEmbedded(); err != nil {
			return err
		}
		url = d.Embedded.URL()
	}
	if own := d.credentials(accounts.Monitor); credentials == "" && exists(own) {
		credentials = own
	}
	options := append([]nats.Option{
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			c.Log.Warn("the bus reports an error", "cause", err)
		}),
	}, c.Options...)
	if d.Conn, err = connect.Dial(url, credentials, options...); err != nil {
		return fmt.Errorf("connecting to the NATS server: %w", err)
	}
	d.onStop(d.Conn.Close)
	if !d.Conn.AuthRequired() {
		c.Log.Warn("the NATS server asks for no credentials, so anyone who can reach it can write the ledger; see racctl server-config")
	}
	if d.Conn.MaxPayload() < 1<<20 {
		c.Log.Warn("the server's max_payload is below 1 MiB, so large requests and records will be refused", "max_payload", d.Conn.MaxPayload())
	}
	d.js, err = jetstream.New(d.Conn)
	return err
}

// credentials returns the file of a role's default user, which may not exist.
func (d *Daemon) credentials(role accounts.Role) string {
	dir, name := d.config.Dir, datadir.DefaultNames[role]
	if signed := dir.Signed(role, name); d.config.Server != "" && exists(signed) {
		return signed
	}
	return dir.Credential(role, name)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, os.ErrNotExist)
}

func (d *Daemon) startEmbedded() error {
	c := d.config
	unlock, err := c.Dir.Lock()
	if err != nil {
		return err
	}
	d.onStop(unlock)
	config := embedded.Config{Dir: c.Dir, Listen: cmp.Or(c.Listen, "127.0.0.1:0"), NoFsync: c.NoFsync, Log: c.Log}
	if c.MaxStore > 0 {
		// The monitor keeps to MaxStore. The server must also have room for the copy that
		// an archive makes, and for what streams reserved under an earlier, larger limit.
		config.MaxStore = 2*min(c.MaxStore, 1<<60) + 4<<30
	}
	d.Embedded, err = embedded.Start(config)
	if err != nil {
		return err
	}
	d.onStop(d.Embedded.Stop)
	if !d.Embedded.Loopback() {
		c.Log.Warn("the embedded server has no TLS, and other machines can reach it; across a network, use --server")
	}
	d.every(250*time.Millisecond, "reloading credentials", func(context.Context) error { return d.Embedded.ReloadUsers() })
	return nil
}

func (d *Daemon) startMonitor(ctx context.Context) (err error) {
	c := d.config
	config := monitor.Config{JetStream: d.js, Ledger: d.Ledger, Log: c.Log, Idle: c.Idle, Quota: c.Quota, Signer: d.signer, Check: d.witness.check, Observe: d.ops.observer(c.Console)}
	if d.key != nil {
		config.Secret = d.key.Secret()
	}
	if d.Embedded != nil {
		config.WriteError, config.Watched = d.Embedded.WriteError, d.Embedded.Watched
		if !c.NoFsync { // of an outside server it cannot be known whether this pays
			d.Ledger.EnableGroupCommit()
		}
	}
	d.Monitor, err = monitor.Start(ctx, config)
	if err != nil {
		return err
	}
	if d.Embedded == nil && d.Monitor.Stats(ctx).Store.Limit == 0 && c.Quota == 0 {
		c.Log.Warn("the store's limit is not known, so one controller's accepted calls could fill it; pass --max-store or --quota")
	}
	d.onStop(func() {
		ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
		defer cancel()
		if err := d.Monitor.Drain(ctx); err != nil {
			c.Log.Warn("stopped with requests unanswered; their senders will retry", "cause", err)
		}
		_ = d.Conn.FlushTimeout(time.Second) // a reply that is lost is asked for again
	})
	return nil
}

// announce writes the address last, so that whoever finds it gets an answer.
func (d *Daemon) announce(context.Context) error {
	if d.Embedded == nil {
		return nil
	}
	dir := d.config.Dir
	d.onStop(func() { _ = os.Remove(dir.Path(datadir.AddressFile)) }) // a stale one only refuses connections
	return dir.Write(datadir.AddressFile, d.Embedded.URL())
}
