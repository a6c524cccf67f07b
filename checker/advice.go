package checker

import (
	"slices"

	"github.com/racmon/racmon/internal/base/safetext"
)

// This file answers questions about a policy that no verdict depends on.

// CouldPermit reports whether some call of a tool might ever run: within the
// grant, by a person's approval, or in shadow mode.
func (p *Policy) CouldPermit(toolName string) bool {
	t := p.tools[toolName]
	if p.shadow || t == nil || len(t.uses) == 0 {
		return p.shadow
	}
	return slices.Contains(p.ask, ActionOK) || p.root.obstacle(t, slices.Contains(p.ask, ResourceOK)) == nil
}

// obstacle returns a use that keeps every call of a tool from running, or nil.
func (b *Basis) obstacle(t *tool, anyResource bool) (obstacle *use) {
	possible := false
	for i := range t.uses {
		u := &t.uses[i]
		r := b.actions[u.action]
		switch {
		case r.covered && (u.typ == nil || anyResource || slices.ContainsFunc(r.scopes, u.mayFallIn)):
			possible = true
		case !u.optional && !u.inText && u.unless == nil:
			return u
		default:
			obstacle = u
		}
	}
	if possible {
		return nil
	}
	return obstacle
}

func (u *use) mayFallIn(s scope) bool {
	if u.typed == "" && u.parts == nil {
		return s.Contains(&u.fixed)
	}
	return s.Type() == nil || s.Type() == u.typ
}

// HeedsOutput reports whether a tool's output can change a later verdict, so
// that it must be recorded before the planner sees it.
func (p *Policy) HeedsOutput(toolName string) bool {
	t := p.tools[toolName]
	return p.heedsOutputs || t != nil && (len(t.schemas) > 0 || slices.ContainsFunc(t.uses, func(u use) bool { return u.vouches }) ||
		slices.ContainsFunc(t.yields, func(y yield) bool { return y.Vouches || y.SameSite }))
}

// Warnings returns the likely mistakes in a policy that is valid: those that
// make it block every call.
func (p *Policy) Warnings() (warnings []*PolicyError) {
	if cause := p.blocksAll(p.root); cause != "" {
		return []*PolicyError{{[]string{"grant", "permits"}, "the grant permits no call of any tool: " + cause}}
	}
	for _, keep := range p.profiles {
		if keep.dependsOnStep || len(warnings) == 8 {
			continue
		}
		if cause := p.blocksAll(p.root.tighten(narrowing{keep: keep, by: &deed{rules: &currentRules}})); cause != "" {
			warnings = append(warnings, &PolicyError{keep.path, "once this applies, every call is blocked: " + cause})
		}
	}
	return warnings
}

// blocksAll says why a basis lets no tool be called, if it lets none.
func (p *Policy) blocksAll(b *Basis) (cause string) {
	stopped := make([]int, len(p.actionNames))
	example := make([]string, len(p.actionNames))
	for name, t := range p.tools {
		if len(t.uses) == 0 {
			continue
		}
		u := b.obstacle(t, false)
		if u == nil {
			return ""
		}
		if stopped[u.action]++; example[u.action] == "" || name < example[u.action] {
			example[u.action] = name
		}
	}
	commonest := slices.Index(stopped, slices.Max(stopped))
	if stopped[commonest] == 0 {
		return "no tool has a use"
	}
	return "the tool " + safetext.Quote(example[commonest]) + ", for one, needs the action " + safetext.Quote(p.actionNames[commonest]) + " on its resources"
}
