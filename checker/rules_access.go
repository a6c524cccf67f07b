package checker

import (
	"slices"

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
			c.failAccess(a, nil, OriginOK, "%s may be used only once %s carries it, and none does", a.shown(), describeSources(derivedUnder.from))
		case !c.carriedBy(a.named(), nil):
			c.failAccess(a, nil, OriginOK, "%s comes neither from a permit for %s nor from a verified output", a.shown(), c.actionName(a.action))
		}
		c.notDropped(OriginOK, a)
	}
}

// origin reports whether a permit of the grant makes an access usable now. If
// not, it returns a permit under which the right anchor would.
func (c *check) origin(a *access) (usable bool, derivedUnder *permit) {
	scopes := c.policy.root.actions[a.action].scopes
	for i := range scopes {
		s := &scopes[i]
		if !s.admits(a) {
			continue
		}
		if !s.derived || s.permit != derivedUnder && c.carriedBy(a.named(), s.permit.from) {
			return true, nil
		}
		derivedUnder = s.permit
	}
	return false, derivedUnder
}

func (c *check) actionOK() {
	for i := range c.accesses {
		switch a := &c.accesses[i]; {
		case c.basis.actions[a.action].covered:
			c.notDropped(ActionOK, a)
		case !c.policy.root.actions[a.action].covered:
			c.failAccess(a, nil, ActionOK, "the grant does not permit the action %s", c.actionName(a.action))
		default:
			n := c.basis.blame(func(n narrowing) bool { return !n.keepsAction(a.action) })
			c.failAccess(a, n, ActionOK, "the action %s is no longer permitted", c.actionName(a.action))
		}
	}
}

func (c *check) resourceOK() {
	for i := range c.accesses {
		switch a := &c.accesses[i]; {
		case a.forbidden != nil:
			c.final = true
			c.failAccess(a, nil, ResourceOK, "%s is out of bounds, because the grant never permits %s", a.shown(), safetext.Short(a.forbidden.String()))
		case !a.hasResource() || !c.basis.actions[a.action].covered:
		case c.basis.admits(a):
			c.notDropped(ResourceOK, a)
		case !c.policy.root.admits(a):
			c.failAccess(a, nil, ResourceOK, "the grant does not permit %s on %s%s", c.actionName(a.action), a.shown(), c.exceptionNote(a))
		default:
			n := c.basis.blame(func(n narrowing) bool { return !n.keeps(a.action, &a.resource) })
			c.failAccess(a, n, ResourceOK, "%s on %s is no longer permitted", c.actionName(a.action), a.shown())
		}
	}
}

// exceptionNote names the exception, if one alone stands in an access's way.
func (c *check) exceptionNote(a *access) string {
	holds := func(p resource.Pattern) bool { return p.Contains(&a.resource) }
	for _, p := range c.policy.excepting {
		if x := a.exceptedBy(p); x != nil && (slices.ContainsFunc(p.direct, holds) || slices.ContainsFunc(p.derived, holds)) {
			return ", because it excepts " + safetext.Short(x.String())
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
