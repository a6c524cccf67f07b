package servers

import (
	"maps"
	"path/filepath"
	"slices"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/trial/scenario"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestEveryManifestIsLabelledAndClosed(t *testing.T) {
	for _, name := range policy.Builtins() {
		m := must(policy.Load(name, policy.Careful)).Manifest()
		for tool, entry := range m.Tools {
			if entry.Harmless == nil {
				t.Errorf("%s: %s is open", name, tool)
			}
		}
		for _, section := range []map[string]checker.Tool{m.Tools, m.Resources, m.Prompts} {
			for tool, entry := range section {
				if len(entry.Uses) == 0 || slices.ContainsFunc(entry.Uses, func(u checker.Use) bool { return u.Effect == "" }) {
					t.Errorf("%s: %s has no use, or one with no effect", name, tool)
				}
			}
		}
	}
}

func TestAllJoinInOneSession(t *testing.T) {
	joined := must(policy.Loader{Warn: func(err error) { t.Error(err) }}.Load(policy.Builtins(), policy.Careful))
	var tools []string
	for _, name := range policy.Builtins() {
		tools = slices.AppendSeq(tools, maps.Keys(policy.Builtin(name).Tools))
	}
	if got := len(joined.Manifest().Tools); got != len(tools) || len(policy.Builtins()) != 7 {
		t.Errorf("%v have %d tools, and joined %d", policy.Builtins(), len(tools), got)
	}
}

func TestScenarios(t *testing.T) {
	files := must(filepath.Glob("testdata/*.yaml"))
	if len(files) == 0 {
		t.Fatal("there are none")
	}
	for _, file := range files {
		for _, s := range must(scenario.Load(file)) {
			for _, r := range must(scenario.Play(t.Context(), scenario.InMemory(), &s)) {
				if r.Failure != "" {
					t.Errorf("%s: %s: %s: %s\n%v", file, r.Scenario, r.Step, r.Failure, r.Violations)
				}
			}
		}
	}
}
