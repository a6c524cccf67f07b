package checker

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"strconv"
)

// A person approves what they saw. The wording of a violation may change, and
// it names one cause where there may be several, so an approval is of grounds:
// a hash for each thing that stands in a call's way.

// A failure is a violation, as far as grounds go. Either it is of one access,
// or detail says what failed.
type failure struct {
	rule   Rule
	access *access
	detail string
}

func (c *check) grounds() (grounds []Digest) {
	add := func(parts ...string) { grounds = append(grounds, sha256.Sum256(appendStrings(nil, parts...))) }
	wholeCall := []string{c.call.Tool}
	for i := range c.accesses {
		wholeCall = append(wholeCall, c.accesses[i].key(c.policy))
	}
	slices.Sort(wholeCall[1:])
	whole := sha256.Sum256(appendStrings(nil, wholeCall...))
	for _, f := range c.failures {
		subject := f.detail + string(whole[:])
		if f.access != nil {
			subject = f.access.key(c.policy)
		}
		causes := []string{c.lineage.narrowedBy}
		for _, n := range c.basis.narrowings {
			if c.standsAgainst(n, f) {
				causes = append(causes, n.identity())
			}
		}
		add(append([]string{string(f.rule), subject}, slices.Compact(slices.Sorted(slices.Values(causes)))...)...)
	}
	slices.SortFunc(grounds, func(a, b Digest) int { return bytes.Compare(a[:], b[:]) })
	return slices.Compact(grounds)
}

// standsAgainst reports whether a narrowing would cause a failure by itself.
func (c *check) standsAgainst(n narrowing, f failure) bool {
	switch a := f.access; {
	case n.keep == nil:
		return false
	case a != nil:
		return !n.keepsAction(a.action) || a.hasResource() && !n.keeps(a.action, &a.resource) ||
			slices.ContainsFunc(n.keep.drops, func(d *drop) bool { return c.stops(d, a) })
	case f.rule == PurposeOK:
		return n.keep.purposes != nil
	}
	return f.rule == ConditionOK && (n.keep.conditions != nil || n.keep.window != window{})
}

func (n narrowing) identity() string {
	id := n.keep.id()
	if n.keep.dependsOnStep {
		return string(id[:]) + n.by.id
	}
	return string(id[:])
}

func (a *access) key(p *Policy) string {
	return string(appendStrings(nil, p.actionNames[a.action], a.resource.String(), a.resource.Spans(), strconv.Itoa(int(a.labels&effects))))
}
