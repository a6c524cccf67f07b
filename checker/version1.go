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
	// excepts and triggers match an access with an except, and with a when.
	excepts, triggers func(*resource.Exception, *access, *resource.Budget) bool
	// unbounded says that no call is refused for what it would cost.
	unbounded bool
}

var currentRules = ruleSet{
	name:     readName,
	leftOut:  func(v *jsontree.Node, _, _ bool) bool { return v.IsBlank() },
	excepts:  catches,
	triggers: catches,
}

func catches(x *resource.Exception, a *access, budget *resource.Budget) bool {
	return x.Catches(a.readings, budget)
}

var version1Rules = ruleSet{
	name: func(t *resource.Type, v *jsontree.Node) (resource.Pattern, error) { return t.UnvettedValue(v) },
	leftOut: func(v *jsontree.Node, oneOfSeveral, limited bool) bool {
		return v.Kind == jsontree.Null && (!oneOfSeveral || !limited)
	},
	excepts: func(x *resource.Exception, a *access, _ *resource.Budget) bool { return x.Touches(&a.resource) },
	triggers: func(x *resource.Exception, a *access, _ *resource.Budget) bool {
		return x.TouchesByPattern(&a.resource)
	},
	unbounded: true,
}

// EventOfVersion1 is [Policy.Event] by the rules that wrote the records of
// format version 1. They accept calls that must not run, so it serves only to
// read those records.
func (p *Policy) EventOfVersion1(call Call) *Event { return p.event(call, &version1Rules) }
