package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/mcp/child"
	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// An mcpServer is a server as the command line names it: by a command, or by a URL.
type mcpServer struct {
	command             []string
	upstream, tokenFile string
	url                 *url.URL
}

func (s *mcpServer) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SetInterspersed(false) // the server's flags are its own
	flags.StringVar(&s.upstream, "upstream", "", "the `URL` of a Streamable HTTP server, in place of a command")
	flags.StringVar(&s.tokenFile, "upstream-token", "", "with --upstream: a `FILE` that holds the server's own bearer token")
}

func (s *mcpServer) validate(command []string) (err error) {
	switch s.command = command; {
	case (len(command) == 0) == (s.upstream == ""):
		return errors.New("give either the server's command after --, or --upstream")
	case s.upstream != "":
		s.url, err = parseUpstream("--upstream", s.upstream)
	case s.tokenFile != "":
		return errors.New("--upstream-token applies only with --upstream")
	}
	return err
}

// args names the server to a guard that starts in any directory.
func (s *mcpServer) args() []string {
	if s.url == nil {
		return append([]string{"--"}, s.command...)
	}
	args := []string{"--upstream", s.upstream}
	if path, err := filepath.Abs(s.tokenFile); err == nil && s.tokenFile != "" {
		args = append(args, "--upstream-token", path)
	}
	return args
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
		return child.Start(s.command, a.stderr)
	}
	token, err := readSecret(s.tokenFile)
	if err != nil {
		return nil, err
	}
	var transport http.RoundTripper = bearer{token, remote.NewTransport()}
	if token == "" {
		if transport, err = a.login(s.url); err != nil {
			return nil, err
		}
	}
	return remote.Open(s.url, transport, notef), nil
}

type bearer struct {
	token string
	next  http.RoundTripper
}

func (b bearer) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	req.Header.Set("Authorization", "Bearer "+b.token)
	return b.next.RoundTrip(req)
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
