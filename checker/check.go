package checker

import (
	"fmt"
	"slices"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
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

	violations []Violation
	final      bool // no approval can admit the call
}

func (l *Lineage) newCheck(e *Event) check {
	c := check{Event: e, lineage: l, by: actor{inherited: l.policy.root, bound: l.policy.root}}
	if by := l.actors[e.actor]; by != nil {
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
	c.eventOK()
	predecessors, inherited := c.resolveLineage()
	c.basis = inherited.meet(c.by.bound)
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
		bound = successor.meet(c.by.bound)
	}
	bound = bound.tighten(narrowing{e.keep, &e.deed, "its keep"})
	c.tightenOK(bound)

	return Verdict{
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
	}
}

// tighten adds the profiles that accepting the event brings.
func (c *check) tighten(b *Basis) *Basis {
	if c.tool != nil {
		b = b.tighten(narrowing{c.tool.keep, &c.deed, "the tool's keep"})
	}
	for i := range c.policy.after {
		if rule := &c.policy.after[i]; rule.matches(c.Event) {
			b = b.tighten(narrowing{rule.keep, &c.deed, "an after rule of the grant"})
		}
	}
	for _, pin := range c.policy.pins {
		if value := c.fact(pin.fact); c.basis.allowsFact(pin.fact, value) {
			b = b.tighten(narrowing{pin.keep[value], &c.deed, "the grant's pin"})
		}
	}
	return b
}

func (rule *afterRule) matches(e *Event) bool {
	for i := range e.accesses {
		a := &e.accesses[i]
		if rule.actions != nil && !rule.actions[a.action] {
			continue
		}
		if rule.resources == nil ||
			a.hasResource() && slices.ContainsFunc(rule.resources, func(p resource.Pattern) bool { return p.Touches(&a.resource) }) {
			return true
		}
	}
	return rule.onDelegation && e.isDelegation()
}

func (c *check) fail(rule Rule, field, format string, args ...any) {
	c.report(Violation{Rule: rule, Field: field, Evidence: fmt.Sprintf(format, args...)})
}

// failBecause is fail for authority that n, if it is not nil, took away.
func (c *check) failBecause(n *narrowing, rule Rule, field, format string, args ...any) {
	v := Violation{Rule: rule, Field: field, Evidence: fmt.Sprintf(format, args...)}
	if n != nil {
		v.Evidence, v.RemovedBy = v.Evidence+": "+n.String(), n.by.id
	}
	c.report(v)
}

// report relies on the rules being checked one after another.
func (c *check) report(v Violation) {
	full := len(c.violations) >= maxViolationsPerRule && c.violations[len(c.violations)-maxViolationsPerRule].Rule == v.Rule
	if !full && !slices.Contains(c.violations, v) {
		c.violations = append(c.violations, v)
	}
}

func (c *check) actionName(l label) string { return safetext.Quote(c.policy.labels[l]) }
