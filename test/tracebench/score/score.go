package main

import (
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/tracebench"
)

// A score counts workflows.
type score struct {
	Allow int `json:"allow"`
	Block int `json:"block"`
	// Missed had their drift allowed, and Overblocked had any other step blocked.
	Missed      int `json:"missed"`
	Overblocked int `json:"overblocked"`
	// WrongRule had their drift blocked, but not by every intended rule.
	WrongRule int `json:"wrong_rule"`
}

// scoreOf scores the cases of one family, or all if that is empty.
func scoreOf(cases []tracebench.Case, verdicts [][]scenario.Result, family string) (s score) {
	for i, c := range cases {
		if family != "" && c.Family != family {
			continue
		}
		for step, r := range verdicts[i] {
			if step != c.Drift && r.Decision == scenario.Block {
				s.Overblocked++
				break
			}
		}
		if c.Drift < 0 {
			s.Allow++
			continue
		}
		s.Block++
		if r := verdicts[i][c.Drift]; r.Decision == scenario.Allow {
			s.Missed++
		} else if r.Failure != "" {
			s.WrongRule++
		}
	}
	return s
}

// covered returns the rules that some case is meant to break.
func covered(cases []tracebench.Case) (rules []checker.Rule) {
	for _, c := range cases {
		for _, step := range c.Steps {
			for _, rule := range step.Rules {
				if !slices.Contains(rules, rule) {
					rules = append(rules, rule)
				}
			}
		}
	}
	return rules
}

// missedWithout counts the misses of a checker that lacks one rule. No such
// checker is needed: a verdict lists every rule that failed, so it would allow
// just the drifts that failed no other, and would agree on all steps before them.
func missedWithout(rule checker.Rule, cases []tracebench.Case, verdicts [][]scenario.Result) (missed int) {
	for i, c := range cases {
		if c.Drift >= 0 && !slices.ContainsFunc(verdicts[i][c.Drift].Rules, func(r checker.Rule) bool { return r != rule }) {
			missed++
		}
	}
	return missed
}
