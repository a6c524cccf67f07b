package checker

import (
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A Use is an action that a tool takes: on each value of the argument Arg, on
// the fixed resource Name, or, with no Type, on no resource.
type Use struct {
	Action string `json:"action"`
	Type   string `json:"type,omitzero"`
	// Arg is an argument's name, or a JSONPath if it starts with "$".
	Arg  string `json:"arg,omitzero"`
	Name string `json:"name,omitzero"`
	// Optional lets the argument be absent, null or an empty list.
	Optional bool `json:"optional,omitzero"`
	// Recursive says that the call touches all that lies below a path.
	Recursive bool `json:"recursive,omitzero"`
}

type use struct {
	action              label
	typ                 *resource.Type // nil: no resource
	arg                 string         // empty: fixed is the resource
	fixed               resource.Pattern
	optional, recursive bool
}

func (p *Policy) compileUse(at place, t *tool, source Use) use {
	u := use{action: p.label(at.key("action"), source.Action), arg: source.Arg, optional: source.Optional, recursive: source.Recursive}
	if u.action < p.permittable {
		at.key("action").undeclared("action", source.Action, p.labels[p.permittable:])
	}
	if source == (Use{Action: source.Action}) {
		return u
	}
	if source.Type == "" {
		at.refuse("a use of a resource needs a type")
	}
	u.typ = p.resourceType(at.key("type"), source.Type)
	switch {
	case (source.Arg == "") == (source.Name == ""):
		at.refuse("a use with a type needs either arg or name")
	case source.Recursive && Kind(u.typ.Kind()) != KindPath:
		at.key("recursive").refuse("only a path can be recursive")
	case source.Arg != "":
		if s := t.selector(at.key("arg"), source.Arg); Kind(u.typ.Kind()) == KindPath {
			s.isPath = true
		}
	case source.Optional:
		at.key("optional").refuse("only an argument can be optional")
	default:
		var err error
		if u.fixed, err = u.typ.Resource(source.Name); err != nil {
			at.key("name").refuse("%s is not a valid %s: %v", safetext.Quote(source.Name), u.typ.Kind(), err)
		}
	}
	return u
}
