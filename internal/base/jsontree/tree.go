// Package jsontree parses JSON and YAML strictly into one kind of tree, which
// keeps numbers exact and remembers lines. It refuses repeated keys, invalid
// UTF-8 and deep nesting, since two readers may disagree on what those mean.
package jsontree

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// MaxDepth is how deeply lists and objects may nest.
const MaxDepth = 128

// Kind is the type of a value.
type Kind uint8

// The kinds of value.
const (
	Null Kind = iota
	Bool
	Number
	String
	List
	Object
)

func (k Kind) String() string {
	return [...]string{"null", "a boolean", "a number", "a string", "a list", "an object"}[k]
}

// A Node is one value. The zero Node is null.
type Node struct {
	Kind  Kind
	Line  int    // from 1; for a member of an object, its key's line
	Key   string // set on a member of an object
	Text  string // a scalar's text; empty for a YAML key with nothing after it
	Items []Node // a list's items or an object's members, in order
}

// An Error is a fault at a line of the text.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// Errorf returns an [Error] at n's line.
func (n Node) Errorf(format string, args ...any) error {
	return &Error{n.Line, fmt.Sprintf(format, args...)}
}

// Get returns the member of an object that has exactly this key.
func (n Node) Get(key string) (Node, bool) {
	if n.Kind == Object {
		for _, member := range n.Items {
			if member.Key == key {
				return member, true
			}
		}
	}
	return Node{}, false
}

// Nearest follows a path of keys and list indexes as far as it exists.
func (n Node) Nearest(path []string) Node {
	for _, part := range path {
		next, ok := n.Get(part)
		if i, err := strconv.Atoi(part); n.Kind == List && err == nil && i < len(n.Items) {
			next, ok = n.Items[i], true
		}
		if !ok {
			break
		}
		n = next
	}
	return n
}

// Values returns a list's items, or else n alone.
func (n Node) Values() []Node {
	if n.Kind == List {
		return n.Items
	}
	return []Node{n}
}

// Canonical returns n as JSON in the one form that equal values share: no
// white space, keys in byte order, the fewest escapes, numbers as in [Decimal].
func (n Node) Canonical() string { return string(n.appendCanonical(make([]byte, 0, 128))) }

func (n Node) appendCanonical(b []byte) []byte {
	switch n.Kind {
	case Bool:
		return append(b, n.Text...)
	case Number:
		d, _ := ParseDecimal(n.Text) // the parsers admit no other number
		return append(b, d.String()...)
	case String:
		return appendString(b, n.Text)
	case List:
		b = append(b, '[')
		for i, item := range n.Items {
			if i > 0 {
				b = append(b, ',')
			}
			b = item.appendCanonical(b)
		}
		return append(b, ']')
	case Object:
		b = append(b, '{')
		byKey := func(x, y Node) int { return strings.Compare(x.Key, y.Key) }
		members := n.Items
		if !slices.IsSortedFunc(members, byKey) {
			members = slices.Clone(members)
			slices.SortFunc(members, byKey)
		}
		for i, member := range members {
			if i > 0 {
				b = append(b, ',')
			}
			b = member.appendCanonical(append(appendString(b, member.Key), ':'))
		}
		return append(b, '}')
	}
	return append(b, "null"...)
}

func appendString(b []byte, s string) []byte {
	b, _ = jsontext.AppendQuote(b, s) // invalid UTF-8 becomes U+FFFD
	return b
}

// generic returns n in the form that the JSONPath library walks.
func (n Node) generic() any {
	switch n.Kind {
	case Bool:
		return n.Text == "true"
	case Number:
		return json.Number(n.Text)
	case String:
		return n.Text
	case List:
		items := make([]any, len(n.Items))
		for i, item := range n.Items {
			items[i] = item.generic()
		}
		return items
	case Object:
		members := make(map[string]any, len(n.Items))
		for _, member := range n.Items {
			members[member.Key] = member.generic()
		}
		return members
	}
	return nil
}
