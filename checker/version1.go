package checker

import (
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/resource"
)

// A stored record is decided again by the rules that wrote it. A ruleSet has
// all in which those of one version differ from another's.
type ruleSet struct {
	// name reads one value of an argument.
	name func(*resource.Type, *jsontree.Node) (resource.Pattern, error)
	// leftOut reports whether an optional argument, or one of the several
	// values of an optional use or limit, counts as absent.
	leftOut func(v *jsontree.Node, oneOfSeveral, limited bool) bool
	// oneReading says that an except or a when sees a name only as it is spelled.
	oneReading bool
	// unbounded says that no call is refused for what it would cost.
	unbounded bool
}

var currentRules = ruleSet{
	name:    readName,
	leftOut: func(v *jsontree.Node, _, _ bool) bool { return v.IsBlank() },
}

var version1Rules = ruleSet{
	name: func(t *resource.Type, v *jsontree.Node) (resource.Pattern, error) { return t.UnvettedValue(v) },
	leftOut: func(v *jsontree.Node, oneOfSeveral, limited bool) bool {
		return v.Kind == jsontree.Null && (!oneOfSeveral || !limited)
	},
	oneReading: true,
	unbounded:  true,
}

// excepts matches an access with an except. It and triggers are methods, since a
// budget passed to a func field escapes, and takes its whole check to the heap.
func (r *ruleSet) excepts(x *resource.Exception, a *access, budget *resource.Budget) bool {
	if r.oneReading {
		return x.Touches(&a.resource)
	}
	return x.Catches(a.readings, budget)
}

// triggers matches an access with a when.
func (r *ruleSet) triggers(x *resource.Exception, a *access, budget *resource.Budget) bool {
	if r.oneReading {
		return x.TouchesByPattern(&a.resource)
	}
	return x.Catches(a.readings, budget)
}

// EventOfVersion1 is [Policy.Event] by the rules that wrote the records of
// format version 1. They accept calls that must not run, so it serves only to
// read those records.
func (p *Policy) EventOfVersion1(call Call) *Event { return p.event(call, &version1Rules) }
