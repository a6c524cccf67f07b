package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/net/http/httpguts"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/mcp/child"
	"github.com/racmon/racmon/internal/mcp/clients"
	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// An mcpServer is a server as the command line names it: by a command, or by a URL.
type mcpServer struct {
	child.Spec
	url *url.URL
	// header is what each request to it has.
	header http.Header
	// beforeLogin, if set, reports whether the user may be sent to a login page.
	beforeLogin func() bool

	// As the flags have them.
	upstream, tokenFile, tokenVariable string
	headers                            []string
}

func (s *mcpServer) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SetInterspersed(false) // the server's flags are its own
	flags.StringVar(&s.upstream, "upstream", "", "the `URL` of a Streamable HTTP server, in place of a command (default $RAC_UPSTREAM)")
	flags.StringVar(&s.tokenFile, "upstream-token", "", "with --upstream: a `FILE` that holds the server's own bearer token")
	flags.StringVar(&s.tokenVariable, "upstream-token-env", "", "with --upstream: a `VARIABLE` that holds that token")
	flags.StringArrayVar(&s.headers, "upstream-header", nil, "with --upstream: send the header `NAME[=VARIABLE]`, whose value is in that variable or in $RAC_HEADER_NAME; repeatable")
}

func (s *mcpServer) validate(command []string) (err error) {
	upstream := s.upstream
	if s.Command = command; len(command) == 0 {
		s.Command, upstream = nil, cmp.Or(upstream, os.Getenv(clients.UpstreamVariable))
	}
	switch {
	case (s.Command == nil) == (upstream == ""):
		return errors.New("give either the server's command after --, or --upstream")
	case upstream == "" && (s.tokenFile != "" || s.tokenVariable != "" || s.headers != nil):
		return errors.New("--upstream-token, --upstream-token-env and --upstream-header apply only with --upstream")
	case upstream == "":
		return nil
	}
	if s.url, err = parseUpstream("--upstream", upstream); err != nil {
		return err
	}
	return s.readHeaders()
}

// readHeaders quotes no value in an error.
func (s *mcpServer) readHeaders() error {
	s.header = http.Header{}
	for _, given := range s.headers {
		name, variable, _ := strings.Cut(given, "=")
		if !httpguts.ValidHeaderFieldName(name) || strings.ContainsAny(variable, " :") {
			return errors.New("--upstream-header takes a header's name, and perhaps =VARIABLE; its value belongs in the environment")
		}
		value, set := os.LookupEnv(cmp.Or(variable, clients.HeaderVariable(name)))
		if !set && variable == "" {
			return fmt.Errorf("the header %s needs its value in %s", name, clients.HeaderVariable(name))
		} else if value = strings.TrimSpace(value); value != "" {
			s.header.Set(name, value)
		}
	}
	token, err := readSecret(s.tokenFile)
	if s.tokenVariable != "" {
		if token = strings.TrimSpace(os.Getenv(s.tokenVariable)); token == "" {
			return fmt.Errorf("the variable %s holds no token", safetext.Quote(s.tokenVariable))
		}
	}
	if token != "" {
		s.header.Set("Authorization", "Bearer "+token)
	}
	return err
}

// args names the server to a guard that starts in any directory.
func (s *mcpServer) args() []string {
	if s.url == nil {
		return append([]string{"--"}, s.Command...)
	}
	var args []string
	if s.upstream != "" {
		args = append(args, "--upstream", s.upstream)
	}
	if path, err := filepath.Abs(s.tokenFile); err == nil && s.tokenFile != "" {
		args = append(args, "--upstream-token", path)
	}
	if s.tokenVariable != "" {
		args = append(args, "--upstream-token-env", s.tokenVariable)
	}
	for _, header := range s.headers {
		args = append(args, "--upstream-header", header)
	}
	return args
}

func (s *mcpServer) setting(as string) draft.Setting {
	return draft.Setting{Command: s.Command, Dir: s.Dir, As: as, Distant: s.url != nil && !remote.IsLoopback(s.url.Hostname())}
}

func parseUpstream(what, text string) (*url.URL, error) {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "":
		return nil, fmt.Errorf("%s must be an http or https URL, such as http://127.0.0.1:3000/mcp", what)
	case u.User != nil:
		return nil, fmt.Errorf("%s cannot hold a user or a password; see --upstream-token", what)
	}
	return u, nil
}

// readSecret returns the one word in a file, or "" if no file is named.
func readSecret(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	text, err := textfile.Read(path, 1<<20)
	if err != nil {
		return "", err
	}
	words := strings.Fields(string(text))
	if len(words) != 1 {
		return "", fmt.Errorf("%s must hold one token and nothing else", path)
	}
	return words[0], nil
}

// reach starts a server, or opens the way to it.
func (a *app) reach(s *mcpServer, notef func(format string, args ...any)) (rpc.Conn, error) {
	if s.url == nil {
		spec := s.Spec
		if spec.Stderr == nil {
			spec.Stderr = a.stderr
		}
		return child.Start(spec)
	}
	if s.header.Get("Authorization") != "" {
		return remote.Open(s.url, withHeader{s.header, remote.NewTransport()}, notef), nil
	}
	login, err := a.login(s.url)
	if err != nil {
		return nil, err
	}
	if show := login.Show; s.beforeLogin != nil {
		login.Show = func(page string) {
			if s.beforeLogin() {
				show(page)
			}
		}
	}
	return remote.Open(s.url, withHeader{s.header, login}, notef), nil
}

// withHeader stands outside a login, whose own requests may go to other hosts.
type withHeader struct {
	header http.Header
	next   http.RoundTripper
}

func (w withHeader) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	for name, values := range w.header {
		if req.Header.Get(name) == "" { // the protocol's own come first
			req.Header[name] = values
		}
	}
	return w.next.RoundTrip(req)
}

// survey lists what a server offers.
func (a *app) survey(ctx context.Context, s *mcpServer) (*draft.Offer, error) {
	conn, err := a.reach(s, quietly)
	if err != nil {
		return nil, err
	}
	return draft.Survey(ctx, conn)
}

// quietly is for a connection whose every failure comes back as an error too.
func quietly(string, ...any) {}

// noter returns a function that writes lines to stderr, from any goroutine.
func (a *app) noter(command string) func(format string, args ...any) {
	var noting sync.Mutex
	return func(format string, args ...any) {
		noting.Lock()
		defer noting.Unlock()
		_, _ = fmt.Fprintf(a.stderr, "racctl %s: %s\n", command, safetext.Escape(fmt.Sprintf(format, args...)))
	}
}
