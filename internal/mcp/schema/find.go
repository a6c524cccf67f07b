package schema

import (
	"slices"
	"strings"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"
)

// A Presence is what a schema says of an argument.
type Presence int

// The presences.
const (
	Named   Presence = iota
	Unnamed          // but the schema is open there, or says nothing
	Lacking
)

// Find looks for an argument, given by its name or by a JSONPath.
//
// A schema that names members, and says nothing of others, is taken to name
// them all. JSON Schema would allow more, but few servers write that they
// take no more, and those that take more say so.
func (s *Schema) Find(arg string) Presence {
	segments := []*spec.Segment{spec.Child(spec.Name(arg))}
	if strings.HasPrefix(arg, "$") {
		path, err := jsonpath.Parse(arg)
		if err != nil {
			return Unnamed
		}
		segments = path.Query().Segments()
	}
	switch {
	case s.leadsTo(segments, false):
		return Named
	case s.leadsTo(segments, true) || s.Exhausted():
		return Unnamed
	}
	return Lacking
}

// leadsTo reports whether a path can find a value, and with open, whether it
// can do so through what the schema leaves open.
func (s *Schema) leadsTo(segments []*spec.Segment, open bool) bool {
	reached := &set{list: []*Schema{s}}
	for _, segment := range segments {
		for i := 0; segment.IsDescendant() && i < len(reached.list); i++ {
			reached.add(reached.list[i].selected(spec.Wildcard(), open))
		}
		next := new(set)
		for _, from := range reached.list {
			for _, selector := range segment.Selectors() {
				next.add(from.selected(selector, open))
			}
		}
		reached = next
	}
	return len(reached.list) > 0
}

type set struct {
	list []*Schema
	has  map[*Schema]bool
}

func (s *set) add(more []*Schema) {
	if s.has == nil {
		s.has = map[*Schema]bool{}
	}
	for _, schema := range more {
		if !s.has[schema] {
			s.has[schema], s.list = true, append(s.list, schema)
		}
	}
}

func (s *Schema) selected(selector spec.Selector, open bool) (found []*Schema) {
	name, byName := selector.(spec.Name)
	if !byName {
		if found = s.Items(); open && !s.confines("array", map[*Schema]bool{}) {
			found = append(found, s.doc.anything)
		}
	}
	switch selector.(type) {
	case spec.Index, spec.SliceSelector:
		return found
	}
	for _, p := range s.Properties() {
		if !byName || p.Key == string(name) {
			found = append(found, p.Schema)
		}
	}
	if !byName || open && found == nil {
		found = append(found, s.Others()...)
	}
	if open && !s.confines("object", map[*Schema]bool{}) {
		found = append(found, s.doc.anything)
	}
	return found
}

// confines reports whether the schema says what an object or an array holds,
// or that the value is none.
func (s *Schema) confines(typ string, known map[*Schema]bool) bool {
	if confined, ok := known[s]; ok || !s.doc.spend(visitCost) {
		return confined
	}
	known[s] = false // for a reference that leads back here
	confines := func(s *Schema) bool { return s.confines(typ, known) }
	all := func(branches []*Schema) bool {
		return len(branches) > 0 && !slices.ContainsFunc(branches, func(s *Schema) bool { return !confines(s) })
	}
	describes := map[string]bool{
		"array":  s.get("items") != nil || s.get("prefixItems") != nil,
		"object": len(s.doc.at(s.get("properties")).members) > 0 || s.get("additionalProperties") != nil,
	}
	isOther := s.get("type") != nil && !s.lists("type", typ) || s.get("type") == nil && (describes["array"] || describes["object"])
	known[s] = describes[typ] || isOther || s.get("enum") != nil || s.get("const") != nil ||
		slices.ContainsFunc(s.under("$ref"), confines) || slices.ContainsFunc(s.under("allOf"), confines) ||
		all(s.under("anyOf")) || all(s.under("oneOf"))
	return known[s]
}
