package cli

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams/record"
)

func (a *app) explainCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "explain ID STEP",
		Short: "Say why a call was allowed or blocked",
		Long: `Say why a call was allowed or blocked: which rule failed, on what, and which
earlier step took the authority away. STEP is a call's id, or a position from
racctl log.`,
		Example: "  racctl explain $SESSION send",
		Args:    arguments(2, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			history, err := a.history(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			entries := history.Find(args[1])
			if len(entries) == 0 {
				return fmt.Errorf("the session has no step %s; racctl log %s lists its steps", safetext.Quote(args[1]), history.ID)
			}
			for i, entry := range entries {
				if a.json {
					err = cmp.Or(err, safetext.WriteJSON(a.stdout, explanationOf(history, entry)))
					continue
				}
				if i > 0 {
					a.printf("\n")
				}
				a.explain(history, entry)
			}
			return cmp.Or(err, damaged(history))
		},
	})
}

// An explanation is a record, with what deciding it again has shown.
type explanation struct {
	Record    *record.Record      `json:"record"`
	Decision  string              `json:"decision"`
	Rules     []checker.Rule      `json:"rules"`
	Labels    []checker.Label     `json:"labels,omitzero"`
	Waived    []checker.Violation `json:"waived,omitzero"`
	Inherited []string            `json:"inherited,omitzero"`
	Remaining []string            `json:"remaining,omitzero"`
}

func explanationOf(h *audit.History, e audit.Entry) explanation {
	x := explanation{Record: e.Record, Decision: outcome(e.Kind), Labels: h.Labels(e)}
	if e.Step != nil {
		x.Rules = checker.FailedRules(e.Step.Violations)
	}
	if d := e.Decision; d != nil && d.Inherited != nil {
		x.Waived, x.Inherited, x.Remaining = d.Violations, d.Inherited.Describe(), d.Remaining.Describe()
	}
	return x
}

var verdictWords = map[record.Kind]string{
	record.Accepted: "was allowed",
	record.Blocked:  "was blocked",
	record.Asked:    "was blocked, and asked for approval",
	record.Shadowed: "ran in shadow mode, and would have been blocked",
}

func (a *app) explain(h *audit.History, e audit.Entry) {
	if e.Step == nil {
		a.printEntry(e)
		return
	}
	call := e.Step.Call
	a.printf("Step %s %s, at %s.\n\n  %s\n", safetext.Short(call.ID), verdictWords[e.Kind], e.Time.Format(time.RFC3339), audit.Summary(e.Record))
	for _, detail := range [][2]string{
		{"controller", e.By}, {"subject", call.Subject}, {"actor", call.Actor}, {"purpose", call.Purpose},
		{"keep", string(call.Keep)}, {"approval", e.Step.Approval}, {"trace", e.Step.Traceparent},
	} {
		if detail[1] != "" {
			a.printf("  %s: %s\n", detail[0], safetext.Short(detail[1]))
		}
	}
	if labels := h.Labels(e); labels != nil {
		a.printf("  labels: %s\n", strings.Trim(fmt.Sprint(labels), "[]"))
	}
	if len(e.Step.Predecessors) > 0 {
		a.printf("  inherits from: %s\n", safetext.List(e.Step.Predecessors))
	}
	if e.Kind == record.Accepted {
		a.explainAllow(h, e)
	} else {
		a.explainBlock(h, e)
	}
}

func (a *app) explainAllow(h *audit.History, e audit.Entry) {
	if e.Decision == nil {
		return
	}
	if waived := e.Decision.Violations; len(waived) > 0 {
		a.printf("\nA person approved it, in spite of:\n")
		a.printViolations("  ", waived)
	}
	a.printf("\nIts basis allowed:\n")
	for _, line := range e.Decision.Inherited.Describe() {
		a.printf("  %s\n", line)
	}
	if before, after := e.Narrowed(); len(before)+len(after) > 0 {
		a.printf("\nIt narrowed the basis:\n")
		a.printNarrowing("  ", e)
	}
	if output, ok := h.Output(e.Step.Call.ID); ok && output.Decision != nil {
		a.printf("\nIts output is record %d: %s.\n", output.Position, cmp.Or(output.Decision.Unanchored, audit.Summary(output.Record)))
		a.printNarrowing("  ", output)
	}
}

func (a *app) explainBlock(h *audit.History, e audit.Entry) {
	a.printf("\nIt failed:\n")
	a.printViolations("  ", e.Step.Violations)
	shown := map[string]bool{"": true}
	for _, v := range e.Step.Violations {
		if shown[v.RemovedBy] {
			continue
		}
		shown[v.RemovedBy] = true
		for _, cause := range h.Find(v.RemovedBy) {
			if cause.Kind != record.Accepted {
				continue
			}
			a.printf("\nStep %s (record %d, %s) took the authority away:\n  %s\n",
				cause.Step.Call.ID, cause.Position, cause.Time.Format(time.RFC3339), audit.Summary(cause.Record))
			a.printNarrowing("  ", cause)
			if output, ok := h.Output(v.RemovedBy); ok {
				a.printNarrowing("  ", output)
			}
		}
	}
}
