// Package schema reads from a tool's input schema which arguments it has. It
// validates nothing: a server's word on itself can only add to what is checked.
package schema

import (
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

// budget bounds the work on one tool's schema, in bytes parsed.
const (
	budget    = 32 << 20
	visitCost = 64
)

// A Schema says what one value may be. References and the branches of allOf,
// anyOf, oneOf and if are seen through. Each has one address.
type Schema struct {
	doc     *document
	members rpc.Object
	// never is the schema false.
	never bool

	below map[string][]*Schema
	parts []*Schema
}

type document struct {
	root, anything *Schema
	parsed         map[*byte]*Schema
	spent          int
}

// Parse returns a schema. One that cannot be read allows anything.
func Parse(text []byte) *Schema {
	d := &document{parsed: map[*byte]*Schema{}}
	d.anything = &Schema{doc: d}
	d.root = d.at(text)
	return d.root
}

// Exhausted reports whether reading the schema took more than its budget. What
// was said of it since then is incomplete.
func (s *Schema) Exhausted() bool { return s.doc.spent > budget }

func (d *document) spend(cost int) bool {
	d.spent += cost
	return d.spent <= budget
}

func (d *document) at(text []byte) *Schema {
	if len(text) == 0 {
		return d.anything
	}
	s := d.parsed[&text[0]]
	if s == nil {
		if !d.spend(len(text) + 4*visitCost) {
			return d.anything
		}
		s = &Schema{doc: d, members: rpc.ObjectOf(text), never: string(text) == "false"}
		d.spend(len(s.members) * visitCost)
		d.parsed[&text[0]] = s
	}
	return s
}

// get charges for a search that a large object makes long.
func (s *Schema) get(key string) []byte {
	if !s.doc.spend(len(s.members)) {
		return nil
	}
	return s.members.Get(key)
}

// under returns the schemas that a keyword of this very schema leads to.
func (s *Schema) under(keyword string) []*Schema {
	found, known := s.below[keyword]
	text := s.get(keyword)
	if known || text == nil {
		return found
	}
	items, isList := rpc.Items(text)
	switch {
	case keyword == "$ref":
		found = append(found, s.doc.resolve(rpc.Text(text)))
	case keyword == "patternProperties" || keyword == "dependentSchemas":
		for _, member := range s.doc.at(text).members {
			items = append(items, member.Value)
		}
	case !isList:
		items = append(items, text)
	}
	for _, item := range items {
		found = append(found, s.doc.at(item))
	}
	if s.below == nil {
		s.below = map[string][]*Schema{}
	}
	s.below[keyword] = slices.DeleteFunc(found, func(s *Schema) bool { return s.never })
	return s.below[keyword]
}

// resolve follows a pointer within the document. Nothing is ever fetched.
func (d *document) resolve(ref string) *Schema {
	pointer, err := url.PathUnescape(ref)
	if err != nil || pointer != "#" && !strings.HasPrefix(pointer, "#/") {
		return d.anything
	}
	s, text := d.root, []byte(nil)
	for _, key := range strings.Split(pointer, "/")[1:] {
		if i, err := strconv.Atoi(key); err == nil && rpc.IsBatch(text) && d.spend(len(text)) {
			if items, _ := rpc.Items(text); i >= 0 && i < len(items) {
				text, s = items[i], d.at(items[i])
				continue
			}
		}
		text = s.get(pointerEscapes.Replace(key))
		s = d.at(text)
	}
	return s
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

var (
	always    = []string{"$ref", "allOf"}
	sometimes = []string{"anyOf", "oneOf", "then", "else", "dependentSchemas"}
)

// reach returns the schema, and all that these keywords lead to in any number of steps.
func (s *Schema) reach(keywords []string) []*Schema {
	found, seen := []*Schema{s}, map[*Schema]bool{s: true}
	for i := 0; i < len(found); i++ {
		for _, keyword := range keywords {
			for _, next := range found[i].under(keyword) {
				if s.doc.spend(visitCost) && !seen[next] {
					seen[next], found = true, append(found, next)
				}
			}
		}
	}
	return found
}

// Parts returns every schema that may apply to the same value, this one first.
func (s *Schema) Parts() []*Schema {
	if s.parts == nil {
		s.parts = s.reach(slices.Concat(always, sometimes))
	}
	if !s.doc.spend(len(s.parts) * visitCost) {
		return nil
	}
	return s.parts
}

// Keyword returns the text of a keyword in the first part that has it, or nil.
func (s *Schema) Keyword(keyword string) []byte {
	for _, part := range s.Parts() {
		if text := part.get(keyword); text != nil {
			return text
		}
	}
	return nil
}

// Says reports whether some part names this type.
func (s *Schema) Says(typ string) bool {
	return slices.ContainsFunc(s.Parts(), func(part *Schema) bool { return part.lists("type", typ) })
}

func (s *Schema) lists(keyword, word string) bool {
	text := s.get(keyword)
	if !s.doc.spend(8 * len(text)) {
		return false
	}
	items, _ := rpc.Items(text)
	return slices.ContainsFunc(append(items, text), func(item []byte) bool { return rpc.Text(item) == word })
}

// Requires reports whether every object of this schema has a member.
func (s *Schema) Requires(key string) bool {
	return slices.ContainsFunc(s.reach(always), func(part *Schema) bool { return part.lists("required", key) })
}

// A Property is a member that a schema names.
type Property struct {
	Key string
	*Schema
}

// Properties returns the members that are named, once for each part that does.
func (s *Schema) Properties() (all []Property) {
	for _, part := range s.Parts() {
		for _, member := range s.doc.at(part.get("properties")).members {
			if p := (Property{member.Key, s.doc.at(member.Value)}); s.doc.spend(visitCost) && !p.never {
				all = append(all, p)
			}
		}
	}
	return all
}

// Items returns the schemas that are given for the items of a list.
func (s *Schema) Items() []*Schema { return s.gather("items", "prefixItems", "additionalItems") }

// Others returns the schemas that are given for members of any other name.
func (s *Schema) Others() []*Schema {
	return s.gather("additionalProperties", "patternProperties", "unevaluatedProperties")
}

func (s *Schema) gather(keywords ...string) (found []*Schema) {
	for _, part := range s.Parts() {
		for _, keyword := range keywords {
			if more := part.under(keyword); s.doc.spend(len(more) * visitCost) {
				found = append(found, more...)
			}
		}
	}
	return found
}
