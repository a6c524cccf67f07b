package daemon

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/server/console"
	"github.com/racmon/racmon/internal/server/metrics"
	"github.com/racmon/racmon/internal/server/monitor"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// Off means none, as an address or as the console's issuer.
const Off = "off"

// ConsoleConfig says what the daemon serves over HTTP. The zero value serves nothing.
type ConsoleConfig struct {
	// Listen is the address of the console, which has the routes of Metrics too.
	Listen string
	// Metrics is an address for metrics, health and readiness alone.
	Metrics string
	// Issuer is the file of the credentials that answer requests for approval.
	// The default is the data directory's own issuer, if it has one.
	Issuer string
	// Names lets the console reset sessions. It may be nil.
	Names console.Names
}

func on(address string) bool { return address != "" && address != Off }

type operations struct{ metrics *metrics.Metrics }

func (o *operations) observer(c ConsoleConfig) func(monitor.Answered) {
	if !on(c.Listen) && !on(c.Metrics) {
		return nil
	}
	o.metrics = metrics.New()
	return o.metrics.Observe
}

func (d *Daemon) startConsole(context.Context) error {
	c := d.config.Console
	if d.ops.metrics == nil {
		return nil
	}
	operations := d.ops.metrics.Handler(d.stats)
	if on(c.Metrics) {
		address, err := d.serveHTTP(c.Metrics, operations)
		if err != nil {
			return fmt.Errorf("--metrics: %w", err)
		}
		d.config.Log.Info("serving metrics", "address", address.String())
	}
	if !on(c.Listen) {
		return nil
	}
	issuer, err := d.consoleIssuer()
	if err != nil {
		return err
	}
	token, options := rand.Text(), d.Conn.Opts
	ui := console.New(console.Config{Token: token, Dial: options.Connect, Issuer: issuer, Names: c.Names, Linger: cmp.Or(d.config.Idle, time.Minute)})
	d.onStop(ui.Close)
	address, err := d.serveHTTP(c.Listen, ui.Handler(operations))
	if err != nil {
		return fmt.Errorf("--console: %w", err)
	}
	if !address.IP.IsLoopback() {
		d.config.Log.Warn("the console has no TLS, and other machines can reach it; put a proxy or a tunnel before it")
	}
	d.config.Log.Info("serving the console; racctl ui prints its link", "address", address.String())
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	withdraw, err := d.config.Dir.PublishConsole(datadir.Console{Monitor: d.Monitor.ID(), URL: "http://" + address.String() + "/?token=" + token})
	if err == nil {
		d.onStop(withdraw)
	}
	return err
}

func (d *Daemon) stats(ctx context.Context) metrics.Stats {
	stats := metrics.Stats{Stats: d.Monitor.Stats(ctx)}
	if !d.Conn.IsConnected() {
		stats.Fault = errors.New("the NATS server cannot be reached")
	}
	latest := d.witness.seen()
	if latest != nil {
		stats.Checkpoint = latest.Time
	}
	if stats.Unsigned = int(stats.Store.Entries); latest != nil {
		stats.Unsigned = max(stats.Unsigned-latest.Records(), 0)
	}
	return stats
}

// consoleIssuer returns the zero Config if the console is only to read.
func (d *Daemon) consoleIssuer() (bus.Config, error) {
	c := d.config
	file := cmp.Or(c.Console.Issuer, d.credentials(accounts.Issuer))
	if file == Off || c.Console.Issuer == "" && !exists(file) {
		return bus.Config{}, nil
	}
	user, named := datadir.ParseCredentialName(filepath.Base(file))
	if !named || user.Role != accounts.Issuer || !exists(file) {
		return bus.Config{}, fmt.Errorf("--console-issuer is off, or a file that exists and is named issuer.NAME.nk or issuer.NAME.creds, not %s", file)
	}
	config := bus.Config{URL: c.Server, Issuer: bus.Identity{Name: user.Name, Credentials: file}, Options: c.Options, Timeout: 10 * time.Second}
	if d.Embedded != nil {
		config.URL = d.Embedded.URL()
	}
	return config, nil
}

// serveHTTP serves until the daemon stops, and returns the address that it got.
func (d *Daemon) serveHTTP(address string, handler http.Handler) (net.TCPAddr, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return net.TCPAddr{}, err
	}
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(d.config.Log.Handler(), slog.LevelWarn),
		ReadTimeout: time.Minute, ReadHeaderTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: time.Minute, MaxHeaderBytes: 64 << 10,
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			d.config.Log.Error("stopped serving HTTP", "address", address, "cause", err)
		}
	}()
	d.onStop(func() { _ = server.Close() }) // the page asks again
	return *listener.Addr().(*net.TCPAddr), nil
}
