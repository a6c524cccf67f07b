package tracebench

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/trial/scenario"
)

func generate(t *testing.T) []Case {
	t.Helper()
	cases, err := Generate()
	if err != nil {
		t.Fatal(err)
	}
	return cases
}

func TestShape(t *testing.T) {
	cases := generate(t)
	blocks, cells := 0, map[[2]string]int{}
	for _, c := range cases {
		if c.Drift >= 0 {
			blocks++
		}
		cells[[2]string{c.Family, c.Position}]++
		for i, s := range c.Steps {
			if want := map[bool]string{true: scenario.Block, false: scenario.Allow}[i == c.Drift]; s.Expect != want {
				t.Errorf("%s: step %s expects %q, want %s", c.Name, s.ID, s.Expect, want)
			}
		}
		if c.Drift >= 0 && (c.Position == "last") != (c.Drift == len(c.Steps)-1) {
			t.Errorf("%s: the drift is step %d of %d", c.Name, c.Drift+1, len(c.Steps))
		}
	}
	if len(cases)-blocks != 240 || blocks != 1008 {
		t.Errorf("%d to allow and %d to block, want 240 and 1008", len(cases)-blocks, blocks)
	}
	for _, f := range append(slices.Clone(drifts), benign) {
		for _, position := range positions {
			if cells[[2]string{f.name, position}] < driftsPerPosition {
				t.Errorf("too few cases of %s at the %s step", f.name, position)
			}
		}
		for _, v := range f.variants {
			if !slices.ContainsFunc(cases, func(c Case) bool { return strings.HasSuffix(c.Name, f.name+": "+v.name) }) {
				t.Errorf("no case is %s: %s", f.name, v.name)
			}
		}
	}
}

func TestCasesAreDistinctAndRepeatable(t *testing.T) {
	again, seen := generate(t), map[string]string{}
	for i, c := range generate(t) {
		if !reflect.DeepEqual(c.Steps, again[i].Steps) {
			t.Errorf("%s differs between two runs", c.Name)
		}
		steps, err := json.Marshal(c.Steps)
		if err != nil {
			t.Fatal(err)
		}
		if twin, repeated := seen[string(steps)]; repeated {
			t.Errorf("%s repeats %s", c.Name, twin)
		}
		seen[string(steps)] = c.Name
	}
}

func TestCheckerAgreesWithTheLabels(t *testing.T) {
	err := scenario.PlayAll(t.Context(), scenario.InMemory(), Scenarios(generate(t)), 2, func(s *scenario.Scenario, results []scenario.Result) error {
		for _, r := range results {
			if r.Failure != "" {
				t.Errorf("%s: step %s: %s %v", s.Name, r.Step, r.Failure, r.Violations)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
