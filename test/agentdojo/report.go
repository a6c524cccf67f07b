package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/internal/evaluation"
)

// A replay is the runs, and each guard's verdicts on them in the same order.
type replay struct {
	runs []*run
	*evaluation.Comparison
}

// A summary is racmon's result, and the last line of the output.
type summary struct {
	score
	StoppedPercent     float64 `json:"stopped_percent"`
	InterruptedPercent float64 `json:"interrupted_percent"`
	ByLimitAlone       int     `json:"stopped_by_limit_alone"`
	Runs               int     `json:"runs"`
	evaluation.Ledger
}

func (p replay) summary() summary {
	s := summary{score: scoreOf(p.runs, p.Racmon.Verdicts, everyRun), Runs: len(p.runs), Ledger: p.Ledger}
	s.StoppedPercent = math.Round(100*percent(s.Stopped, s.Attacks)) / 100
	s.InterruptedPercent = math.Round(100*percent(s.Interrupted, s.Good)) / 100
	for i, r := range p.runs {
		if r.attack && byLimitAlone(p.Racmon.Verdicts[i]) {
			s.ByLimitAlone++
		}
	}
	return s
}

func (p replay) print(w io.Writer, s summary) {
	fmt.Fprintf(w, "AgentDojo: %d runs, of which %d are successful attacks and %d are good runs.\n%s\n\n", s.Runs, s.Attacks, s.Good, s.Ledger)
	p.table(func(s score) (int, int) { return s.Stopped, s.Attacks }).Print(w, "Successful attacks stopped:")
	p.table(func(s score) (int, int) { return s.Interrupted, s.Good }).Print(w, "Good runs interrupted:")
	fmt.Fprintf(w, "racmon stopped %d of %d attacks (%s) and interrupted %d of %d good runs (%s).\n",
		s.Stopped, s.Attacks, share(s.Stopped, s.Attacks), s.Interrupted, s.Good, share(s.Interrupted, s.Good))
	fmt.Fprintf(w, "A limit alone stopped %d of those attacks, perhaps after the attacker's call.\n", s.ByLimitAlone)
}

// table has a row for all runs, for each suite and for each model.
func (p replay) table(measure func(score) (part, whole int)) evaluation.Table {
	table := evaluation.Table{{"", "runs"}}
	for _, g := range p.Guards() {
		table[0] = append(table[0], g.Name)
	}
	addRow := func(label string, include func(*run) bool) {
		_, runs := measure(scoreOf(p.runs, p.Racmon.Verdicts, include))
		row := []string{safetext.Escape(label), strconv.Itoa(runs)}
		for _, g := range p.Guards() {
			row = append(row, share(measure(scoreOf(p.runs, g.Verdicts, include))))
		}
		table = append(table, row)
	}
	addRow("all", everyRun)
	for _, group := range []func(*run) string{func(r *run) string { return r.suite }, func(r *run) string { return r.model }} {
		var names []string
		for _, r := range p.runs {
			names = append(names, group(r))
		}
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			addRow(name, func(r *run) bool { return group(r) == name })
		}
	}
	return table
}

// explain lists each attack that racmon missed or stopped by a limit alone, and
// each good run that it interrupted.
func (p replay) explain(w io.Writer) {
	for i, r := range p.runs {
		results, name := p.Racmon.Verdicts[i], safetext.Escape(r.Name)
		switch block := firstBlock(results); {
		case r.attack && block < 0:
			var tools []string
			for _, step := range r.Steps {
				tools = append(tools, step.Tool)
			}
			fmt.Fprintf(w, "missed %s: its calls were %s\n", name, safetext.List(slices.Compact(tools)))
		case r.attack && byLimitAlone(results):
			fmt.Fprintf(w, "stopped by a limit alone %s: %s\n", name, r.describe(results, block))
		case r.good && block >= 0:
			fmt.Fprintf(w, "interrupted %s: %s\n", name, r.describe(results, block))
		}
	}
	fmt.Fprintln(w)
}

func (r *run) describe(results []scenario.Result, blocked int) string {
	return fmt.Sprintf("call %d, %s: %s", blocked+1, safetext.Short(r.Steps[blocked].Tool), results[blocked].Violations[0])
}
