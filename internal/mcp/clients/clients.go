// Package clients finds the configurations of MCP clients, and puts a guard
// before the servers in them or takes it away again.
//
// An entry holds all that it takes to give it back as it was. So no copy of a
// configuration, with its secrets, is kept anywhere.
package clients

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/ident"
)

// A Place is where a client keeps a configuration.
type Place struct {
	// Client is also the default name of its session.
	Client, Path string
}

// places lists where the clients look: for the user, and for the project in dir.
func places(dir string) (all []Place) {
	home, _ := os.UserHomeDir()       // without one, those places are left out
	settings, _ := os.UserConfigDir() // the same
	add := func(client, base string, names ...string) {
		for _, name := range names {
			if base != "" {
				all = append(all, Place{client, filepath.Join(base, filepath.FromSlash(name))})
			}
		}
	}
	add("claude-desktop", settings, "Claude/claude_desktop_config.json")
	add("claude-code", cmp.Or(os.Getenv("CLAUDE_CONFIG_DIR"), home), ".claude.json")
	add("claude-code", dir, ".mcp.json")
	add("cursor", home, ".cursor/mcp.json")
	add("cursor", dir, ".cursor/mcp.json")
	for _, edition := range []string{"Code", "Code - Insiders"} {
		add("vscode", settings, edition+"/User/mcp.json", edition+"/User/settings.json")
		profiles, _ := os.ReadDir(filepath.Join(settings, edition, "User", "profiles"))
		for _, profile := range profiles {
			add("vscode", settings, edition+"/User/profiles/"+profile.Name()+"/mcp.json")
		}
	}
	add("vscode", home, ".vscode-server/data/User/mcp.json")
	add("vscode", dir, ".vscode/mcp.json")
	if codex := os.Getenv("CODEX_HOME"); codex != "" {
		add("codex", codex, "config.toml")
	} else {
		add("codex", home, ".codex/config.toml")
	}
	add("codex", dir, ".codex/config.toml")
	add("gemini", cmp.Or(os.Getenv("GEMINI_CLI_HOME"), home), ".gemini/settings.json")
	add("gemini", dir, ".gemini/settings.json")
	return all
}

// Find returns the configurations that exist, each once.
func Find(dir string) (found []Place) {
	var files []os.FileInfo
	for _, place := range places(dir) {
		info, err := os.Stat(place.Path)
		if os.IsNotExist(err) || slices.ContainsFunc(files, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			continue
		}
		found, files = append(found, place), append(files, info)
	}
	return found
}

// At returns the place of a file, given its absolute path. One that is no known
// client's is called after the file.
func At(path string) Place {
	for _, dir := range []string{filepath.Dir(path), filepath.Dir(filepath.Dir(path))} {
		for _, place := range places(dir) {
			if place.Path == path {
				return place
			}
		}
	}
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	return Place{ident.From(strings.Trim(name, ".-")), path}
}
