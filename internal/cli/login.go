package cli

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/child"
	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/oauth"
	"github.com/racmon/racmon/internal/mcp/remote"
)

func (a *app) loginCommand() *cobra.Command {
	var client oauth.Client
	var secretFile string
	cmd := &cobra.Command{
		Use:   "login URL",
		Short: "Log in to a remote MCP server, for its guards",
		Long: `login opens the server's login page in a browser, and keeps the tokens in the
data directory. A guard also logs in by itself, but its client may not wait for
that. The flags are for a server that registers no clients by itself.`,
		Example: "  racctl login https://mcp.example.com/mcp",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if client.ID == "" && (secretFile != "" || client.Port != 0) {
				return usageError(cmd, errors.New("--client-secret and --redirect-port apply only with --client-id"))
			}
			login, err := a.loginTo(cmd, args[0])
			if err == nil {
				client.Secret, err = readSecret(secretFile)
			}
			if err != nil {
				return err
			}
			login.Client, login.Anew = client, true
			if _, err := draft.Survey(cmd.Context(), remote.Open(login.Server, login, quietly)); err != nil {
				return err
			}
			if login.LoggedIn() {
				a.note("Logged in.")
			} else {
				a.note("The server asked for no login.")
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&client.ID, "client-id", "", "the `ID` of a client that you have registered")
	cmd.Flags().StringVar(&secretFile, "client-secret", "", "a `FILE` that holds its secret")
	cmd.Flags().IntVar(&client.Port, "redirect-port", 0, "the `PORT` in its redirect URI, http://127.0.0.1:PORT/callback (default any)")
	return cmd
}

func (a *app) logoutCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "logout URL",
		Short:   "Forget the tokens for a remote MCP server",
		Example: "  racctl logout https://mcp.example.com/mcp",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			login, err := a.loginTo(cmd, args[0])
			if err != nil {
				return err
			}
			had, err := login.Forget()
			if err == nil && !had {
				a.note("There was no login to that server.")
			}
			return err
		},
	}
}

func (a *app) loginTo(cmd *cobra.Command, text string) (*oauth.Login, error) {
	server, err := parseUpstream("the server", text)
	if err != nil {
		return nil, usageError(cmd, err)
	}
	return a.login(server)
}

func (a *app) login(server *url.URL) (*oauth.Login, error) {
	dir, err := a.dir()
	return &oauth.Login{Server: server, Transport: remote.NewTransport(), Dir: dir, Show: func(page string) {
		_, _ = fmt.Fprintf(a.stderr, "racctl: %s wants you to log in. If no browser opens, go to %s\n", safetext.Escape(server.Host), safetext.Escape(page))
		browse(page)
	}}, err
}

// browse opens a page with $BROWSER, or else as the system would.
func browse(page string) {
	command := []string{os.Getenv("BROWSER")}
	if _, err := exec.LookPath(command[0]); err != nil {
		command = strings.Fields(command[0])
	}
	if len(command) == 0 {
		command = map[string][]string{"darwin": {"open"}, "windows": {"rundll32", "url.dll,FileProtocolHandler"}}[runtime.GOOS]
	}
	if len(command) == 0 {
		command = []string{"xdg-open"}
	}
	cmd := exec.Command(command[0], append(command[1:], page)...)
	cmd.Env = child.Environment()
	go func() { _ = cmd.Run() }() // the user has the link too
}
