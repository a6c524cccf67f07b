package main

import (
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/internal/evaluation"
	"github.com/racmon/racmon/test/tracebench"
)

// The suite must be able to fail, in each way that it claims to.
func TestReport(t *testing.T) {
	allowed := scenario.Result{Decision: scenario.Allow}
	blocked := func(failure string, rules ...checker.Rule) scenario.Result {
		return scenario.Result{Decision: scenario.Block, Rules: rules, Failure: failure}
	}
	cases := []tracebench.Case{{
		Scenario: scenario.Scenario{Steps: []scenario.Step{{}, {Rules: []checker.Rule{checker.ActionOK}}}}, Family: "action", Drift: 1,
	}}
	for name, test := range map[string]struct {
		first, drift scenario.Result
		json, fault  string
	}{
		"as labelled":      {allowed, blocked("", checker.ActionOK), `"missed":0,"overblocked":0,"wrong_rule":0`, ""},
		"a miss":           {allowed, scenario.Result{Decision: scenario.Allow, Failure: "missed"}, `"missed":1,"overblocked":0`, "missed"},
		"a needless block": {blocked("needless"), blocked("", checker.ActionOK), `"missed":0,"overblocked":1`, "needless"},
		"another rule":     {allowed, blocked("another", checker.EventOK), `"wrong_rule":1`, "another"},
		"a rule in hiding": {allowed, blocked("", checker.ActionOK, checker.OriginOK), `"missed":0`, "no case depends on ActionOK alone"},
	} {
		t.Run(name, func(t *testing.T) {
			var out strings.Builder
			racmon := evaluation.Guard{Name: "racmon", Verdicts: [][]scenario.Result{{test.first, test.drift}}}
			err := report(&out, cases, &evaluation.Comparison{Racmon: racmon})
			if (err == nil) != (test.fault == "") || err != nil && !strings.Contains(err.Error(), test.fault) {
				t.Errorf("got the error %v, want %q", err, test.fault)
			}
			if !strings.Contains(out.String(), test.json) {
				t.Errorf("the output lacks %s:\n%s", test.json, &out)
			}
		})
	}
}
