package checker

import (
	"cmp"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
)

// A narrowing is a profile, with the step that brought it. With no profile, it
// is a term of a conjunction that has happened.
type narrowing struct {
	keep *profile
	by   *deed
	// cause says what in the policy brought it, for messages.
	cause string
	term  *afterRule
}

// maxIdleNarrowings is how long the list may grow by those that took nothing.
const maxIdleNarrowings = 256

// tighten returns b intersected with a profile: b itself if that takes nothing
// away, which keeps the list of narrowings short however long the session is.
func (b *Basis) tighten(n narrowing) *Basis {
	if n.term != nil {
		return b.note(n)
	}
	if n.keep == nil {
		return b
	}
	known := slices.ContainsFunc(b.narrowings, func(earlier narrowing) bool { return earlier.keep == n.keep })
	if known && !n.keep.dependsOnStep {
		return b
	}
	next := b.extent
	var fewerActions, fewerValues, lessTime, moreDrops bool
	next.actions, fewerActions = n.tightenActions(b.actions)
	next.conditions, fewerValues = tightenConditions(b.conditions, n.keep.conditions)
	next.window, lessTime = b.window.intersect(n.keep.window)
	next.drops, moreDrops = tightenDrops(b.drops, n.keep.drops)
	if n.keep.purposes != nil {
		next.purposes = intersect(b.purposes, n.keep.purposes)
	}
	if fewerActions || fewerValues || lessTime || moreDrops || len(next.purposes) < len(b.purposes) {
		next.losses++
	} else if known || n.keep.path == nil || len(b.policy.ask) == 0 || len(b.narrowings) >= maxIdleNarrowings {
		return b
	} // else it may yet stand against a call that a person has approved
	return b.with(next, n)
}

func (b *Basis) with(next extent, n narrowing) *Basis {
	return &Basis{policy: b.policy, extent: next, narrowings: append(slices.Clip(b.narrowings), n)}
}

// note remembers a term, and brings the profile of a conjunction that it completes.
func (b *Basis) note(n narrowing) *Basis {
	if b.happened&n.term.term != 0 {
		return b
	}
	next := b.extent
	next.happened |= n.term.term
	if b = b.with(next, n); b.happened&n.term.all != n.term.all {
		return b
	}
	return b.tighten(narrowing{keep: n.term.keep, by: n.by, cause: n.cause})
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

// intersect returns the members of have that are in keep, which is sorted. It
// copies nothing if that is all of them.
func intersect[T cmp.Ordered](have, keep []T) []T {
	dropped := func(v T) bool {
		_, kept := slices.BinarySearch(keep, v)
		return !kept
	}
	if !slices.ContainsFunc(have, dropped) {
		return have
	}
	return slices.DeleteFunc(slices.Clone(have), dropped)
}

// blame returns the first narrowing that removed something, or nil.
func (b *Basis) blame(removed func(narrowing) bool) *narrowing {
	if i := slices.IndexFunc(b.narrowings, func(n narrowing) bool { return n.keep != nil && removed(n) }); i >= 0 {
		return &b.narrowings[i]
	}
	return nil
}

func (n narrowing) String() string {
	return "step " + n.by.id + " (" + n.by.summary() + ") took that away through " + safetext.Short(n.cause)
}
