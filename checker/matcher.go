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

func (m *matcher) matches(e *Event, a *access) bool {
	if m.actions != nil && !m.actions[a.action] || m.labels != 0 && m.labels&a.labels == 0 {
		return false
	}
	for i := 0; i < len(m.resources) && a.hasResource(); i++ {
		if e.rules.triggers(&m.resources[i], a) {
			return true
		}
	}
	return m.resources == nil
}

func (m *matcher) globs() int { return countGlobs(m.resources) }

func countGlobs(exceptions []resource.Exception) (n int) {
	for i := range exceptions {
		if exceptions[i].IsGlob() {
			n++
		}
	}
	return n
}

// maxGlobWork bounds the bytes of a call's names times the globs that they meet.
const maxGlobWork = 1 << 28

// affords reports whether matching so many globs is within the budget.
func (e *Event) affords(globs int) bool { return e.readingBytes*globs <= maxGlobWork }

const tooManyGlobs = "matching the call's names against the policy's globs would take too long; name fewer in one call"

// A trigger is a compiled [When], without its All.
type trigger struct {
	matcher
	onDelegation bool
}

func (p *Policy) trigger(at place, when When) trigger {
	t := trigger{p.matcher(at, when.Actions, when.Resources, when.Labels), slices.Contains(when.Actions, delegateName) && when.Resources == nil && when.Labels == nil}
	p.globs, p.labelled = p.globs+t.globs(), p.labelled || when.Labels != nil
	return t
}

func (t *trigger) firedBy(e *Event) bool {
	for i := range e.accesses {
		if t.matches(e, &e.accesses[i]) {
			return true
		}
	}
	return t.onDelegation && e.isDelegation()
}
