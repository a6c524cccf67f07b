package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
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
	return "", bus.Identity{}, fmt.Errorf("this needs the credentials of the role %s; pass them with --creds", roles[0])
}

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
	conn, err := connect.Dial(config.URL, who.Credentials, append(config.Options, connect.AsReader(who.Name))...)
	if err == nil {
		t.closers = append(t.closers, conn.Close)
	}
	return conn, err
}

func (t *target) ledger(ctx context.Context) (*streams.Ledger, error) {
	if t.opened != nil {
		return t.opened, nil
	}
	conn, err := t.reader()
	if err != nil {
		return nil, err
	}
	t.opened, err = connect.Ledger(ctx, conn)
	if errors.Is(err, streams.ErrUnsafe) {
		return nil, failure{err}
	}
	return t.opened, unreachable(err)
}

// unreachable marks an error in reading the ledger as the server's.
func unreachable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", bus.ErrUnavailable, err)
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
