package checker

import (
	"slices"
	"time"

	"github.com/racmon/racmon/internal/resource"
)

// A profile is a compiled [Profile].
type profile struct {
	actions    []kept   // by label; nil: unchanged
	purposes   []string // nil: unchanged
	conditions []condition
	window     window
}

// kept is what a profile leaves of one action.
type kept struct {
	covered  bool
	patterns []resource.Pattern
	used     bool // and the step's own resources
}

type condition struct {
	fact   string
	values []JSON
}

// A window is a closed span of time. A zero end is no bound.
type window struct{ from, until time.Time }

func (v *vocabulary) profile(at place, source *Profile) *profile {
	if source == nil || !withinPatternLimit(at, source.Permits) {
		return nil
	}
	p := &profile{conditions: compileConditions(at, source.Conditions), window: window{source.NotBefore, source.NotAfter}}
	if source.Purposes != nil {
		p.purposes = v.purposes(at, source.Purposes)
	}
	if source.Permits != nil {
		p.actions = make([]kept, len(v.labels))
	}
	for i, permit := range source.Permits {
		at := at.item("permits", i)
		if permit.Derived != nil || permit.From != nil || permit.Except != nil {
			at.refuse("a profile's permit gives actions and resources only")
		}
		var patterns []resource.Pattern
		for j, text := range permit.Resources {
			if text != "$used" {
				patterns = append(patterns, v.pattern(at.item("resources", j), text))
			}
		}
		for l, covered := range v.permitActions(at, permit) {
			if k := &p.actions[l]; covered {
				*k = kept{true, append(k.patterns, patterns...), k.used || len(patterns) < len(permit.Resources)}
			}
		}
	}
	return p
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
