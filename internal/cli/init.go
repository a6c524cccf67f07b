package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/draft"
)

func (a *app) initCommand() *cobra.Command {
	var dir string
	var server mcpServer
	cmd := &cobra.Command{
		Use:   "init [--dir DIR] (-- CMD... | --upstream URL)",
		Short: "Draft a manifest and a grant for an MCP server",
		Long: `init lists what an MCP server offers. It writes manifest.yaml and grant.yaml
for you to review, and prints the entry for your client's configuration.
It calls no tool, and overwrites no file.`,
		Example: `  racctl init -- npx -y @modelcontextprotocol/server-memory
  racctl init --upstream https://mcp.example.com/mcp`,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, command []string) error {
			if err := server.validate(command); err != nil {
				return usageError(cmd, err)
			}
			return a.draft(cmd, dir, &server)
		},
	}
	server.add(cmd)
	cmd.Flags().StringVar(&dir, "dir", ".", "write the files in `DIR`")
	return cmd
}

func (a *app) draft(cmd *cobra.Command, dir string, server *mcpServer) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	manifest, grant := filepath.Join(dir, "manifest.yaml"), filepath.Join(dir, "grant.yaml")
	for _, path := range []string{manifest, grant} {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s is in the way; move it, or pass another --dir", path)
		}
	}
	offer, err := a.survey(cmd.Context(), server)
	if err != nil {
		return err
	}
	d, err := draft.New(offer, server.setting(""))
	if err != nil {
		return err
	}
	self, err := ownPath()
	if err == nil {
		err = os.MkdirAll(dir, 0o755)
	}
	if err == nil {
		err = errors.Join(create(manifest, d.Manifest), create(grant, d.Grant))
	}
	if err != nil {
		return err
	}
	guard := []string{self, "guard", "--manifest", manifest, "--grant", grant}
	if a.data != "" || os.Getenv("RAC_DATA") != "" { // a client starts its servers with little of our environment
		if data, err := a.dir(); err == nil {
			guard = append(guard, "--data", string(data))
		}
	}
	if d.RelativeTo != "" {
		guard = append(guard, "--relative-to", d.RelativeTo)
	}
	if d.Builtin != "" {
		a.note("The server is a version of %s, and %d of its tools are described as there.", d.Builtin, len(offer.Tools)-len(d.Guessed))
	}
	if d.Untyped != nil {
		a.note("These arguments are not typed, and so not checked:\n  %s", strings.Join(d.Untyped, "\n  "))
	}
	a.note("Drafted %s, with %s, and %s.\nReview both. Then put this in your client's configuration:", safetext.Escape(manifest), safetext.Count(len(offer.Tools), "tool"), safetext.Escape(grant))
	a.printf("%s\n", draft.ClientEntry(offer.Name, append(guard, server.args()...)))
	return nil
}

func create(path, text string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = f.WriteString(text)
	return errors.Join(err, f.Close())
}
