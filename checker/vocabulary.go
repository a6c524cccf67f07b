package checker

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// An actionID is an action, by its index in the vocabulary.
type actionID int

// delegate is built in. It needs no permit.
const (
	delegate     actionID = 0
	delegateName          = "delegate"
)

// An actionSet is indexed by action.
type actionSet []bool

// A vocabulary is the actions, types and purposes that a manifest declares.
type vocabulary struct {
	actionNames []string
	covers      []actionSet // each action's closure, with itself
	types       map[string]*resource.Type
	spellings   map[string]string // normalised spelling → purpose token
	// permittable is the first action that a tool may use: delegate only if the
	// manifest declares it as well.
	permittable actionID
}

func (v *vocabulary) declare(at place, m *Manifest) {
	v.declareActions(at.key("actions"), m.Actions)
	v.types = map[string]*resource.Type{}
	for _, name := range sortedKeys(m.Types) {
		t, err := resource.NewType(name, string(m.Types[name]))
		if err != nil {
			at.key("types", name).refuse("%v", err)
			continue
		}
		if err := t.Configure(m.Names[name].compile(at.key("names", name))); err != nil {
			at.key("names", name).refuse("%v", err)
		}
		v.types[name] = t
	}
	for _, name := range sortedKeys(m.Names) {
		v.resourceType(at.key("names", name), name)
	}
	v.spellings = map[string]string{}
	for _, token := range sortedKeys(m.Purposes) {
		for _, written := range append([]string{token}, m.Purposes[token]...) {
			spelling := purposeSpelling(written)
			if other, taken := v.spellings[spelling]; taken && other != token {
				at.key("purposes", token).refuse("%s is also a spelling of %s", safetext.Quote(written), safetext.Quote(other))
			} else if spelling == "" {
				at.key("purposes", token).refuse("a purpose cannot be blank")
			}
			v.spellings[spelling] = token
		}
	}
}

func (n Naming) compile(at place) resource.Options {
	options := resource.Options{Root: n.Root, IgnoreCase: n.IgnoreCase}
	if n.Root < 0 {
		at.key("root").refuse("a count cannot be negative")
	}
	if n.Find != "" {
		if options.Find = compileRegexp(at.key("find"), n.Find); options.Find.MatchString("") {
			at.key("find").refuse("it matches the empty text, so it tells no name from other words")
		}
	}
	return options
}

func (v *vocabulary) declareActions(at place, actions map[string][]string) {
	if len(actions) > maxActions {
		at.refuse("there are %d actions; the limit is %d", len(actions), maxActions)
		actions = nil
	}
	v.actionNames, v.permittable = []string{delegateName}, delegate+1
	for _, name := range sortedKeys(actions) {
		switch name {
		case "", "*":
			at.key(name).refuse("an action cannot be named %q", name)
		case delegateName:
			v.permittable = delegate
		default:
			v.actionNames = append(v.actionNames, name)
		}
	}
	v.covers = make([]actionSet, len(v.actionNames))
	var visit func(l actionID, trail []string)
	visit = func(l actionID, trail []string) {
		name := v.actionNames[l]
		if i := slices.Index(trail, name); i >= 0 {
			at.key(name).refuse("the actions form a cycle: %s", safetext.Short(strings.Join(append(trail[i:], name), " covers ")))
		}
		if v.covers[l] != nil {
			return
		}
		v.covers[l] = make(actionSet, len(v.actionNames))
		v.covers[l][l] = true
		for i, covered := range actions[name] {
			next := v.action(at.item(name, i), covered)
			visit(next, append(trail, name))
			v.covers[l].add(v.covers[next])
		}
	}
	for l := range v.actionNames {
		visit(actionID(l), nil)
	}
}

func (s actionSet) add(other actionSet) {
	for l, in := range other {
		s[l] = s[l] || in
	}
}

func (v *vocabulary) action(at place, name string) actionID {
	i := slices.Index(v.actionNames, name)
	if i < 0 {
		at.undeclared("action", name, v.actionNames[v.permittable:])
	}
	return actionID(max(i, 0))
}

// coveredBy returns the actions that the actions under key cover.
func (v *vocabulary) coveredBy(at place, key string, actions []string) actionSet {
	set := make(actionSet, len(v.actionNames))
	for i, name := range actions {
		if name == "*" {
			set.add(slices.Repeat(actionSet{true}, len(set)))
		} else {
			set.add(v.covers[v.action(at.item(key, i), name)])
		}
	}
	return set
}

func (v *vocabulary) resourceType(at place, name string) *resource.Type {
	t, ok := v.types[name]
	if !ok {
		at.undeclared("type", name, sortedKeys(v.types))
		t, _ = resource.NewType("undeclared", string(KindID)) // compiling goes on
	}
	return t
}

func (v *vocabulary) purpose(at place, written string) string {
	token, ok := v.spellings[purposeSpelling(written)]
	if !ok {
		at.undeclared("purpose", written, sortedKeys(v.spellings))
	}
	return token
}

// purposeSpelling reduces the ways of writing a purpose to one.
func purposeSpelling(s string) string {
	return strings.Map(func(r rune) rune {
		if r == ' ' || r == '-' {
			return '_'
		}
		return r
	}, resource.Lower(strings.TrimSpace(s)))
}

// purposes returns a sorted set of tokens that is never nil.
func (v *vocabulary) purposes(at place, written []string) []string {
	tokens := []string{}
	for i, w := range written {
		tokens = append(tokens, v.purpose(at.item("purposes", i), w))
	}
	slices.Sort(tokens)
	return slices.Compact(tokens)
}

// split cuts "type:name" in two.
func (v *vocabulary) split(text string) (*resource.Type, string, error) {
	typeName, name, ok := strings.Cut(text, ":")
	if !ok {
		return nil, "", errors.New("a resource is written type:name")
	}
	t, ok := v.types[typeName]
	if !ok {
		return nil, "", fmt.Errorf("the type %s is not declared in the manifest, which has: %s", safetext.Quote(typeName), safetext.List(sortedKeys(v.types)))
	}
	return t, name, nil
}

func (v *vocabulary) resource(text string) (resource.Pattern, error) {
	t, name, err := v.split(text)
	if err != nil {
		return resource.Pattern{}, err
	}
	return t.Resource(name)
}

func (v *vocabulary) pattern(at place, text string) resource.Pattern {
	if text == "*" {
		return resource.Everything
	}
	var p resource.Pattern
	t, name, err := v.split(text)
	if err == nil {
		p, err = t.Pattern(name)
	}
	if err != nil {
		at.refuse("%s can never match: %v", safetext.Quote(text), err)
	}
	return p
}

func (v *vocabulary) patterns(at place, key string, texts []string) (patterns []resource.Pattern) {
	for i, text := range texts {
		patterns = append(patterns, v.pattern(at.item(key, i), text))
	}
	return patterns
}

func (v *vocabulary) exceptions(at place, key string, texts []string) (exceptions []resource.Exception) {
	for i, text := range texts {
		exceptions = append(exceptions, v.exception(at.item(key, i), text))
	}
	return exceptions
}

func (v *vocabulary) exception(at place, text string) (x resource.Exception) {
	if text == "*" {
		return resource.ExceptEverything
	}
	t, name, err := v.split(text)
	if err == nil {
		x, err = t.Exception(name)
	}
	if err != nil {
		at.refuse("%s can never match: %v", safetext.Quote(text), err)
	}
	return x
}
