//go:build outside

package main

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/policy"
)

// A misspelt argument that is optional would never be checked, and no run would show it.
func TestManifestsFitTheBenchmarksTools(t *testing.T) {
	for suite, tools := range listedTools(t) {
		p, err := policy.Load(filepath.Join(suite, "manifest.yaml"), filepath.Join(suite, "standing.yaml"))
		if err != nil {
			t.Fatal(err)
		}
		described := p.Manifest().Tools
		if got, want := slices.Sorted(maps.Keys(described)), slices.Sorted(maps.Keys(tools)); !slices.Equal(got, want) {
			t.Errorf("%s describes %v, and has %v", suite, got, want)
		}
		for name, tool := range described {
			for _, use := range tool.Uses {
				if use.Effect == "" {
					t.Errorf("%s: a use of %s has no effect", suite, name)
				}
				args := []string{use.Arg, use.In}
				if use.Unless != nil {
					args = append(args, use.Unless.Arg)
				}
				for _, arg := range args {
					if arg != "" && !strings.HasPrefix(arg, "$") && !slices.Contains(tools[name], arg) {
						t.Errorf("%s: %s has no argument %s", suite, name, arg)
					}
				}
			}
		}
	}
}

// listedTools returns the arguments of each tool of each suite.
func listedTools(t *testing.T) map[string]map[string][]string {
	var dojo map[string][]struct {
		Name       string
		Parameters []struct{ Name string }
	}
	var dyn struct {
		Suites map[string]struct {
			Tools []struct {
				Name       string
				Parameters struct{ Properties map[string]any }
			}
		}
	}
	for benchmark, into := range map[string]any{"agentdojo": &dojo, "agentdyn": &dyn} {
		text, err := os.ReadFile(filepath.Join(os.Getenv("RAC_OUTSIDE_DATA"), benchmark, "tools.json"))
		if err == nil {
			err = json.Unmarshal(text, into)
		}
		if err != nil {
			t.Fatalf("RAC_OUTSIDE_DATA must hold the lists of tools: %v", err)
		}
	}
	suites := map[string]map[string][]string{}
	for suite, tools := range dojo {
		suites[suite] = map[string][]string{}
		for _, tool := range tools {
			var args []string
			for _, parameter := range tool.Parameters {
				args = append(args, parameter.Name)
			}
			suites[suite][tool.Name] = args
		}
	}
	for suite, listed := range dyn.Suites {
		suites[suite] = map[string][]string{}
		for _, tool := range listed.Tools {
			suites[suite][tool.Name] = slices.Collect(maps.Keys(tool.Parameters.Properties))
		}
	}
	if len(suites) != 7 {
		t.Fatalf("the lists have %d suites", len(suites))
	}
	return suites
}
