package whatif

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

// restrict narrows a grant that admits every wanted call, for as long as it
// still does. It returns the recorded restrictions that had to give way.
func (s *suggester) restrict() (loosened []string) {
	for _, recorded := range s.recorded {
		loosened = slices.Concat(loosened, s.restrictFlow(recorded), s.restrictFacts(recorded), s.restrictLimits(recorded.Limits))
	}
	for _, purpose := range s.grant.Purposes {
		s.narrow(func(g *checker.Grant) {
			if g.Purposes = slices.DeleteFunc(slices.Clone(g.Purposes), func(p string) bool { return p == purpose }); len(g.Purposes) == 0 {
				g.Purposes = nil
			}
		})
	}
	if was := s.recorded[0].Lineage; was != s.grant.Lineage {
		loosened = append(loosened, "lineage: "+string(was))
	}
	slices.Sort(loosened)
	return slices.Compact(loosened)
}

// narrow keeps a change if the grant still loads, admits every wanted call and
// admits no further one. The change must copy a list or map to alter it.
func (s *suggester) narrow(change func(*checker.Grant)) (kept bool) {
	grant := s.grant
	change(&grant)
	t, err := s.try(grant)
	if kept = err == nil && len(t.failing) == 0 && t.strays <= s.strays; kept {
		s.trial = t
	}
	return kept
}

func (s *suggester) restrictFlow(recorded checker.Grant) (loosened []string) {
	for _, never := range recorded.Never {
		if !s.narrow(func(g *checker.Grant) {
			if g.Never = including(g.Never, never); slices.Contains(recorded.Visible, never) {
				g.Visible = including(g.Visible, never)
			}
		}) {
			loosened = append(loosened, "never: "+safetext.Short(never))
		}
	}
	for _, label := range recorded.Labels { // they matter only to drops and after rules
		s.narrow(func(g *checker.Grant) { g.Labels = including(g.Labels, label) })
	}
	for i, drop := range recorded.Drop {
		if !s.narrow(func(g *checker.Grant) { g.Drop = including(g.Drop, drop) }) {
			loosened = append(loosened, fmt.Sprint("drop ", i+1))
		}
	}
	for i, rule := range recorded.After {
		if !s.narrow(func(g *checker.Grant) { g.After = including(g.After, rule) }) {
			when := strings.Join(slices.Concat(rule.When.Actions, rule.When.Resources), " ")
			loosened = append(loosened, strings.TrimSuffix(fmt.Sprintf("after rule %d: %s", i+1, safetext.Short(when)), ": "))
		}
	}
	if t := recorded.NotBefore; t.After(s.grant.NotBefore) && !s.narrow(func(g *checker.Grant) { g.NotBefore = t }) {
		loosened = append(loosened, "not_before: "+t.Format(time.RFC3339))
	}
	if t := recorded.NotAfter; t.After(s.grant.NotAfter) && !s.narrow(func(g *checker.Grant) { g.NotAfter = t }) {
		loosened = append(loosened, "not_after: "+t.Format(time.RFC3339))
	}
	if n := recorded.Quarantine; n > s.grant.Quarantine && !s.narrow(func(g *checker.Grant) { g.Quarantine = n }) {
		loosened = append(loosened, fmt.Sprint("quarantine: ", n))
	}
	return loosened
}

func (s *suggester) restrictFacts(recorded checker.Grant) (loosened []string) {
	for _, fact := range sortedKeys(recorded.Conditions) {
		values := s.needs.factValues(fact)
		isNew := func(v checker.JSON) bool { return !slices.Contains(recorded.Conditions[fact], v) }
		if !s.narrow(func(g *checker.Grant) { g.Conditions = with(g.Conditions, fact, values) }) || slices.ContainsFunc(values, isNew) {
			loosened = append(loosened, "conditions: "+safetext.Short(fact))
		}
	}
	for _, fact := range recorded.Pin {
		if !s.narrow(func(g *checker.Grant) { g.Pin = including(g.Pin, fact) }) {
			loosened = append(loosened, "pin: "+safetext.Short(fact))
		}
	}
	return loosened
}

func (s *suggester) restrictLimits(recorded checker.Limits) (loosened []string) {
	for _, action := range sortedKeys(recorded.Calls) {
		most := s.needs.counts[action]
		if !s.narrow(func(g *checker.Grant) { g.Limits.Calls = with(g.Limits.Calls, action, most) }) || most > recorded.Calls[action] {
			loosened = append(loosened, "limits.calls: "+safetext.Short(action))
		}
	}
	for _, limit := range recorded.Args {
		stretched := stretch(limit, s.needs.argValues(limit.Tool, limit.Arg))
		if !s.narrow(func(g *checker.Grant) { g.Limits.Args = including(g.Limits.Args, stretched) }) || !reflect.DeepEqual(stretched, limit) {
			loosened = append(loosened, "limits.args: "+safetext.Short(limit.Tool)+" "+safetext.Short(limit.Arg))
		}
	}
	return loosened
}

// stretch moves a limit just far enough to take in the values.
func stretch(limit checker.ArgLimit, values []checker.JSON) checker.ArgLimit {
	less := func(a, b checker.JSON) bool {
		x, isNumber := jsontree.ParseDecimal(string(a))
		y, isToo := jsontree.ParseDecimal(string(b))
		return isNumber && isToo && x.Compare(y) < 0
	}
	for _, value := range values {
		if value == "null" || value == `""` && limit.Optional {
			limit.Optional = true
			continue
		}
		if limit.OneOf != nil {
			limit.OneOf = including(limit.OneOf, value)
		}
		if limit.Min != "" && less(value, limit.Min) {
			limit.Min = value
		}
		if limit.Max != "" && less(limit.Max, value) {
			limit.Max = value
		}
	}
	return limit
}

// including returns a list that has the item, and leaves the given one alone.
func including[T any](list []T, item T) []T {
	if slices.ContainsFunc(list, func(other T) bool { return reflect.DeepEqual(other, item) }) {
		return list
	}
	return append(slices.Clip(list), item)
}

// with returns a copy of m with one key set.
func with[V any](m map[string]V, key string, value V) map[string]V {
	changed := map[string]V{}
	maps.Copy(changed, m)
	changed[key] = value
	return changed
}
