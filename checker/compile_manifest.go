package checker

import (
	"slices"
	"strings"

	"github.com/theory/jsonpath"

	"github.com/racmon/racmon/internal/base/safetext"
)

// A tool is a compiled [Tool], with the grant's limits on its arguments.
type tool struct {
	name       string
	uses       []use
	yields     []yield
	schemas    []schema
	purpose    string
	purposeArg string
	facts      map[string]JSON
	keep       *profile
	limits     []argLimit
	selectors  []selector // every typed argument, in order of name
}

type schema struct {
	name string
	keep *profile
}

// A selector finds a typed argument.
type selector struct {
	name   string
	path   *jsonpath.Path // nil: name is a top-level key
	route  []hop          // the keys that it reads
	isPath bool           // a use reads it as a file path
}

func (p *Policy) compileManifest(at place, m *Manifest) {
	p.declare(at, m)
	p.facts = compileFacts(at, m.Facts)
	schemas := map[string]*profile{}
	for _, name := range sortedKeys(m.Schemas) {
		schemas[name] = p.profile(at.key("schemas", name, "keep"), m.Schemas[name].Keep)
	}
	p.tools = map[string]*tool{}
	p.compileServers(at, m, schemas)
	if len(p.tools) == 0 {
		at.key("tools").refuse("the manifest has no tools, so every call would be blocked")
	}
}

func compileFacts(at place, facts map[string]JSON) map[string]JSON {
	for _, name := range sortedKeys(facts) {
		if !facts[name].scalar() {
			at.key("facts", name).refuse("a fact is a string, a number or a boolean")
		}
	}
	return facts
}

func (p *Policy) compileTool(at place, name string, source Tool, schemas map[string]*profile) *tool {
	t := &tool{
		name:       name,
		purposeArg: source.PurposeArg,
		facts:      compileFacts(at, source.Facts),
		keep:       p.profile(at.key("keep"), source.Keep),
	}
	if source.Uses == nil {
		at.refuse("the tool has no uses, so every call of it would be blocked; write uses: [] if you mean that")
	}
	for i, u := range source.Uses {
		compiled := p.compileUse(at.item("uses", i), t, u)
		if u.Name == "*" && Kind(compiled.typ.Kind()) == KindID { // as in a pattern: every name of the type
			compiled.fixed = compiled.typ.All()
		}
		t.uses = append(t.uses, compiled)
	}
	for i, y := range source.Yields {
		t.yields = append(t.yields, p.compileYield(at.item("yields", i), y))
	}
	for i, name := range source.Schemas {
		keep, ok := schemas[name]
		if !ok {
			at.item("schemas", i).undeclared("schema", name, sortedKeys(schemas))
		}
		t.schemas = append(t.schemas, schema{name, keep})
	}
	if source.Purpose != "" {
		t.purpose = p.purpose(at.key("purpose"), source.Purpose)
	}
	if source.PurposeArg != "" {
		t.selector(at.key("purpose_arg"), source.PurposeArg)
	}
	return t
}

// selector makes name one of the tool's typed arguments.
func (t *tool) selector(at place, name string) *selector {
	i, found := slices.BinarySearchFunc(t.selectors, name, func(s selector, name string) int { return strings.Compare(s.name, name) })
	if !found {
		s := selector{name: name}
		if strings.HasPrefix(name, "$") {
			s.path = compilePath(at, name)
		}
		s.route = routeOf(s)
		if len(t.selectors) == maxFields || len(name) > maxWordBytes {
			at.refuse("a tool has at most %d typed arguments, named in at most %d bytes each", maxFields, maxWordBytes)
		}
		t.selectors = slices.Insert(t.selectors, i, s)
	}
	return &t.selectors[i]
}

func compilePath(at place, text string) *jsonpath.Path {
	if len(text) > maxWordBytes {
		at.refuse("a JSONPath has at most %d bytes", maxWordBytes)
		return nil
	}
	path, err := jsonpath.Parse(text)
	if err != nil {
		at.refuse("%s is not a JSONPath: %s", safetext.Quote(text), safetext.Short(err.Error()))
	}
	return path
}
