package checker

import (
	"fmt"
	"slices"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
)

const maxViolationsPerRule = 8

// A check is the working state of one call of [Lineage.Check].
type check struct {
	*Event
	lineage *Lineage
	now     time.Time
	by      actor
	inputs  []*step
	basis   *Basis // what the actor may do
	work    matching

	violations []Violation
	failures   []failure // all of them, if the grant asks
	final      bool      // no approval can admit the call
}

func (l *Lineage) newCheck(e *Event) check {
	c := check{Event: e, lineage: l, work: e.work, by: actor{inherited: l.policy.root, bound: l.policy.root}}
	if by := l.actor(e.actor); by != nil {
		c.by = *by
	}
	return c
}

// Check decides an event at the time now. It changes nothing.
func (l *Lineage) Check(e *Event, now time.Time) Verdict {
	if e.policy != l.policy {
		return Verdict{Violations: []Violation{{Rule: EventOK, Field: "tool", Evidence: "the event was constructed under another policy"}}}
	}
	c := l.newCheck(e)
	c.now = now
	c.localAllow()
	predecessors, inherited := c.resolveLineage()
	c.basis = inherited.meet(c.bound())
	c.eventOK()
	c.lineageOK(predecessors)
	c.originOK()
	c.subjectOK()
	c.actionOK()
	c.resourceOK()
	c.purposeOK()
	c.delegationOK()
	c.conditionOK()
	c.limitOK()

	successor, bound := c.tighten(inherited), c.basis
	if successor != inherited {
		bound = successor.meet(c.bound())
	}
	bound = bound.tighten(c.brings(e.keep, "its keep"))
	c.tightenOK(bound)
	if c.work.budget.Spent() {
		c.violations = []Violation{tooMuchMatching}
	}

	v := Verdict{
		Violations:   c.violations,
		Predecessors: predecessors,
		Inherited:    c.basis,
		Remaining:    bound,
		Successor:    successor,
		allowed:      len(c.violations) == 0,
		askable:      len(c.violations) > 0 && !c.final && failsOnly(c.violations, l.policy.ask),
		lineage:      l,
		version:      l.version,
		event:        e,
		takes:        successor.losses > inherited.losses || e.narrows,
	}
	if v.askable {
		c.work.budget = matchingBudget
		v.grounds = c.grounds()
	}
	return v
}

// bound is what binds the actor, whatever it inherits.
func (c *check) bound() *Basis { return c.by.bound.meet(c.lineage.narrowed) }

func (c *check) brings(keep *profile, cause string) narrowing {
	return narrowing{keep: keep, by: &c.deed, cause: cause}
}

// tighten adds the profiles that accepting the event brings.
func (c *check) tighten(b *Basis) *Basis {
	if c.tool != nil {
		b = b.tighten(c.brings(c.tool.keep, "the tool's keep"))
	}
	if c.narrows {
		b = b.tighten(c.brings(c.keep, "its keep"))
	}
	for i := range c.policy.after {
		rule := &c.policy.after[i]
		if b.happened&rule.term != 0 || !rule.firedBy(c.Event, &c.work) {
			continue
		}
		n := c.brings(rule.keep, "an after rule of the grant")
		if rule.term != 0 {
			n.keep, n.term = nil, rule
		}
		b = b.tighten(n)
	}
	for _, pin := range c.policy.pins {
		if value := c.fact(pin.fact); c.basis.allowsFact(pin.fact, value) {
			b = b.tighten(c.brings(pin.keep[value], "the grant's pin"))
		}
	}
	return b
}

func (c *check) fail(rule Rule, field, format string, args ...any) {
	c.failBecause(nil, rule, field, "", format, args...)
}

// failBecause is fail for authority that n, if it is not nil, took away. An
// approval holds for as long as the field has that value.
func (c *check) failBecause(n *narrowing, rule Rule, field, value, format string, args ...any) {
	c.note(failure{rule: rule, detail: string(appendStrings(nil, field, value))})
	c.report(n.explain(Violation{Rule: rule, Field: field, Evidence: fmt.Sprintf(format, args...)}))
}

// failAccess is failBecause for one access.
func (c *check) failAccess(a *access, n *narrowing, rule Rule, format string, args ...any) {
	v := Violation{Rule: rule, Field: a.field(), Evidence: fmt.Sprintf(format, args...)}
	if rule == ActionOK {
		v.Field = "tool"
	}
	c.note(failure{rule: rule, access: a})
	c.report(n.explain(v))
}

func (c *check) note(f failure) {
	if last := len(c.failures) - 1; len(c.policy.ask) > 0 && (last < 0 || c.failures[last] != f) {
		c.failures = append(c.failures, f)
	}
}

func (n *narrowing) explain(v Violation) Violation {
	if n != nil {
		v.Evidence, v.RemovedBy = v.Evidence+": "+n.String(), n.by.id
	}
	return v
}

// report relies on the rules being checked one after another.
func (c *check) report(v Violation) {
	full := len(c.violations) >= maxViolationsPerRule && c.violations[len(c.violations)-maxViolationsPerRule].Rule == v.Rule
	if !full && !slices.Contains(c.violations, v) {
		c.violations = append(c.violations, v)
	}
}

func (c *check) actionName(l actionID) string { return safetext.Quote(c.policy.actionNames[l]) }
