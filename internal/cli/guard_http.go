package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/mcp/guard"
)

// httpFlags are the guard's flags for serving Streamable HTTP.
type httpFlags struct {
	guard.HTTPConfig
	listen, tokens string
}

func (f *httpFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", "", "with --upstream: serve clients on `HOST:PORT`, and not on stdio; port 0 picks one")
	flags.StringVar(&f.tokens, "tokens", "", "with --listen: a `FILE` of \"TOKEN SESSION\" lines; each request's bearer token selects its session")
	flags.StringArrayVar(&f.Hosts, "allow-host", nil, "with --listen: accept this `NAME` in Host and Origin; repeatable")
}

func (f *httpFlags) validate(cmd *cobra.Command, upstream *url.URL) error {
	given := cmd.Flags().Changed
	if given("listen") && upstream == nil {
		return errors.New("--listen applies only with --upstream")
	}
	if _, _, err := net.SplitHostPort(f.listen); given("listen") && err != nil {
		return errors.New("--listen takes HOST:PORT, such as 127.0.0.1:8080")
	}
	for _, name := range []string{"tokens", "allow-host"} {
		if given(name) && !given("listen") {
			return fmt.Errorf("--%s applies only with --upstream and --listen", name)
		}
	}
	return nil
}

// maxHeaderBytes is several times what common servers take.
const maxHeaderBytes = 64 << 10

func (f *httpFlags) serve(ctx context.Context, config guard.Config, upstream *mcpServer, session string) (err error) {
	if f.tokens != "" {
		if f.Tokens, err = guard.OpenTokens(f.tokens, config.Notef); err != nil {
			return err
		}
	}
	f.UpstreamHeader = upstream.header
	listener, err := net.Listen("tcp", f.listen)
	if err != nil {
		return err
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		config.Notef("other machines can reach this guard, and it has no TLS; put a proxy in front, and use --tokens")
	}
	g := guard.New(config)
	defer g.Close()
	f.Upstream, f.Session = upstream.url, session
	server := &http.Server{Handler: g.Handler(f.HTTPConfig), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: maxHeaderBytes}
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
