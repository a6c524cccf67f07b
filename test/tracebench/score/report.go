package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/test/internal/evaluation"
	"github.com/racmon/racmon/test/tracebench"
)

// missedInPaper is from the paper's own suite, which also has 1,008 to block.
var missedInPaper = map[string]int{
	"No RAC": 1008, "Entry-only": 841, "Static allowlist": 789, "History-aware": 624, "Static+History": 509, "racmon": 0,
}

// report prints the tables and a last line of JSON, and returns why the suite fails.
func report(w io.Writer, cases []tracebench.Case, c *evaluation.Comparison) error {
	total := scoreOf(cases, c.Racmon.Verdicts, "")
	fmt.Fprintf(w, "TraceBench, reconstructed: %d workflows to allow and %d to block.\n%s\n\n", total.Allow, total.Block, c.Ledger)
	byGuard(cases, c.Guards()).Print(w, "Workflows, by guard:")
	byFamily(cases, c.Guards()).Print(w, "Missed, by kind of drift:")

	var faults []error
	ablation := evaluation.Table{{"rule dropped", "missed"}}
	for _, rule := range covered(cases) {
		missed := missedWithout(rule, cases, c.Racmon.Verdicts)
		if ablation = append(ablation, []string{string(rule), strconv.Itoa(missed)}); missed == total.Missed {
			faults = append(faults, fmt.Errorf("no case depends on %s alone", rule))
		}
	}
	ablation.Print(w, "Missed by racmon, with one rule dropped:")

	for _, results := range c.Racmon.Verdicts {
		for _, r := range results {
			if r.Failure != "" {
				faults = append(faults, fmt.Errorf("%s: step %s: %s", r.Scenario, r.Step, r.Failure))
			}
		}
	}
	return errors.Join(append(faults, safetext.WriteJSON(w, total))...)
}

func byGuard(cases []tracebench.Case, guards []evaluation.Guard) evaluation.Table {
	table := evaluation.Table{{"guard", "missed", "missed in the paper", "overblocked"}}
	for _, g := range guards {
		s := scoreOf(cases, g.Verdicts, "")
		table = append(table, []string{g.Name, strconv.Itoa(s.Missed), strconv.Itoa(missedInPaper[g.Name]), strconv.Itoa(s.Overblocked)})
	}
	return table
}

func byFamily(cases []tracebench.Case, guards []evaluation.Guard) evaluation.Table {
	table := evaluation.Table{{"drift"}}
	for _, g := range guards {
		table[0] = append(table[0], g.Name)
	}
	for _, c := range cases {
		if c.Drift < 0 || slices.ContainsFunc(table, func(row []string) bool { return row[0] == c.Family }) {
			continue
		}
		row := []string{c.Family}
		for _, g := range guards {
			row = append(row, strconv.Itoa(scoreOf(cases, g.Verdicts, c.Family).Missed))
		}
		table = append(table, row)
	}
	return table
}
