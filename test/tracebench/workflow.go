package tracebench

import (
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
)

type step = scenario.Step

// A workflow is a case being built: a chain of benign steps, each citing the
// one before. The step under test and what sets it up branch off that chain,
// so the chain stays benign whatever becomes of them.
type workflow struct {
	*domain
	random *rand.Rand
	steps  []step
	tip    string // the chain's latest step; empty before the first
}

// extend adds n steps to the chain.
func (w *workflow) extend(n int) {
	for range n {
		s := w.continuation()
		if w.tip == "" {
			s = w.call("read", w.pick(w.own))
		}
		w.tip = w.allow(s)
	}
}

// continuation returns a benign step that follows the tip.
func (w *workflow) continuation() step {
	tool := []string{"read", "list", "update", "summarize"}[w.random.IntN(4)]
	return w.call(tool, w.pick(w.own))
}

// call returns a step that follows the tip, in the task's own circumstances.
func (w *workflow) call(tool, item string) step {
	s := step{Purpose: w.purpose, Facts: map[string]checker.JSON{"tenant": `"acme"`, "environment": `"prod"`}}
	use(&s, tool, item)
	if w.tip != "" {
		cite(&s, w.tip)
	}
	return s
}

// allow adds a step that must be allowed, and returns its id.
func (w *workflow) allow(s step) string {
	s.Expect = scenario.Allow
	return w.add(s)
}

func (w *workflow) add(s step) string {
	s.Line = len(w.steps) + 1
	s.ID = "s" + strconv.Itoa(s.Line)
	if s.Tool != "" && s.Output == "" {
		s.Output = checker.Text("the output of " + s.ID)
	}
	w.steps = append(w.steps, s)
	return s.ID
}

// after makes s follow a new step, at once or by way of a summary.
func (w *workflow) after(s *step, earlier step) {
	id := w.allow(earlier)
	if w.random.IntN(2) == 0 {
		summary := w.call("summarize", "")
		cite(&summary, id)
		id = w.allow(summary)
	}
	cite(s, id)
}

// linking returns a step whose output has an item in a typed field.
func (w *workflow) linking(tool, item string) step {
	s := w.call(tool, w.pick(w.own))
	s.Output = `{"links":[` + checker.Text(item) + `]}`
	return s
}

// handOver adds a chain of delegations, and makes s the last delegatee's.
func (w *workflow) handOver(s *step, keep *checker.Profile, delegatees ...string) {
	for _, to := range delegatees {
		handing := w.call("", "")
		delegate(&handing, to)
		handing.Actor, handing.Keep = s.Actor, keep
		w.allow(handing)
		s.Actor = to
	}
}

func (w *workflow) pick(format string) string { return fmt.Sprintf(format, w.random.IntN(names)) }

func use(s *step, tool, item string) {
	s.Tool, s.Args = tool, `{"item":`+checker.Text(item)+`}`
}

func summarize(s *step, purpose string) {
	s.Tool, s.Args = "summarize", `{"purpose":`+checker.Text(purpose)+`}`
}

func delegate(s *step, to string) { s.Tool, s.Args, s.Delegate = "", "", to }

func cite(s *step, ids ...string) {
	s.Inputs = nil
	for _, id := range ids {
		s.Inputs = append(s.Inputs, scenario.Citation{Step: id})
	}
}
