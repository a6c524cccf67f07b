package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/mcp/guard"
)

// httpFlags are the guard's flags for Streamable HTTP.
type httpFlags struct {
	guard.HTTPConfig
	upstream, listen, tokens, upstreamToken string
}

func (f *httpFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.upstream, "upstream", "", "the `URL` of a Streamable HTTP server")
	flags.StringVar(&f.listen, "listen", "", "with --upstream: serve clients on `HOST:PORT`; port 0 picks one")
	flags.StringVar(&f.tokens, "tokens", "", "with --upstream: a `FILE` of \"TOKEN SESSION\" lines; each request's bearer token selects its session")
	flags.StringVar(&f.upstreamToken, "upstream-token", "", "with --upstream: a `FILE` that holds the server's own bearer token")
	flags.StringArrayVar(&f.Hosts, "allow-host", nil, "with --upstream: accept this `NAME` in Host and Origin; repeatable")
}

func (f *httpFlags) validate() (err error) {
	f.Upstream, err = url.Parse(f.upstream)
	switch {
	case err != nil || f.Upstream.Scheme != "http" && f.Upstream.Scheme != "https" || f.Upstream.Host == "":
		return errors.New("--upstream must be an http or https URL, such as http://127.0.0.1:3000/mcp")
	case f.Upstream.User != nil:
		return errors.New("--upstream cannot hold a user or a password; see --upstream-token")
	}
	if _, _, err := net.SplitHostPort(f.listen); err != nil {
		return errors.New("--upstream needs --listen HOST:PORT, such as 127.0.0.1:8080")
	}
	return nil
}

func (f *httpFlags) readSecrets(config guard.Config) (err error) {
	if f.tokens != "" {
		if f.Tokens, err = guard.OpenTokens(f.tokens, config.Notef); err != nil {
			return err
		}
	}
	if f.upstreamToken != "" {
		text, err := textfile.Read(f.upstreamToken, 1<<20)
		if err != nil {
			return err
		}
		words := strings.Fields(string(text))
		if len(words) != 1 {
			return fmt.Errorf("%s must hold one token and nothing else", f.upstreamToken)
		}
		f.UpstreamToken = words[0]
	}
	return nil
}

func (f *httpFlags) serve(ctx context.Context, config guard.Config, session string) error {
	if err := f.readSecrets(config); err != nil {
		return err
	}
	listener, err := net.Listen("tcp", f.listen)
	if err != nil {
		return err
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		config.Notef("other machines can reach this guard, and it has no TLS; put a proxy in front, and use --tokens")
	}
	g := guard.New(config)
	defer g.Close()
	f.Session = session
	server := &http.Server{Handler: g.Handler(f.HTTPConfig), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
	config.Notef("listening on http://%s/mcp", listener.Addr())
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	_ = server.Shutdown(ctx) // event streams do not end by themselves
	return server.Close()
}
