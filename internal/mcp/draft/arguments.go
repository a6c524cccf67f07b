package draft

import (
	"regexp"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/mcp/schema"
)

// The most that a manifest takes for one tool.
const (
	maxArguments = 64
	maxArgBytes  = 512
)

// An argument is a place in a tool's input that seems to name something.
type argument struct {
	*guess
	// path is a JSONPath, and key the last name on it.
	path, key string
	optional  bool
	// hasDefault says that the server fills it in, and sure that the guess will not block ordinary calls.
	hasDefault, sure bool
}

// arg is what a use calls the argument.
func (a argument) arg() string {
	if a.path == "$"+step(a.key) && a.key != "" && a.key[0] != '$' {
		return a.key
	}
	return a.path
}

var plainKey = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

func step(key string) string {
	if plainKey.MatchString(key) {
		return "." + key
	}
	return "[" + string(rpc.Quote(key)) + "]"
}

// argumentsOf searches a tool's input schema, at every depth. It reports whether
// what it returns is all that it found.
func argumentsOf(tool string, input []byte) (found []argument, whole bool) {
	root := schema.Parse(input)
	s := &search{tool: tool, within: map[*schema.Schema]bool{}, recurs: map[*schema.Schema]bool{}}
	for _, p := range root.Properties() {
		if name := words(p.Key); len(s.beside) < 4096 && !file.names.MatchString(name) {
			s.beside += " " + name
		}
	}
	found = s.value(root, place{path: "$"})
	tooMuch := func() bool {
		return len(found) > maxArguments || slices.ContainsFunc(found, func(a argument) bool { return len(a.path) > maxArgBytes })
	}
	if tooMuch() {
		found = anywhereBelow("$", found)
	}
	return found, !tooMuch() && !root.Exhausted()
}

type search struct {
	tool, beside string
	// within has the schemas that are being searched, and recurs those that lead to themselves.
	within, recurs map[*schema.Schema]bool
}

type place struct {
	path, key, parent string
	optional          bool
}

// value returns the arguments at and below a place. A use takes one shape, so of
// several it is the first that names something: a text, a list, an object.
func (s *search) value(v *schema.Schema, at place) (found []argument) {
	if s.within[v] {
		s.recurs[v] = true
		return nil
	}
	s.within[v] = true
	defer delete(s.within, v)
	at.optional = at.optional || v.Says("null")
	for _, shape := range []func(*schema.Schema, place) []argument{s.text, s.list, s.object} {
		if found = shape(v, at); found != nil {
			break
		}
	}
	if s.recurs[v] {
		return anywhereBelow(at.path, found)
	}
	return distinct(found)
}

// text also takes a list of texts, as a use does.
func (s *search) text(v *schema.Schema, at place) []argument {
	if at.path == "$" {
		return nil
	}
	texts := slices.DeleteFunc(append(v.Items(), v), func(t *schema.Schema) bool {
		return !t.Says("string") && (t.Items() != nil || t.Properties() != nil || t.Keyword("type") != nil && !t.Says("array"))
	})
	for _, t := range texts {
		c := clue{
			name: at.key, parent: at.parent, owner: s.tool, beside: s.beside, format: rpc.Text(t.Keyword("format")),
			description: rpc.Text(v.Keyword("description")), isChoice: t.Keyword("enum") != nil,
		}
		if g := c.guess(); g != nil {
			hasDefault := !slices.Contains([]string{"", "null", `""`, "[]"}, string(v.Keyword("default")))
			return []argument{{g, at.path, at.key, at.optional || v.Says("array"), hasDefault && at.path == "$"+step(at.key), c.isSure(g)}}
		}
	}
	return nil
}

func (s *search) list(v *schema.Schema, at place) (found []argument) {
	for _, item := range v.Items() {
		found = append(found, s.value(item, place{at.path + "[*]", at.key, at.parent, true})...)
	}
	return found
}

func (s *search) object(v *schema.Schema, at place) (found []argument) {
	properties := v.Properties()
	for _, p := range properties {
		found = append(found, s.value(p.Schema, place{at.path + step(p.Key), p.Key, at.key, at.optional || !v.Requires(p.Key)})...)
	}
	for _, other := range v.Others() {
		if properties == nil && other.Keyword("type") != nil { // a map
			found = append(found, s.value(other, place{at.path + ".*", at.key, at.parent, true})...)
		}
	}
	return found
}

// anywhereBelow finds each argument by its key alone, at any depth below a path.
func anywhereBelow(path string, found []argument) []argument {
	for i, a := range found {
		found[i] = argument{a.guess, path + ".." + strings.TrimPrefix(step(a.key), "."), a.key, true, false, a.sure}
	}
	return distinct(found)
}

func distinct(found []argument) []argument {
	seen := map[string]bool{}
	return slices.DeleteFunc(found, func(a argument) bool {
		twice := seen[a.path]
		seen[a.path] = true
		return twice
	})
}

// textArgument returns a plain argument, if it seems to name something.
func textArgument(c clue, optional bool) []argument {
	if g := c.guess(); g != nil {
		return []argument{{g, "$" + step(c.name), c.name, optional, false, c.isSure(g)}}
	}
	return nil
}
