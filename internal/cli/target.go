package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/pflag"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/exchange"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams"
)

// A target is the deployment that racctl talks to, and its connections.
type target struct {
	data, server string
	credentials  []string
	tls          connect.TLSFiles
	timeout      time.Duration

	opened  *streams.Ledger
	closers []func()
}

func (t *target) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&t.data, "data", "", "racmon's data `DIR` (default $RAC_DATA, else the user's state directory)")
	flags.StringVar(&t.server, "server", "", "an outside NATS server's `URL`, or several with commas (default $RAC_SERVER)")
	flags.StringArrayVar(&t.credentials, "creds", nil, "use this `FILE`, named ROLE.NAME.nk or ROLE.NAME.creds, and none from DIR; repeatable (default $RAC_CREDS)")
	flags.DurationVar(&t.timeout, "timeout", 0, "how long to wait for one answer (default 30s)")
	t.tls.AddFlags(flags)
}

func (t *target) disconnect() {
	for _, closer := range t.closers {
		closer()
	}
}

func (t *target) dir() (datadir.Dir, error) { return datadir.Find(t.data) }

// serverURL is empty for the embedded server.
func (t *target) serverURL() string { return cmp.Or(t.server, os.Getenv("RAC_SERVER")) }

// config returns how to reach the server, with no identity.
func (t *target) config() (bus.Config, error) {
	if url := t.serverURL(); url != "" {
		return bus.Config{URL: url, Options: t.tls.Options(), Timeout: t.timeout}, nil
	}
	local, err := bus.LocalConfig(t.data)
	return bus.Config{URL: local.URL, Options: local.Options, Timeout: t.timeout}, err
}

// identity returns the first of the roles that there are credentials for.
func (t *target) identity(roles ...accounts.Role) (accounts.Role, bus.Identity, error) {
	files, given, err := t.credentialFiles()
	if err != nil {
		return "", bus.Identity{}, err
	}
	if !given && t.serverURL() == "" { // the embedded server knows its users by their seeds
		files = slices.DeleteFunc(files, func(file string) bool { return filepath.Ext(file) == ".creds" })
	}
	for _, role := range roles {
		for _, file := range files {
			user, named := datadir.ParseCredentialName(filepath.Base(file))
			if !named && given {
				return "", bus.Identity{}, fmt.Errorf("%s must be named ROLE.NAME.nk or ROLE.NAME.creds, so that racctl knows who it is", file)
			}
			if user.Role == role && (given || user.Name == datadir.DefaultNames[role]) {
				return role, bus.Identity{Name: user.Name, Credentials: file}, nil
			}
		}
	}
	if len(files) == 0 && t.serverURL() != "" { // the URL or a certificate may do
		role := roles[len(roles)-1]
		return role, bus.Identity{Name: datadir.DefaultNames[role]}, nil
	}
	return "", bus.Identity{}, fmt.Errorf("%w of the role %s; pass them with --creds", errNoCredentials, roles[0])
}

var errNoCredentials = errors.New("this needs the credentials")

func (t *target) credentialFiles() (files []string, given bool, err error) {
	if files = t.credentials; len(files) == 0 {
		files = filepath.SplitList(os.Getenv("RAC_CREDS"))
	}
	if len(files) > 0 {
		return files, true, nil
	}
	dir, err := t.dir()
	if err != nil {
		return nil, false, err
	}
	entries, err := os.ReadDir(dir.Path("credentials"))
	if errors.Is(err, os.ErrNotExist) {
		err = nil
	}
	for _, entry := range entries {
		files = append(files, dir.Path("credentials/"+entry.Name()))
	}
	return files, false, err
}

// client connects with each of the roles, which are Controller and Issuer.
func (t *target) client(roles ...accounts.Role) (*bus.Client, error) {
	config, err := t.config()
	for _, role := range roles {
		who := &config.Controller
		if role == accounts.Issuer {
			who = &config.Issuer
		}
		if err == nil {
			_, *who, err = t.identity(role)
		}
	}
	if err != nil {
		return nil, err
	}
	client, err := bus.Connect(config)
	if err == nil {
		t.closers = append(t.closers, client.Close)
	}
	return client, err
}

