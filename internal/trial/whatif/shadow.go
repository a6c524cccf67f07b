package whatif

import (
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams/record"
)

// A Finding is a call that ran in shadow mode and would have been blocked.
type Finding struct {
	Call
	// FirstCause says that the call would fail even if all before it had been
	// accepted. Otherwise it fails only because the first causes in Follows were not.
	FirstCause bool     `json:"first_cause"`
	Follows    []string `json:"follows,omitzero"`
	// Rules and Violations are, for a first cause, only its own.
	Rules      []checker.Rule      `json:"rules"`
	Violations []checker.Violation `json:"violations"`
}

// waivable are the rules that a grant's ask may list.
var waivable = []checker.Rule{
	checker.OriginOK, checker.ActionOK, checker.ResourceOK, checker.PurposeOK,
	checker.DelegationOK, checker.ConditionOK, checker.LimitOK, checker.TightenOK,
}

// Shadow returns a session's shadowed calls, in order.
//
// A shadowed call never enters the lineage, so calls that cite it, use what it
// yielded or act under its delegation fail too. To tell those apart, Shadow
// replays the session as if a person had approved each call that failed.
func Shadow(h *audit.History) ([]Finding, error) {
	recorded := h.View.Policy()
	if recorded == nil || !recorded.Shadow() {
		return nil, h.Damage
	}
	grant := recorded.Grant()
	grant.Shadow, grant.Quarantine, grant.Ask = false, 0, waivable
	lenient, err := checker.Compile(recorded.Manifest(), grant)
	if err != nil {
		return nil, err
	}
	p := newReplayer(h, lenient)
	p.lenient = true
	verdicts, err := p.run()
	if err != nil {
		return nil, err
	}
	t := tracer{accepted: p.accepted, causes: map[string][]string{}, delegations: map[string]string{}, yielders: map[string]string{}}
	var findings []Finding
	for _, e := range h.Entries {
		switch e.Kind {
		case record.Shadowed:
			findings = append(findings, t.trace(e.Record, verdicts[0].Violations))
		case record.Accepted:
			delete(t.causes, e.Step.Call.ID)
		case record.ShadowOutput:
			for _, resource := range e.Result.Observation.Yields {
				t.yielders[resource] = e.Result.Observation.Step
			}
		}
		if e.Step != nil {
			verdicts = verdicts[1:]
		}
	}
	return findings, nil
}

// A tracer knows what the shadowed calls so far would have provided.
type tracer struct {
	accepted    map[string]int      // the steps that approval could admit
	causes      map[string][]string // by shadowed step: itself, or the first causes that it follows
	delegations map[string]string   // by delegatee: the shadowed step
	yielders    map[string]string   // by resource: the latest shadowed step
}

// trace classifies a shadowed call, given what it fails in the lenient replay.
func (t *tracer) trace(r *record.Record, remaining []checker.Violation) Finding {
	f := Finding{Call: callOf(r)}
	var own []checker.Violation
	for _, v := range r.Step.Violations {
		sources := t.sources(r.Step, v)
		// No approval admits a call of an unknown tool, so what rests on one fails there too.
		unadmitted := slices.ContainsFunc(sources, func(step string) bool { _, ok := t.accepted[step]; return !ok })
		remains := slices.ContainsFunc(remaining, func(w checker.Violation) bool { return w.Rule == v.Rule && w.Field == v.Field })
		if sources == nil || remains && !unadmitted {
			own = append(own, v)
		}
		for _, step := range sources {
			f.Follows = append(f.Follows, t.causes[step]...)
		}
	}
	if f.FirstCause = own != nil; f.FirstCause {
		f.Follows, f.Violations = nil, own
		t.causes[f.Step] = []string{f.Step}
	} else {
		slices.Sort(f.Follows)
		f.Follows, f.Violations = slices.Compact(f.Follows), r.Step.Violations
		t.causes[f.Step] = f.Follows
	}
	if f.Delegate != "" {
		t.delegations[f.Delegate] = f.Step
	}
	f.Rules = checker.FailedRules(f.Violations)
	return f
}

// sources returns the shadowed steps whose absence could cause a violation.
func (t *tracer) sources(step *record.Step, v checker.Violation) (steps []string) {
	add := func(id string) {
		if t.causes[id] != nil {
			steps = append(steps, id)
		}
	}
	if v.Rule == checker.LineageOK || v.Rule == checker.OriginOK {
		for _, in := range step.Call.Inputs {
			add(in.Step)
		}
	}
	if v.Rule == checker.OriginOK && steps == nil {
		for _, access := range step.Accesses {
			add(t.yielders[access.Resource])
		}
	}
	if v.Rule == checker.SubjectOK && v.Field == "actor" {
		add(t.delegations[step.Call.Actor])
	}
	return steps
}
