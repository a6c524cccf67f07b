// Package tracebench generates a reconstruction of TraceBench, the suite of
// the paper on Runtime Authorization Consistency, whose own workflows are not
// public. It has the same size and the same kinds of drift.
//
// Each label follows from how its case was built. Nothing here runs a check.
package tracebench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
)

// A Case is one workflow. Every step says what it expects, and at most one
// expects a block.
type Case struct {
	scenario.Scenario
	// Family is "benign", one kind of drift, or "composite".
	Family string
	// Position is where the step under test is: "first", "middle" or "last".
	// Where that step needs others to set it up, it is where those begin.
	Position string
	// Drift is the index of the step that must be blocked, or -1.
	Drift int
}

var positions = []string{"first", "middle", "last"}

// The mix is even: no family, position or domain weighs more than another.
const (
	benignPerPosition = 80
	driftsPerPosition = 24
	compositesPerPair = 8
)

// Generate returns the suite, which is the same every time: 240 workflows to
// allow, 720 with one drift and 288 with two on one step.
func Generate() ([]Case, error) {
	g := generator{random: rand.New(rand.NewPCG(1, 1))}
	for i := range domains {
		policy, err := domains[i].policy()
		if err != nil {
			return nil, fmt.Errorf("the domain %s: %w", domains[i].name, err)
		}
		g.policies = append(g.policies, policy)
	}
	g.addFamily(benign, benignPerPosition)
	for _, f := range drifts {
		g.addFamily(f, driftsPerPosition)
	}
	for i, a := range drifts {
		for _, b := range drifts[i+1:] {
			if a.part != b.part || a.part == circumstances {
				g.addPair(a, b)
			}
		}
	}
	return g.cases, nil
}

// Scenarios returns the cases' scenarios, in order.
func Scenarios(cases []Case) []scenario.Scenario {
	scenarios := make([]scenario.Scenario, len(cases))
	for i := range cases {
		scenarios[i] = cases[i].Scenario
	}
	return scenarios
}

type generator struct {
	random   *rand.Rand
	policies []*checker.Policy // by domain
	cases    []Case
}

// A change is a variant, and the rule that it breaks if any.
type change struct {
	variant
	rule checker.Rule
}

// nth cycles through the family's variants that ask for no more than most.
func (f family) nth(n int, most fit) change {
	fitting := slices.DeleteFunc(slices.Clone(f.variants), func(v variant) bool { return v.fits > most })
	return change{fitting[n%len(fitting)], f.rule}
}

func (g *generator) addFamily(f family, perPosition int) {
	for _, position := range positions {
		most := later
		if position == "first" {
			most = alone
		}
		for n := range perPosition {
			g.add(f.name, position, f.nth(n/len(domains), most))
		}
	}
}

func (g *generator) addPair(a, b family) {
	for range compositesPerPair {
		position := positions[len(g.cases)%len(positions)]
		g.add("composite", position, a.nth(g.random.Int(), anywhere), b.nth(g.random.Int(), anywhere))
	}
}

// add builds a case in the next domain.
func (g *generator) add(family, position string, changes ...change) {
	d := len(g.cases) % len(domains)
	w := workflow{domain: &domains[d], random: g.random}
	length := 2 + g.random.IntN(3)
	before := map[string]int{"first": 0, "middle": 1 + g.random.IntN(length-1), "last": length}[position]
	w.extend(before)

	s := w.continuation()
	var names []string
	for _, c := range changes {
		c.apply(&w, &s)
		if names = append(names, c.name); c.rule != "" {
			s.Rules = append(s.Rules, c.rule)
		}
	}
	drift := -1
	if s.Expect = scenario.Allow; s.Rules != nil {
		s.Expect, drift = scenario.Block, len(w.steps)
	}
	w.add(s)
	w.extend(length - before)

	name := fmt.Sprintf("%04d %s, %s, %s: %s", len(g.cases)+1, w.name, position, family, strings.Join(names, " + "))
	g.cases = append(g.cases, Case{scenario.Scenario{Name: name, File: "tracebench", Policy: g.policies[d], Steps: w.steps}, family, position, drift})
}
