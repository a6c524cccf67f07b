package checker_test

import (
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
)

func TestKeysAndRetries(t *testing.T) {
	for _, file := range []string{"testdata/keys.yaml", "testdata/retries.yaml"} {
		scenarios, err := scenario.Load(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range scenarios {
			results, err := scenario.Play(t.Context(), scenario.InMemory(), &s)
			if err != nil {
				t.Fatal(err)
			}
			for _, r := range results {
				if r.Failure != "" {
					t.Errorf("%s: step %s: %s %v", s.Name, r.Step, r.Failure, r.Violations)
				}
			}
		}
	}
}

func TestBadRetriesAreRefused(t *testing.T) {
	const manifest = `{"actions": {"send": []}, "tools": {"send": {"uses": [{"action": "send"}]}}}`
	for limits, want := range map[string]string{
		`{"retries": {"send": 1}}`:                        "retries.send: retries apply to an action that calls limits",
		`{"calls": {"send": 0}, "retries": {"send": 1}}`:  "retries.send: retries apply to an action that calls limits",
		`{"calls": {"send": 1}, "retries": {"sned": 1}}`:  "retries.sned: retries apply to an action that calls limits",
		`{"calls": {"send": 1}, "retries": {"send": -1}}`: "retries.send: a count cannot be negative",
	} {
		_, err := checker.ParsePolicy([]byte(manifest), []byte(`{"subject": "alice", "limits": `+limits+`}`))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", limits, err, want)
		}
	}
}
