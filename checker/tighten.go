package checker

import (
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A narrowing is a profile, with the step that brought it.
type narrowing struct {
	keep *profile
	by   *deed
	// cause says what in the policy brought it, for messages.
	cause string
}

// tighten returns b intersected with a profile: b itself if that takes nothing
// away, which keeps the list of narrowings short however long the session is.
func (b *Basis) tighten(n narrowing) *Basis {
	if n.keep == nil {
		return b
	}
	actions, fewerActions := n.tightenActions(b.actions)
	conditions, fewerValues := tightenConditions(b.conditions, n.keep.conditions)
	window, lessTime := b.window.intersect(n.keep.window)
	purposes := b.purposes
	if n.keep.purposes != nil {
		purposes = intersect(purposes, n.keep.purposes)
	}
	if !fewerActions && !fewerValues && !lessTime && len(purposes) == len(b.purposes) {
		return b
	}
	return &Basis{
		vocabulary: b.vocabulary, actions: actions, purposes: purposes, conditions: conditions, window: window,
		narrowings: append(slices.Clip(b.narrowings), n),
	}
}

// meet returns the intersection of two bases of one policy.
func (b *Basis) meet(other *Basis) *Basis {
	switch {
	case other == b:
		return b
	case len(b.narrowings) == 0:
		return other
	}
	for _, n := range other.narrowings {
		b = b.tighten(n)
	}
	return b
}

func (n narrowing) tightenActions(actions []reach) (_ []reach, narrowed bool) {
	for l := range n.keep.actions {
		if r, changed := n.tightenReach(label(l), actions[l]); changed {
			if !narrowed {
				actions, narrowed = slices.Clone(actions), true
			}
			actions[l] = r
		}
	}
	return actions, narrowed
}

func (n narrowing) tightenReach(l label, r reach) (_ reach, narrowed bool) {
	if !r.covered || !n.keep.actions[l].covered {
		return reach{}, r.covered
	}
	whole := 0
	for whole < len(r.scopes) && n.keeps(l, &r.scopes[whole].Pattern) {
		whole++
	}
	if whole == len(r.scopes) {
		return r, false
	}
	patterns := n.keep.actions[l].patterns
	if n.keep.actions[l].used {
		patterns = append(slices.Clip(patterns), n.by.resources()...)
	}
	scopes := slices.Clone(r.scopes[:whole])
	seen := map[scope]bool{}
	for _, s := range r.scopes[whole:] {
		if n.keeps(l, &s.Pattern) {
			scopes = append(scopes, s)
			continue
		}
		for i := range patterns {
			common, ok := s.Intersect(&patterns[i])
			if part := (scope{common, s.permit, s.derived}); ok && !seen[part] && !part.empty() {
				scopes, seen[part] = append(scopes, part), true
			}
		}
	}
	return reach{true, scopes}, true
}

// keeps reports whether the profile leaves an action all of p.
func (n narrowing) keeps(l label, p *resource.Pattern) bool {
	if n.keep.actions == nil {
		return true
	}
	k := &n.keep.actions[l]
	return resource.AnyContains(k.patterns, p) ||
		k.used && slices.ContainsFunc(n.by.accesses, func(a access) bool { return a.hasResource() && a.resource.Contains(p) })
}

func tightenConditions(have, keep []condition) (_ []condition, narrowed bool) {
	for _, k := range keep {
		i, constrained := slices.BinarySearchFunc(have, k, func(a, b condition) int { return strings.Compare(a.fact, b.fact) })
		if !constrained {
			have, narrowed = slices.Insert(slices.Clone(have), i, k), true
		} else if values := intersect(have[i].values, k.values); len(values) < len(have[i].values) {
			have, narrowed = slices.Clone(have), true
			have[i].values = values
		}
	}
	return have, narrowed
}

// intersect returns the members of have that are in keep, and copies nothing
// if that is all of them.
func intersect[T comparable](have, keep []T) []T {
	dropped := func(v T) bool { return !slices.Contains(keep, v) }
	if !slices.ContainsFunc(have, dropped) {
		return have
	}
	return slices.DeleteFunc(slices.Clone(have), dropped)
}

// blame returns the first narrowing that removed something, or nil.
func (b *Basis) blame(removed func(narrowing) bool) *narrowing {
	if i := slices.IndexFunc(b.narrowings, removed); i >= 0 {
		return &b.narrowings[i]
	}
	return nil
}

func (n narrowing) String() string {
	return "step " + n.by.id + " (" + n.by.summary() + ") took that away through " + safetext.Short(n.cause)
}
