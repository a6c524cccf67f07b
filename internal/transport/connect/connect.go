// Package connect opens NATS connections the way that all of racmon needs them:
// authenticated, and reconnecting for as long as they live.
package connect

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/exchange"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams"
)

const dialTimeout = 2 * time.Second

// Dial connects with an nkey seed or a NATS credentials file. If credentials
// is empty, the URL or the options authenticate. A failure to connect wraps
// [exchange.ErrRefused] or [exchange.ErrUnavailable].
func Dial(url, credentials string, options ...nats.Option) (*nats.Conn, error) {
	all := []nats.Option{
		nats.Name("racmon"),
		nats.Timeout(dialTimeout),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(100 * time.Millisecond),
		nats.ReconnectBufSize(-1), // senders retry, and a buffered request would only arrive late
		nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(2 * time.Second),
		nats.MaxPingsOutstanding(3),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // the default prints
	}
	if credentials != "" {
		authenticate, err := authentication(credentials)
		if err != nil {
			return nil, err
		}
		all = append(all, authenticate)
	}
	conn, err := nats.Connect(url, append(all, options...)...)
	switch {
	case errors.Is(err, nats.ErrNkeysNotSupported):
		return nil, fmt.Errorf("%w: the server has no nkey users; give it the accounts that racctl server-config prints", exchange.ErrRefused)
	case err == nil:
		return conn, nil
	case strings.Contains(strings.ToLower(err.Error()), nats.AUTHORIZATION_ERR):
		return nil, fmt.Errorf("%w: the server does not accept these credentials", exchange.ErrRefused)
	}
	return nil, fmt.Errorf("%w: %w", exchange.ErrUnavailable, err)
}

func authentication(path string) (nats.Option, error) {
	text, err := textfile.Read(path, 1<<20)
	if err != nil {
		return nil, fmt.Errorf("reading credentials: %w", err)
	}
	key, err := nkeys.ParseDecoratedUserNKey(text)
	if err != nil {
		return nil, fmt.Errorf("%s is neither an nkey seed nor a NATS credentials file: %w", path, err)
	}
	if bytes.Contains(text, []byte("JWT-----")) {
		jwt, err := nkeys.ParseDecoratedJWT(text)
		return nats.UserJWT(func() (string, error) { return jwt, nil }, key.Sign), err
	}
	public, err := key.PublicKey()
	return nats.Nkey(public, key.Sign), err
}

// LocalURL stands for the embedded server, with the [Local] option.
const LocalURL = "nats://127.0.0.1"

// Local dials the embedded server of a data directory. It reads the address
// at each attempt, so a connection finds a monitor that came back on another port.
func Local(dir datadir.Dir) nats.Option { return nats.SetCustomDialer(localDialer(dir)) }

type localDialer datadir.Dir

func (d localDialer) Dial(network, _ string) (net.Conn, error) {
	url, err := datadir.Dir(d).Address()
	if err != nil {
		return nil, err
	}
	return net.DialTimeout(network, strings.TrimPrefix(url, "nats://"), dialTimeout)
}

// AsReader is the option that an issuer or an auditor needs for [Ledger].
func AsReader(name string) nats.Option { return nats.CustomInboxPrefix(accounts.Inbox(name)) }

// Ledger opens the ledger for reading, over an issuer's or an auditor's connection.
func Ledger(ctx context.Context, conn *nats.Conn) (*streams.Ledger, error) {
	prefix := wire.APIPrefix
	if !conn.AuthRequired() || oneAccount(ctx, conn) {
		prefix = jetstream.DefaultAPIPrefix
	}
	js, err := jetstream.NewWithAPIPrefix(conn, prefix)
	if err != nil {
		return nil, err
	}
	return streams.Open(ctx, js)
}

// oneAccount reports whether the connection imports nothing, and has JetStream
// itself, as on a development server.
func oneAccount(ctx context.Context, conn *nats.Conn) bool {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout/2)
	defer cancel()
	if _, err := conn.RequestWithContext(ctx, wire.APIPrefix+".STREAM.INFO.RAC_ACCEPTED", nil); !errors.Is(err, nats.ErrNoResponders) {
		return false
	}
	_, err := conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"INFO", nil)
	return err == nil
}
