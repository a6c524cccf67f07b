package cli

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/cli/autostart"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/wire"
)

// restAfterFailure keeps a monitor that cannot start from being tried for every call.
const restAfterFailure = 2 * time.Second

// A link is a command's way to the monitors. On a local data directory, it
// starts one whenever a client is wanted and none is there. It is safe for
// concurrent use.
type link struct {
	app   *app
	ctx   context.Context
	notef func(format string, args ...any)
	// noStart leaves that to someone else.
	noStart bool

	mu      sync.Mutex
	clients map[accounts.Role]*linked
	failure error
	failed  time.Time

	versionChecked sync.Once
}

type linked struct {
	*bus.Client
	lost atomic.Bool
}

func (a *app) link(ctx context.Context, notef func(format string, args ...any)) *link {
	l := &link{app: a, ctx: ctx, notef: notef, clients: map[accounts.Role]*linked{}}
	a.closers = append(a.closers, l.close)
	return l
}

func (l *link) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.clients {
		c.Close()
	}
}

func (l *link) controller() (*bus.Client, error) { return l.client(accounts.Controller) }
func (l *link) issuer() (*bus.Client, error)     { return l.client(accounts.Issuer) }

func (l *link) client(role accounts.Role) (*bus.Client, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if c := l.clients[role]; c != nil {
		if c.lost.Load() { // it reconnects by itself
			return c.Client, l.ensure(role)
		}
		return c.Client, nil
	}
	if len(l.clients) == 0 {
		l.versionChecked.Do(func() { l.replaceOlder(role) })
		if err := l.ensure(role); err != nil {
			return nil, err
		}
	}
	c, err := l.dial(role)
	if errors.Is(err, bus.ErrUnavailable) && len(l.clients) > 0 && l.ensure(role) == nil {
		c, err = l.dial(role)
	}
	if err != nil {
		return nil, err
	}
	if role == accounts.Issuer && l.app.serverURL() != "" { // a URL or a certificate does not say whose it is
		if err := c.Ping(l.ctx); errors.Is(err, bus.ErrRefused) {
			c.Close()
			return nil, err
		}
	}
	l.clients[role] = c
	return c.Client, nil
}

func (l *link) dial(role accounts.Role) (*linked, error) {
	config, err := l.app.config()
	if err != nil {
		return nil, err
	}
	who := &config.Controller
	if role == accounts.Issuer {
		who = &config.Issuer
	}
	if _, *who, err = l.app.identity(role); err != nil {
		return nil, err
	}
	c := new(linked)
	config.Options = append(config.Options,
		nats.DisconnectErrHandler(func(*nats.Conn, error) { c.lost.Store(true) }),
		nats.ReconnectHandler(func(*nats.Conn) { c.lost.Store(false) }))
	c.Client, err = bus.Connect(config)
	return c, err
}

// ensure leaves it to a request to find out what a monitor that runs has to say.
func (l *link) ensure(role accounts.Role) error {
	if l.noStart || l.app.serverURL() != "" {
		return nil
	}
	if time.Since(l.failed) < restAfterFailure {
		return l.failure
	}
	dir, err := l.app.dir()
	if err != nil {
		return err
	}
	pid, err := autostart.Ensure(l.ctx, dir, func(ctx context.Context) error {
		c, err := l.dial(role)
		if err != nil {
			return err
		}
		defer c.Close()
		return c.Ping(ctx)
	})
	if pid != 0 {
		l.notef("started racmon as process %d; it keeps running until racctl stop, and logs to %s", pid, dir.Path(autostart.LogFile))
	}
	if _, answered := errors.AsType[*wire.Error](err); err == nil || answered {
		return nil
	}
	l.failure, l.failed = err, time.Now()
	return err
}
