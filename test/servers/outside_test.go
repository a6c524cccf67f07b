//go:build mcp && outside && unix

package servers

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

func githubsOwnTools(t *testing.T) []*mcp.Tool {
	var list mcp.ListToolsResult
	text, err := os.ReadFile(filepath.Join(os.Getenv("RAC_OUTSIDE_DATA"), "github-mcp", "tools.json"))
	if err != nil {
		t.Fatalf("set RAC_OUTSIDE_DATA: %v", err)
	}
	check(t, json.Unmarshal(text, &list))
	return list.Tools
}

func TestTheGitHubManifestHasBothServersToolsAndArguments(t *testing.T) {
	offered, described := newDesk(t, careful).guard(github(t, newAPI(t))).offered(), described("github")
	maps.DeleteFunc(described, func(name string, _ []string) bool { return strings.HasPrefix(name, "resource:") })
	for _, tool := range githubsOwnTools(t) {
		offered.addTool(tool)
	}
	compare(t, described, offered)
}

func TestGitHubsToolsOnlyReadWhereItSaysSo(t *testing.T) {
	described := policy.Builtin("builtin:github").Tools
	for _, tool := range githubsOwnTools(t) {
		writes := slices.ContainsFunc(described[tool.Name].Uses, func(u checker.Use) bool { return u.Effect != checker.Read && u.Unless == nil })
		if writes == tool.Annotations.ReadOnlyHint {
			t.Errorf("%s: the manifest says that it writes: %v", tool.Name, writes)
		}
	}
}
