package checker

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A label is an action, by its index in the vocabulary.
type label int

// delegate is built in. It needs no permit.
const (
	delegate     label = 0
	delegateName       = "delegate"
)

// A labelSet is indexed by label.
type labelSet []bool

// A vocabulary is the actions, types and purposes that a manifest declares.
type vocabulary struct {
	labels    []string
	covers    []labelSet // each label's closure, with itself
	types     map[string]*resource.Type
	spellings map[string]string // normalised spelling → purpose token
	// permittable is the first label that a tool may use: delegate only if the
	// manifest declares it as well.
	permittable label
}

func (v *vocabulary) declare(at place, m *Manifest) {
	v.declareActions(at.key("actions"), m.Actions)
	v.types = map[string]*resource.Type{}
	for _, name := range sortedKeys(m.Types) {
		if t, err := resource.NewType(name, string(m.Types[name])); err != nil {
			at.key("types", name).refuse("%v", err)
		} else {
			v.types[name] = t
		}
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

func (v *vocabulary) declareActions(at place, actions map[string][]string) {
	if len(actions) > maxActions {
		at.refuse("there are %d actions; the limit is %d", len(actions), maxActions)
		actions = nil
	}
	v.labels, v.permittable = []string{delegateName}, delegate+1
	for _, name := range sortedKeys(actions) {
		switch name {
		case "", "*":
			at.key(name).refuse("an action cannot be named %q", name)
		case delegateName:
			v.permittable = delegate
		default:
			v.labels = append(v.labels, name)
		}
	}
	v.covers = make([]labelSet, len(v.labels))
	var visit func(l label, trail []string)
	visit = func(l label, trail []string) {
		name := v.labels[l]
		if i := slices.Index(trail, name); i >= 0 {
			at.key(name).refuse("the actions form a cycle: %s", safetext.Short(strings.Join(append(trail[i:], name), " covers ")))
		}
		if v.covers[l] != nil {
			return
		}
		v.covers[l] = make(labelSet, len(v.labels))
		v.covers[l][l] = true
		for i, covered := range actions[name] {
			next := v.label(at.item(name, i), covered)
			visit(next, append(trail, name))
			v.covers[l].add(v.covers[next])
		}
	}
	for l := range v.labels {
		visit(label(l), nil)
	}
}

func (s labelSet) add(other labelSet) {
	for l, in := range other {
		s[l] = s[l] || in
	}
}

func (v *vocabulary) label(at place, name string) label {
	i := slices.Index(v.labels, name)
	if i < 0 {
		at.undeclared("action", name, v.labels[v.permittable:])
	}
	return label(max(i, 0))
}

// coveredBy returns the labels that the actions under key cover.
func (v *vocabulary) coveredBy(at place, key string, actions []string) labelSet {
	set := make(labelSet, len(v.labels))
	for i, name := range actions {
		if name == "*" {
			set.add(slices.Repeat(labelSet{true}, len(set)))
		} else {
			set.add(v.covers[v.label(at.item(key, i), name)])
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
	p := resource.Everything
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
