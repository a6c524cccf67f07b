package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/exchange"
	"github.com/racmon/racmon/internal/transport/wire"
)

// Config says where the bus is and who is connecting. Making calls and issuing
// grants are separate rights: give a process only the identity that it needs.
type Config struct {
	// URL is a NATS server's, or several with commas.
	URL string
	// Controller checks calls and records outputs. Issuer opens and revokes
	// sessions and answers requests for approval. Either may be left zero.
	Controller, Issuer Identity
	// Timeout bounds the wait for one answer, retries included. The default,
	// 30 seconds, outlasts a monitor's restart or a cluster's election.
	Timeout time.Duration
	// Options are applied to each connection, for TLS and the like.
	Options []nats.Option
}

// An Identity is a name and the credentials that the server ties to it.
type Identity struct {
	Name string
	// Credentials is the path of an nkey seed or a NATS credentials file.
	Credentials string
}

// LocalConfig returns the configuration for the monitor that runs on a data
// directory, with its default controller and issuer. An empty dir means
// $RAC_DATA, or else the user's state directory.
func LocalConfig(dir string) (Config, error) {
	found, err := datadir.Find(dir)
	if err != nil {
		return Config{}, err
	}
	if _, err := found.Address(); err != nil {
		return Config{}, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	identity := func(role accounts.Role) Identity {
		return Identity{datadir.DefaultNames[role], found.Credential(role, datadir.DefaultNames[role])}
	}
	return Config{
		URL:        connect.LocalURL,
		Controller: identity(accounts.Controller),
		Issuer:     identity(accounts.Issuer),
		Options:    []nats.Option{connect.Local(found)},
	}, nil
}

// A Client is a connection to the monitors. It reconnects and retries by
// itself, and is safe for concurrent use.
type Client struct {
	config             Config
	controller, issuer *exchange.Exchange // nil without that identity
}

// Connect connects to the NATS server. It fails at once if that is not there.
func Connect(config Config) (_ *Client, err error) {
	if config.URL == "" || config.Controller.Name == "" && config.Issuer.Name == "" {
		return nil, errors.New("a bus.Config needs a URL, and a controller or an issuer")
	}
	c := &Client{config: config}
	if c.controller, err = c.dial(wire.Controller, config.Controller); err == nil {
		c.issuer, err = c.dial(wire.Issuer, config.Issuer)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) dial(role wire.Role, who Identity) (*exchange.Exchange, error) {
	if who == (Identity{}) {
		return nil, nil
	}
	if err := ident.Check(string(role), who.Name); err != nil {
		return nil, err
	}
	conn, err := connect.Dial(c.config.URL, who.Credentials, c.config.Options...)
	if err != nil {
		return nil, err
	}
	return exchange.New(conn, wire.Sender{Role: role, Name: who.Name}, cmp.Or(c.config.Timeout, 30*time.Second))
}

// Close disconnects. It leaves sessions open.
func (c *Client) Close() {
	for _, x := range []*exchange.Exchange{c.controller, c.issuer} {
		if x != nil {
			x.Close()
		}
	}
}

// Ping returns nil once a monitor has answered.
func (c *Client) Ping(ctx context.Context) error {
	_, err := cmp.Or(c.controller, c.issuer).Do(ctx, ident.New(), "ping", &wire.Request{Op: wire.Ping})
	return err
}

// as returns the exchange of a role.
func (c *Client) as(role wire.Role) (*exchange.Exchange, error) {
	x := c.controller
	if role == wire.Issuer {
		x = c.issuer
	}
	if x == nil {
		return nil, fmt.Errorf("%w: this needs the credentials of the role %s", ErrRefused, role)
	}
	return x, nil
}
