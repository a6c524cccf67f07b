package checker

import (
	"slices"

	"github.com/racmon/racmon/internal/resource"
)

// The intersection of a grant and a profile is refused past these, which only
// many patterns that overlap each other come near.
const (
	maxScopes = 16 * maxPatterns
	maxPairs  = 3 * maxPatterns * maxPatterns
)

// A tightening is a profile's latest intersection. The sessions of one policy,
// every call of a delegatee and every call that is blocked would do it again.
type tightening struct {
	from, to []reach
	narrowed bool
}

func (n narrowing) tightenActions(from []reach) (to []reach, narrowed bool) {
	if n.keep.actions == nil {
		return from, false
	}
	if last := n.keep.latest.Load(); last != nil && &last.from[0] == &from[0] && !n.by.rules.unbounded {
		return last.to, last.narrowed
	}
	to = from
	var work intersection
	var r reach
	var changed bool
	for action, k := range n.keep.actions {
		// Actions that are permitted together come out the same, and share the result.
		if action == 0 || k != n.keep.actions[action-1] || !from[action].same(from[action-1]) {
			r, changed = n.tightenReach(actionID(action), from[action], &work)
		}
		if changed {
			if !narrowed {
				to, narrowed = slices.Clone(from), true
			}
			to[action] = r
		}
	}
	if !n.keep.dependsOnStep && !n.by.rules.unbounded {
		n.keep.latest.Store(&tightening{from, to, narrowed})
	}
	return to, narrowed
}

func (r reach) same(other reach) bool {
	return r.covered == other.covered && len(r.scopes) == len(other.scopes) && (len(r.scopes) == 0 || &r.scopes[0] == &other.scopes[0])
}

// An intersection counts what one has cost.
type intersection struct{ pairs, scopes int }

func (n narrowing) tightenReach(action actionID, r reach, work *intersection) (_ reach, narrowed bool) {
	k := n.keep.actions[action]
	if !r.covered || k == nil {
		return reach{}, r.covered
	}
	keep := k.forStep(n.by)
	whole := 0
	for whole < len(r.scopes) && keep.Contains(&r.scopes[whole].Pattern) {
		whole++
	}
	if whole == len(r.scopes) {
		return r, false
	}
	scopes, patterns := slices.Clone(r.scopes[:whole]), keep.Patterns()
	seen := map[scope]bool{}
	for _, s := range r.scopes[whole:] {
		if keep.Contains(&s.Pattern) {
			scopes = append(scopes, s)
			continue
		} else if s.IsSingle() {
			continue
		}
		for i := range patterns {
			if !s.Overlaps(&patterns[i]) {
				continue
			}
			common, _ := s.Intersect(&patterns[i])
			if part := (scope{common, s.permit, s.derived}); !seen[part] && !part.empty() {
				scopes, seen[part] = append(scopes, part), true
			}
			work.pairs += len(s.permit.except)
			work.scopes++
		}
		if work.pairs += len(patterns); (work.pairs > maxPairs || work.scopes > maxScopes) && !n.by.rules.unbounded {
			return reach{covered: true, tooLarge: true}, true
		}
	}
	return reach{covered: true, scopes: scopes}, true
}

// forStep returns the patterns, with those that stand for a step's resources.
func (k *kept) forStep(step *deed) resource.Set {
	if !k.used && !k.roots {
		return k.Set
	}
	patterns := slices.Clip(k.Patterns())
	for _, a := range step.accesses {
		if a.hasResource() && k.used {
			patterns = append(patterns, a.resource)
		}
		if a.hasResource() && k.roots {
			patterns = append(patterns, a.resource.WholeRoot())
		}
	}
	return resource.NewSet(patterns)
}

func (n narrowing) keepsAction(action actionID) bool {
	return n.keep.actions == nil || n.keep.actions[action] != nil
}

// keeps reports whether the profile's permits leave an action all of p.
func (n narrowing) keeps(action actionID, p *resource.Pattern) bool {
	if n.keep.actions == nil || !n.keepsAction(action) {
		return n.keep.actions == nil
	}
	k := n.keep.actions[action]
	return k.Contains(p) || slices.ContainsFunc(n.by.accesses, func(a access) bool {
		if !a.hasResource() {
			return false
		}
		root := a.resource.WholeRoot()
		return k.used && a.resource.Contains(p) || k.roots && root.Contains(p)
	})
}
