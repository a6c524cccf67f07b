package checker

import (
	"cmp"
	"slices"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A Use is an action that a tool takes: on the resources that one of Arg, Name,
// Parts and In gives or, with no Type, on no resource.
type Use struct {
	Action string `json:"action"`
	// Effect is Read, Change, Outward or Destroy. Without one it is the last two.
	Effect Label  `json:"effect,omitzero"`
	Type   string `json:"type,omitzero"`
	// Arg is an argument's name, or a JSONPath if it starts with "$".
	Arg string `json:"arg,omitzero"`
	// Name is a fixed resource, or "*" for all of the type.
	Name string `json:"name,omitzero"`
	// Parts makes a name of several arguments, as in "{owner}/{repo}/{+path?}".
	Parts string `json:"parts,omitzero"`
	// In is an argument with text. Whatever looks like a name in it is accessed.
	// With Find, a regular expression, the names are its matches instead: each
	// one's first group, or As, in which $1 stands for that group.
	In   string `json:"in,omitzero"`
	Find string `json:"find,omitzero"`
	As   string `json:"as,omitzero"`

	// Optional lets Arg be absent, null, empty or an empty list. So does
	// Default, which is then the name.
	Optional bool   `json:"optional,omitzero"`
	Default  string `json:"default,omitzero"`
	// RelativeTo is the argument that a relative path starts from.
	RelativeTo string `json:"relative_to,omitzero"`
	// Recursive says that the call touches all that lies below a name, unless
	// the argument UnlessFile names a plain file. Listing says that it neither
	// shows nor chooses what the files there hold.
	Recursive  bool   `json:"recursive,omitzero"`
	UnlessFile string `json:"unless_file,omitzero"`
	Listing    bool   `json:"listing,omitzero"`
	// Vouches says that making the same access again tells nobody anything new,
	// so [FromVouched] carries its resource, unless it took an approval.
	Vouches bool `json:"vouches,omitzero"`
	// Unless leaves the use out of some calls.
	Unless *ArgIs `json:"unless,omitzero"`
}

// ArgIs holds if an argument has exactly one of some values, where null stands
// for absent, or else if all its values match a regular expression, where "" does.
type ArgIs struct {
	Arg     string `json:"arg"`
	Is      []JSON `json:"is,omitzero"`
	Matches string `json:"matches,omitzero"`
}

type use struct {
	action actionID
	labels labelSet
	typ    *resource.Type // nil: no resource

	arg    string           // as the manifest has it
	typed  string           // the typed argument that has its values
	parts  []part           // or else these make the name
	fixed  resource.Pattern // or else this is the resource, as it is for a default
	inText bool

	optional, recursive, listing, vouches bool
	unlessFile                            string
	unless                                *ArgIs // of a typed argument, and with Is
}

func (p *Policy) compileUse(at place, t *tool, source Use) use {
	u := use{
		action: p.action(at.key("action"), source.Action), labels: worstEffect, arg: cmp.Or(source.Arg, source.In), inText: source.In != "",
		optional: source.Optional || source.Default != "", recursive: source.Recursive, listing: source.Listing, vouches: source.Vouches,
	}
	if u.action < p.permittable {
		at.key("action").undeclared("action", source.Action, p.actionNames[p.permittable:])
	}
	if source.Effect != "" {
		u.labels = compileLabel(at.key("effect"), source.Effect, effects)
		p.labelled = true
	}
	if source.Unless != nil {
		u.unless = source.Unless.compile(at.key("unless"), t)
	}
	if source == (Use{Action: source.Action, Effect: source.Effect, Unless: source.Unless}) {
		return u
	}
	if source.Type == "" {
		at.refuse("a use of a resource needs a type")
	}
	u.typ = p.resourceType(at.key("type"), source.Type)
	source.refuseMisfits(at, u.typ)
	switch {
	case source.Arg != "":
		u.typed = t.typeArg(at.key("arg"), selector{key: source.Arg, base: source.RelativeTo, isPath: isPath(u.typ), required: !u.optional})
	case source.Find != "":
		u.typed = t.typeArg(at.key("in"), selector{key: source.In, base: source.RelativeTo, sieve: compileFind(at, source), isPath: isPath(u.typ) && source.As != "*"})
	case source.In != "":
		u.typed = t.typeArg(at.key("in"), selector{key: source.In, find: u.typ})
	case source.Parts != "":
		u.parts = t.compileParts(at.key("parts"), source.Parts)
	default:
		u.fixed = fixedResource(at.key("name"), u.typ, source.Name)
	}
	if source.Default != "" {
		u.fixed = fixedResource(at.key("default"), u.typ, source.Default)
	}
	if source.UnlessFile != "" {
		u.unlessFile = t.typeArg(at.key("unless_file"), selector{key: source.UnlessFile, base: source.RelativeTo, isPath: true})
		t.asksForFiles = true
	}
	return u
}

func isPath(t *resource.Type) bool { return Kind(t.Kind()) == KindPath }

// refuseMisfits refuses the keys that do not go together.
func (u *Use) refuseMisfits(at place, t *resource.Type) {
	given := slices.DeleteFunc([]string{u.Arg, u.Name, u.Parts, u.In}, func(s string) bool { return s == "" })
	segments := Kind(t.Kind()) == KindSegments
	switch {
	case len(given) != 1:
		at.refuse("a use with a type needs either arg or name, or else parts or in")
	case u.Recursive && !isPath(t) && !segments:
		at.key("recursive").refuse("only a path can be recursive, or a name of segments")
	case u.Optional && u.Arg == "":
		at.key("optional").refuse("only an argument can be optional")
	case u.Default != "" && u.Arg == "":
		at.key("default").refuse("only an argument can have a default")
	case u.Parts != "" && !segments:
		at.key("parts").refuse("parts make a name of the kind segments, and %s is of the kind %s", safetext.Quote(u.Type), t.Kind())
	case u.Find != "" && u.In == "":
		at.key("find").refuse("it applies only to the text that in names")
	case u.As != "" && u.Find == "":
		at.key("as").refuse("it makes names of what find finds, and the use has none")
	case u.In != "" && u.Find == "" && !t.Findable():
		at.key("in").refuse("%s", notFindable(t))
	case u.RelativeTo != "" && (u.Arg == "" && u.Find == "" || !isPath(t) || u.RelativeTo == u.Arg || u.RelativeTo[0] == '$'):
		at.key("relative_to").refuse("only a path argument can be relative, to another argument that is named without a JSONPath")
	case u.UnlessFile != "" && (!u.Recursive || !isPath(t)):
		at.key("unless_file").refuse("it applies only to a recursive path")
	case u.Listing && !u.Recursive:
		at.key("listing").refuse("it applies only to a recursive use")
	}
}

func notFindable(t *resource.Type) string {
	return "names of the type " + safetext.Quote(t.Name()) + " cannot be told from other words; give the type a find under names"
}

func fixedResource(at place, t *resource.Type, name string) resource.Pattern {
	if name == "*" { // as in a pattern
		return t.All()
	}
	r, err := t.Resource(name)
	if err != nil {
		at.refuse("%s is not a valid %s: %v", safetext.Quote(name), t.Kind(), err)
	}
	return r
}

func (c *ArgIs) compile(at place, t *tool) *ArgIs {
	if c.Arg == "" || (len(c.Is) == 0) == (c.Matches == "") {
		at.refuse("unless needs an arg, and under either is or matches the values that leave the use out")
	}
	if c.Matches != "" {
		return &ArgIs{Arg: t.typeArg(at.key("arg"), selector{key: c.Arg, sieve: compileMatches(at.key("matches"), c.Matches)}), Is: []JSON{"true"}}
	}
	for i, value := range c.Is {
		if value != "null" && !value.scalar() {
			at.item("is", i).refuse("a value here is a string, a number, a boolean or null")
		}
	}
	t.typeArg(at.key("arg"), selector{key: c.Arg})
	return c
}

func (c *ArgIs) holds(call *Call) bool { return slices.Contains(c.Is, call.Args.Get(c.Arg)) }
