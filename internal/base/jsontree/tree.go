// Package jsontree parses JSON and YAML strictly into one kind of tree, which
// keeps numbers exact and remembers lines. It refuses repeated keys, invalid
// UTF-8 and deep nesting, since two readers may disagree on what those mean.
package jsontree

import (
	"fmt"
	"iter"
	"strconv"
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

// Strings yields every string in n, and every key.
func (n *Node) Strings() iter.Seq[string] {
	return func(yield func(string) bool) { n.strings(yield) }
}

func (n *Node) strings(yield func(string) bool) bool {
	for i := range n.Items {
		if item := &n.Items[i]; n.Kind == Object && !yield(item.Key) || !item.strings(yield) {
			return false
		}
	}
	return n.Kind != String || yield(n.Text)
}

// IsBlank reports whether n is null or the empty string, which is how callers
// write a value that they leave out.
func (n Node) IsBlank() bool { return n.Kind == Null || n.Kind == String && n.Text == "" }

func (n Node) isContainer() bool { return n.Kind == List || n.Kind == Object }
