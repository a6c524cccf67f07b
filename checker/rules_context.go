package checker

import (
	"slices"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
)

// This file has the rules on who makes a call, why and when.

func (c *check) localAllow() {
	if c.call.LocalDeny {
		c.fail(LocalAllow, "local", "the controller's own access control denied the call")
	}
}

func (c *check) eventOK() {
	for _, fault := range c.faults {
		c.report(fault)
	}
}

func (c *check) subjectOK() {
	if c.subject != c.policy.subject {
		c.fail(SubjectOK, "subject", "the call is for %s, but the grant is for %s", safetext.Quote(c.subject), safetext.Quote(c.policy.subject))
	}
	if c.actor != c.subject && c.lineage.actor(c.actor) == nil {
		c.fail(SubjectOK, "actor", "%s is neither the grant's subject nor an accepted delegatee", safetext.Quote(c.actor))
	}
}

func (c *check) purposeOK() {
	for _, p := range c.purposes {
		switch {
		case slices.Contains(c.basis.purposes, p.token):
		case !slices.Contains(c.policy.root.purposes, p.token):
			c.failBecause(nil, PurposeOK, p.field, p.token, "the purpose %s is not one of the grant's: %s", safetext.Quote(p.token), safetext.List(c.policy.root.purposes))
		default:
			n := c.basis.blame(func(n narrowing) bool { return n.keep.purposes != nil && !slices.Contains(n.keep.purposes, p.token) })
			c.failBecause(n, PurposeOK, p.field, p.token, "the purpose %s is no longer permitted", safetext.Quote(p.token))
		}
	}
}

func (c *check) delegationOK() {
	to := c.call.Delegate
	fail := func(format string, args ...any) { c.failBecause(nil, DelegationOK, "delegate", to, format, args...) }
	switch {
	case !c.isDelegation():
	case c.lineage.actor(to) != nil:
		// A second delegation would replace the keeps of the first.
		c.final = true
		fail("%s is the subject, or already holds a delegation", safetext.Quote(to))
	case len(c.policy.delegatees) == 0 && !c.policy.anyDelegatee:
		fail("the grant allows no delegation")
	case !slices.Contains(c.policy.delegatees, to) && !c.policy.anyDelegatee:
		fail("%s is not one of the grant's delegatees: %s", safetext.Quote(to), safetext.List(c.policy.delegatees))
	case c.by.depth >= c.policy.maxDepth:
		fail("the delegation would be at depth %d, and the grant allows %d", c.by.depth+1, c.policy.maxDepth)
	}
}

func (c *check) conditionOK() {
	if !c.basis.window.contains(c.now) {
		var n *narrowing
		if c.policy.root.window.contains(c.now) {
			n = c.basis.blame(func(n narrowing) bool { return !n.keep.window.contains(c.now) })
		}
		c.failBecause(n, ConditionOK, "time", "", "it is %s, and calls are permitted %s", c.now.UTC().Format(time.RFC3339), c.basis.window)
	}
	for _, required := range c.basis.conditions {
		value := c.fact(required.fact)
		if slices.Contains(required.values, value) {
			continue
		}
		var n *narrowing
		if c.policy.root.allowsFact(required.fact, value) {
			n = c.basis.blame(func(n narrowing) bool {
				i := findCondition(n.keep.conditions, required.fact)
				return i >= 0 && !slices.Contains(n.keep.conditions[i].values, value)
			})
		}
		if value == "" {
			value = "missing"
		}
		c.failBecause(n, ConditionOK, "facts."+required.fact, string(value), "the fact %s is %s, and must be %s",
			safetext.Quote(required.fact), safetext.Short(string(value)), oneOf(required.values))
	}
}

// tightenOK compares what the step would leave with what there is.
func (c *check) tightenOK(left *Basis) {
	if left == c.basis {
		return
	}
	if slices.ContainsFunc(left.actions, func(r reach) bool { return r.tooLarge }) || (c.keep != nil && sizeOf(left.drops) > maxPatterns) {
		c.final = true
		c.fail(TightenOK, "keep", "the step's profile and the basis have too many patterns between them; use fewer, or fewer that overlap")
	}
	if c.narrows { // a controller that asks to be left nothing must not be left everything
		return
	}
	holder := c.actor
	if c.isDelegation() {
		holder = c.call.Delegate
	}
	failIf := func(emptied bool, what string) {
		if emptied {
			c.failBecause(nil, TightenOK, "keep", what, "the step would leave %s no %s", safetext.Quote(holder), what)
		}
	}
	failIf(c.basis.hasAction() && !left.hasAction(), "action")
	failIf(c.basis.hasResource() && !left.hasResource(), "resource")
	failIf(len(c.basis.purposes) > 0 && len(left.purposes) == 0, "purpose")
	failIf(!c.basis.window.over(c.now) && left.window.over(c.now), "time")
	for _, required := range left.conditions {
		if len(required.values) == 0 {
			i := findCondition(c.basis.conditions, required.fact)
			failIf(i < 0 || len(c.basis.conditions[i].values) > 0, "value for the fact "+safetext.Quote(required.fact))
		}
	}
}
