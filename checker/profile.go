package checker

import (
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/racmon/racmon/internal/resource"
)

// A profile is a compiled [Profile].
type profile struct {
	actions    []*kept // by action; nil: unchanged
	drops      []*drop
	purposes   []string // nil: unchanged
	conditions []condition
	window     window

	source        Profile
	path          []string // in the policy; nil for one that a call brought
	dependsOnStep bool     // it has $used or $root
	latest        atomic.Pointer[tightening]
	once          sync.Once
	digest        Digest
}

// kept is what a profile leaves of one action, which is nothing if it is nil.
type kept struct {
	resource.Set
	used, roots bool // and the step's own resources, or their roots
}

type condition struct {
	fact   string
	values []JSON
}

// A window is a closed span of time. A zero end is no bound.
type window struct{ from, until time.Time }

// staticProfile compiles one that stands in the manifest or the grant.
func (p *Policy) staticProfile(at place, source *Profile) *profile {
	keep := p.profile(at, source)
	if keep != nil {
		keep.path, p.profiles = at.path, append(p.profiles, keep)
		p.heedSources(keep.drops)
	}
	return keep
}

func (p *Policy) profile(at place, source *Profile) *profile {
	if source == nil || !withinPatternLimit(at, source.Permits) {
		return nil
	}
	keep := &profile{source: *source, conditions: compileConditions(at, source.Conditions), window: window{source.NotBefore, source.NotAfter}}
	if source.Purposes != nil {
		keep.purposes = p.purposes(at, source.Purposes)
	}
	if source.Permits != nil {
		p.compileKept(at, keep, source.Permits)
	}
	for _, d := range p.compileDrops(at, source.Drop) {
		if d.takesWholeActions() {
			keep.dropActions(d.actions)
		} else {
			keep.drops = append(keep.drops, d)
		}
	}
	return keep
}

func (v *vocabulary) compileKept(at place, keep *profile, permits []Permit) {
	actions, patterns := make([]actionSet, len(permits)), make([][]resource.Pattern, len(permits))
	for i, permit := range permits {
		at := at.item("permits", i)
		if permit.Derived != nil || permit.From != nil || permit.Except != nil {
			at.refuse("a profile's permit gives actions and resources only; a drop takes resources out, or with unless_from leaves them only as derived")
		}
		actions[i] = v.permitActions(at, permit)
		for j, text := range permit.Resources {
			if text != "$used" && text != "$root" {
				patterns[i] = append(patterns[i], v.pattern(at.item("resources", j), text))
			}
		}
	}
	keep.actions = byAction(len(v.actionNames), actions, func(covering []int) *kept {
		var all []resource.Pattern
		k := new(kept)
		for _, i := range covering {
			all = append(all, patterns[i]...)
			k.used, k.roots = k.used || slices.Contains(permits[i].Resources, "$used"), k.roots || slices.Contains(permits[i].Resources, "$root")
		}
		k.Set, keep.dependsOnStep = resource.NewSet(all), keep.dependsOnStep || k.used || k.roots
		return k
	})
}

// byAction makes a value for each action that some permits cover, of their
// indexes. Actions that have the same permits share one.
func byAction[T any](count int, permits []actionSet, of func(covering []int) T) []T {
	values, made := make([]T, count), map[string]T{}
	for action := range values {
		var covering []int
		var key []byte
		for i, covers := range permits {
			if covers[action] {
				covering, key = append(covering, i), binary.AppendUvarint(key, uint64(i))
			}
		}
		if _, ok := made[string(key)]; !ok && covering != nil {
			made[string(key)] = of(covering)
		}
		values[action] = made[string(key)]
	}
	return values
}

func (p *profile) id() Digest {
	p.once.Do(func() { p.digest = digestOf(p.source) })
	return p.digest
}

func compileConditions(at place, source map[string][]JSON) (conditions []condition) {
	for _, fact := range sortedKeys(source) {
		refuseComposites(at.key("conditions"), fact, source[fact])
		conditions = append(conditions, condition{fact, slices.Compact(slices.Sorted(slices.Values(source[fact])))})
	}
	return conditions
}

func findCondition(conditions []condition, fact string) int {
	return slices.IndexFunc(conditions, func(c condition) bool { return c.fact == fact })
}

func (w window) contains(t time.Time) bool {
	return (w.from.IsZero() || !t.Before(w.from)) && (w.until.IsZero() || !t.After(w.until))
}

func (w window) empty() bool { return !w.from.IsZero() && !w.until.IsZero() && w.until.Before(w.from) }

// over reports whether no time is left at or after now.
func (w window) over(now time.Time) bool { return w.empty() || !w.until.IsZero() && now.After(w.until) }

func (w window) intersect(v window) (_ window, narrowed bool) {
	if !v.from.IsZero() && (w.from.IsZero() || v.from.After(w.from)) {
		w.from, narrowed = v.from, true
	}
	if !v.until.IsZero() && (w.until.IsZero() || v.until.Before(w.until)) {
		w.until, narrowed = v.until, true
	}
	return w, narrowed
}

func (w window) String() string {
	from, until := w.from.UTC().Format(time.RFC3339Nano), w.until.UTC().Format(time.RFC3339Nano)
	switch {
	case w.from.IsZero() && w.until.IsZero():
		return "at any time"
	case w.from.IsZero():
		return "until " + until
	case w.until.IsZero():
		return "from " + from
	}
	return "from " + from + " until " + until
}
