package jsontree

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"
)

// maxVisits bounds the values that one JSONPath looks at. Only a path with
// several ".." comes near it.
const maxVisits = 4 * MaxValues

var errTooManyVisits = fmt.Errorf("its JSONPath looks at more than %d values", maxVisits)

// Select returns the values that a JSONPath finds in n, up to where it has
// looked at too many.
func (n Node) Select(path *jsonpath.Path) []*Node {
	w := walk{root: &n}
	w.follow(&n, path.Query().Segments())
	return w.found
}

// SelectStrictly is [Node.Select] for a reader that must not mistake a wrong
// shape for nothing. Where a member or an item is missing, it finds null. It
// fails where the path leads into a value of another kind, which some program
// may yet unpack.
func (n Node) SelectStrictly(path *jsonpath.Path) ([]*Node, error) {
	w := walk{root: &n, strict: true}
	w.follow(&n, path.Query().Segments())
	return w.found, w.err
}

type walk struct {
	root        *Node
	genericRoot any // made when a filter first needs it
	strict      bool
	visits      int
	found       []*Node
	err         error
}

func (w *walk) visit(count int) bool {
	if w.visits += count; w.visits > maxVisits && w.err == nil {
		w.err = errTooManyVisits
	}
	return w.err == nil
}

func (w *walk) follow(n *Node, segments []*spec.Segment) {
	switch {
	case !w.visit(1):
	case len(segments) == 0:
		w.found = append(w.found, n)
	case segments[0].IsDescendant():
		w.descend(n, segments)
	case w.strict && n.IsBlank():
		w.found = append(w.found, &null)
	default:
		fits, present := w.children(n, segments)
		if w.strict && !fits {
			w.wrongShape(n, segments[0])
		} else if w.strict && !present {
			w.found = append(w.found, &null)
		}
	}
}

var null Node

func (w *walk) wrongShape(n *Node, at *spec.Segment) {
	if w.err == nil {
		w.err = fmt.Errorf("its JSONPath meets %s at %s", n.Kind, at)
	}
}

// children follows the first segment from n. It reports whether n is of a kind
// that the segment reads, and has something that it asks for.
func (w *walk) children(n *Node, segments []*spec.Segment) (fits, present bool) {
	rest := segments[1:]
	for _, selector := range segments[0].Selectors() {
		var chosen []int
		switch s := selector.(type) {
		case spec.Name:
			fits = fits || n.Kind == Object
			if i := slices.IndexFunc(n.Items, func(member Node) bool { return member.Key == string(s) }); i >= 0 && n.Kind == Object {
				chosen = []int{i}
			}
		case spec.Index, spec.SliceSelector:
			if n.Kind == List {
				_, slice := s.(spec.SliceSelector)
				fits, present, chosen = true, present || slice, positions(s, len(n.Items))
			}
		default:
			fits, present = fits || n.isContainer(), true
			filter, _ := s.(*spec.FilterSelector)
			w.each(n, filter, segments)
		}
		for _, i := range chosen {
			present = true
			w.follow(&n.Items[i], rest)
		}
	}
	return fits, present
}

// positions has the library work out which items an index or a slice takes.
func positions(selector spec.Selector, length int) (chosen []int) {
	all := make([]any, length)
	for i := range all {
		all[i] = i
	}
	for _, i := range selector.Select(all, nil) {
		chosen = append(chosen, i.(int))
	}
	return chosen
}

// each follows the items of n that pass a filter, which may be nil.
func (w *walk) each(n *Node, filter *spec.FilterSelector, segments []*spec.Segment) {
	if filter != nil && w.genericRoot == nil && strings.Contains(filter.String(), "$") {
		w.genericRoot = w.generic(w.root)
	}
	for i := 0; i < len(n.Items) && w.err == nil; i++ {
		switch item := &n.Items[i]; {
		case filter == nil || filter.Eval(w.generic(item), w.genericRoot):
			w.follow(item, segments[1:])
		case !w.strict || item.IsBlank() || segments[0].IsDescendant():
		case len(segments) > 1 && !item.isContainer(), item.Kind == String && HoldsContainer(item.Text):
			w.wrongShape(item, segments[0])
		}
	}
}

// descend applies a ".." segment to n and all below it. Whatever shape it
// meets is right, but for a string that hides what it looks for.
func (w *walk) descend(n *Node, segments []*spec.Segment) {
	if w.strict && n.Kind == String && opensContainer(n.Text) {
		hidden, err := ParseLiteral(n.Text)
		before := len(w.found)
		if err == nil {
			w.descend(&hidden, segments)
		}
		if len(w.found) > before || errors.Is(err, errBeyondReading) {
			w.wrongShape(n, segments[0])
		}
	}
	w.children(n, segments)
	for i := 0; i < len(n.Items) && w.visit(1); i++ {
		w.descend(&n.Items[i], segments)
	}
}

// generic returns n in the form that the library's filters read.
func (w *walk) generic(n *Node) any {
	if !w.visit(4) { // a copy costs more than a look
		return nil
	}
	switch n.Kind {
	case Bool:
		return n.Text == "true"
	case Number:
		return json.Number(n.Text)
	case String:
		return n.Text
	case List:
		items := make([]any, len(n.Items))
		for i := range n.Items {
			items[i] = w.generic(&n.Items[i])
		}
		return items
	case Object:
		members := make(map[string]any, len(n.Items))
		for i := range n.Items {
			members[n.Items[i].Key] = w.generic(&n.Items[i])
		}
		return members
	}
	return nil
}