// anyClient connects as an issuer if it can, and else as a controller.
func (t *target) anyClient() (*bus.Client, error) {
	if _, err := t.config(); err != nil {
		return nil, err
	}
	role, _, err := t.identity(accounts.Issuer, accounts.Controller)
	if err != nil {
		return nil, err
	}
	return t.client(role)
}

// reader connects as an auditor or an issuer.
func (t *target) reader() (*nats.Conn, error) {
	config, err := t.config()
	if err != nil {
		return nil, err
	}
	_, who, err := t.identity(accounts.Auditor, accounts.Issuer)
	if err != nil {
		return nil, err
	}
	return t.dial(config, who, connect.AsReader(who.Name))
}

func (t *target) dial(config bus.Config, who bus.Identity, options ...nats.Option) (*nats.Conn, error) {
	conn, err := connect.Dial(config.URL, who.Credentials, append(config.Options, options...)...)
	if err == nil {
		t.closers = append(t.closers, conn.Close)
	}
	return conn, err
}

// connectAs connects as the first of the roles that there are credentials for.
func (t *target) connectAs(roles ...accounts.Role) (*nats.Conn, wire.Sender, error) {
	config, err := t.config()
	if err != nil {
		return nil, wire.Sender{}, err
	}
	role, who, err := t.identity(roles...)
	if err != nil {
		return nil, wire.Sender{}, err
	}
	conn, err := t.dial(config, who)
	return conn, wire.Sender{Role: wire.Role(role), Name: who.Name}, err
}

// requester returns a way to ask the monitors, as the first of the roles that there are credentials for.
func (t *target) requester(roles ...accounts.Role) (func(context.Context, wire.Request) (*wire.Reply, error), error) {
	conn, from, err := t.connectAs(roles...)
	if err != nil {
		return nil, err
	}
	x, err := exchange.New(conn, from, cmp.Or(t.timeout, 30*time.Second))
	return func(ctx context.Context, request wire.Request) (*wire.Reply, error) {
		return x.Do(ctx, ident.New(), string(request.Op), &request)
	}, err
}

// operatorLedger opens the ledger with the right to change its streams.
func (t *target) operatorLedger(ctx context.Context) (*streams.Ledger, error) {
	conn, _, err := t.connectAs(accounts.Operator)
	if errors.Is(err, bus.ErrRefused) && t.serverURL() != "" {
		return nil, fmt.Errorf("%w; if its configuration has no operator yet, print racctl server-config again, and reload it", err)
	} else if err != nil {
		return nil, err
	}
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	ledger, err := streams.Open(ctx, js)
	return ledger, unreachable(err)
}

func (t *target) ledger(ctx context.Context) (*streams.Ledger, error) {
	if t.opened != nil {
		return t.opened, nil
	}
	conn, err := t.reader()
	if errors.Is(err, errNoCredentials) {
		if _, _, other := t.identity(accounts.Operator); other == nil {
			t.opened, err = t.operatorLedger(ctx)
			return t.opened, err
		}
	}
	if silent, ok := errors.AsType[*net.OpError](err); ok && silent.Timeout() {
		return nil, unreachable(silent)
	} else if err != nil {
		return nil, err
	}
	t.opened, err = connect.Ledger(ctx, conn)
	return t.opened, unreachable(err)
}

// unreachable marks an error in reading the ledger as damage, or else as the server's.
func unreachable(err error) error {
	switch _, lost := errors.AsType[*streams.LostError](err); {
	case err == nil:
		return nil
	case lost, errors.Is(err, streams.ErrUnsafe):
		return failure{err}
	case errors.Is(err, streams.ErrNoLedger):
		return fmt.Errorf("%w: %w", bus.ErrUnavailable, err)
	case errors.Is(err, context.Canceled):
		return unreadable{errors.New("interrupted")}
	case errors.Is(err, streams.ErrRewritten):
		return unreadable{fmt.Errorf("%w; run this again", err)}
	}
	return unreadable{fmt.Errorf("the NATS server did not answer for the ledger: %w", err)}
}

// fromServer is unreachable for each error of a sequence.
func fromServer(entries iter.Seq2[streams.Entry, error]) iter.Seq2[streams.Entry, error] {
	return func(yield func(streams.Entry, error) bool) {
		for entry, err := range entries {
			if !yield(entry, unreachable(err)) {
				return
			}
		}
	}
}
