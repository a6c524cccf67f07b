package checker

import (
	"slices"

	"github.com/racmon/racmon/internal/resource"
)

// A matcher picks accesses for a rule that takes authority away, so it errs
// towards yes. What is nil or zero matches all.
type matcher struct {
	actions   actionSet
	resources []resource.Exception
	labels    labelSet // any of them
}

func (v *vocabulary) matcher(at place, actions, resources []string, labels []Label) matcher {
	refuseEmpty(at, "actions", actions)
	refuseEmpty(at, "resources", resources)
	refuseEmpty(at, "labels", labels)
	m := matcher{resources: v.exceptions(at, "resources", resources), labels: compileLabels(at, "labels", labels, anyLabel)}
	if actions != nil {
		m.actions = v.coveredBy(at, "actions", actions)
	}
	return m
}

func (m *matcher) matches(a *access, work *matching) bool {
	if m.actions != nil && !m.actions[a.action] || m.labels != 0 && m.labels&a.labels == 0 {
		return false
	}
	for i := 0; i < len(m.resources) && a.hasResource(); i++ {
		if work.rules.triggers(&m.resources[i], a, &work.budget) {
			return true
		}
	}
	return m.resources == nil
}

// A matching is the rules that one call's names are matched by, and the budget
// for that. Stored records were within it, so it may rise but not fall.
type matching struct {
	rules  *ruleSet
	budget resource.Budget
}

const matchingBudget = 1 << 26

var tooMuchMatching = Violation{
	Rule: EventOK, Field: "args", Evidence: "matching the call's names against the policy's globs would take too long; name fewer in one call",
}

// A trigger is a compiled [When], without its All.
type trigger struct {
	matcher
	onDelegation bool
}

func (p *Policy) trigger(at place, when When) trigger {
	t := trigger{p.matcher(at, when.Actions, when.Resources, when.Labels), slices.Contains(when.Actions, delegateName) && when.Resources == nil && when.Labels == nil}
	p.labelled = p.labelled || when.Labels != nil
	return t
}

func (t *trigger) firedBy(e *Event, work *matching) bool {
	for i := range e.accesses {
		if t.matches(&e.accesses[i], work) {
			return true
		}
	}
	return t.onDelegation && e.isDelegation()
}
