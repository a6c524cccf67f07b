package checker

import (
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// This file has the rules on what a call does, and to what.

func (c *check) originOK() {
	for i := range c.accesses {
		a := &c.accesses[i]
		if !a.hasResource() {
			continue
		}
		switch usable, derivedUnder := c.origin(a); {
		case usable:
		case derivedUnder != nil:
			c.fail(OriginOK, a.field(), "%s may be used only once %s carries it, and none does", a.shown(), derivedUnder.source())
		case !c.carriedBy(a.named(), nil):
			c.fail(OriginOK, a.field(), "%s comes neither from a permit for %s nor from a verified output", a.shown(), c.actionName(a.action))
		}
	}
}

// origin reports whether a permit of the grant makes an access usable now. If
// not, it returns a permit under which the right anchor would.
func (c *check) origin(a *access) (usable bool, derivedUnder *permit) {
	scopes := c.policy.root.actions[a.action].scopes
	for i := range scopes {
		s := &scopes[i]
		if !s.Contains(&a.resource) || s.permit.excepting(&a.resource) != nil {
			continue
		}
		if !s.derived || c.carriedBy(a.named(), s.permit.from) {
			return true, nil
		}
		derivedUnder = s.permit
	}
	return false, derivedUnder
}

func (c *check) actionOK() {
	for i := range c.accesses {
		l := c.accesses[i].action
		switch {
		case c.basis.actions[l].covered:
		case !c.policy.root.actions[l].covered:
			c.fail(ActionOK, "tool", "the grant does not permit the action %s", c.actionName(l))
		default:
			n := c.basis.blame(func(n narrowing) bool { return n.keep.actions != nil && !n.keep.actions[l].covered })
			c.failBecause(n, ActionOK, "tool", "the action %s is no longer permitted", c.actionName(l))
		}
	}
}

func (c *check) resourceOK() {
	for i := range c.accesses {
		a := &c.accesses[i]
		switch {
		case !a.hasResource() || !c.basis.actions[a.action].covered || c.basis.admits(a):
		case !c.policy.root.admits(a):
			c.fail(ResourceOK, a.field(), "the grant does not permit %s on %s%s", c.actionName(a.action), a.shown(), c.exceptionNote(a))
		default:
			n := c.basis.blame(func(n narrowing) bool { return !n.keeps(a.action, &a.resource) })
			c.failBecause(n, ResourceOK, a.field(), "%s on %s is no longer permitted", c.actionName(a.action), a.shown())
		}
	}
}

// exceptionNote names the exception, if one alone stands in an access's way.
func (c *check) exceptionNote(a *access) string {
	for i := range c.policy.permits {
		p := &c.policy.permits[i]
		if p.actions[a.action] && (resource.AnyContains(p.direct, &a.resource) || resource.AnyContains(p.derived, &a.resource)) {
			if x := p.excepting(&a.resource); x != nil {
				return ", because it excepts " + safetext.Short(x.String())
			}
		}
	}
	return ""
}

func (a *access) shown() string { return safetext.Short(a.resource.String()) }

func (a *access) field() string {
	if a.arg == "" {
		return "tool"
	}
	return "args." + a.arg
}
