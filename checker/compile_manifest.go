package checker

// A tool is a compiled [Tool], with the grant's limits on its arguments.
type tool struct {
	name         string
	path         []string // in the manifest
	uses         []use
	yields       []yield
	schemas      []schema
	purpose      string
	purposeArg   string
	facts        map[string]JSON
	keep         *profile
	keepSource   *Profile
	limits       []argLimit
	selectors    []selector // every typed argument, in order of name
	form         *form      // nil: any arguments will do
	output       labelSet
	asksForFiles bool // some use has an UnlessFile
}

type schema struct {
	name string
	keep *profile
}

func (p *Policy) compileManifest(at place, m *Manifest) {
	p.declare(at, m)
	p.facts = compileFacts(at, m.Facts)
	p.compileLabellings(at, m.Labels)
	p.tools = map[string]*tool{}
	p.compileServers(at, m)
	p.compileKeeps(at, m)
	if len(p.tools) == 0 {
		at.key("tools").refuse("the manifest has no tools, so every call would be blocked")
	}
}

// compileKeeps comes after the tools, which a profile may name.
func (p *Policy) compileKeeps(at place, m *Manifest) {
	schemas := map[string]*profile{}
	for _, name := range sortedKeys(m.Schemas) {
		schemas[name] = p.staticProfile(at.key("schemas", name, "keep"), m.Schemas[name].Keep)
	}
	for _, name := range sortedKeys(p.tools) {
		t := p.tools[name]
		at := place{at.fault, t.path}
		t.keep = p.staticProfile(at.key("keep"), t.keepSource)
		for i := range t.schemas {
			var declared bool
			if t.schemas[i].keep, declared = schemas[t.schemas[i].name]; !declared {
				at.item("schemas", i).undeclared("schema", t.schemas[i].name, sortedKeys(schemas))
			}
		}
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

func (p *Policy) compileTool(at place, name string, source Tool) *tool {
	t := &tool{
		name:       name,
		purposeArg: source.PurposeArg,
		facts:      compileFacts(at, source.Facts),
		path:       at.path,
		keepSource: source.Keep,
		output:     compileLabels(at, "output", source.Output, outputLabels),
	}
	if source.Uses == nil {
		at.refuse("the tool has no uses, so every call of it would be blocked; write uses: [] if you mean that")
	}
	for i, u := range source.Uses {
		t.uses = append(t.uses, p.compileUse(at.item("uses", i), t, u))
		if u.Effect == "" && source.Output == nil {
			t.output = outputLabels
		}
	}
	for i, y := range source.Yields {
		t.yields = append(t.yields, p.compileYield(at.item("yields", i), y))
	}
	for _, name := range source.Schemas {
		t.schemas = append(t.schemas, schema{name: name})
	}
	if source.Purpose != "" {
		t.purpose = p.purpose(at.key("purpose"), source.Purpose)
	}
	if source.PurposeArg != "" {
		t.typeArg(at.key("purpose_arg"), selector{key: source.PurposeArg})
	}
	t.compileForm(at, source)
	return t
}
