package checker

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/theory/jsonpath/spec"

	"github.com/racmon/racmon/internal/base/jsontree"
)

// A server that ignores letter case would act on "Path" where "path" was
// checked. This file finds such keys, wherever a typed argument is read.

// A hop is one segment of the way to a typed argument.
type hop struct {
	keys   []string // the members that it takes
	every  bool     // it may take any item or member
	deep   bool     // it applies at every depth
	tested []string // what its filters may read, anywhere in the arguments
}

var quotedKey = regexp.MustCompile(`\[("(?:[^"\\]|\\.)*")`)

func routeOf(s selector) (route []hop) {
	if s.path == nil {
		return []hop{{keys: []string{s.key}}}
	}
	for _, segment := range s.path.Query().Segments() {
		h := hop{deep: segment.IsDescendant()}
		for _, selector := range segment.Selectors() {
			if name, ok := selector.(spec.Name); ok {
				h.keys = append(h.keys, string(name))
				continue
			}
			h.every = true
			for _, match := range quotedKey.FindAllStringSubmatch(selector.String(), -1) {
				key, _ := strconv.Unquote(match[1]) // the library quoted it
				h.tested = append(h.tested, key)
			}
		}
		route = append(route, h)
	}
	return route
}

// caseVariant returns a key on a selector's route that differs only in letter
// case from one that the selector reads.
func (t *tool) caseVariant(s *selector, all jsontree.Node) (key string, found bool) {
	reached := []*jsontree.Node{&all}
	for depth, h := range s.route {
		if h.tested != nil {
			if key, found = t.variantIn(withDescendants([]*jsontree.Node{&all}), h.tested, depth); found {
				return key, true
			}
		}
		if h.deep {
			reached = withDescendants(reached)
		}
		if key, found = t.variantIn(reached, h.keys, depth); found || depth == len(s.route)-1 {
			return key, found
		}
		var next []*jsontree.Node
		for _, n := range reached {
			for i := range n.Items {
				if item := &n.Items[i]; h.every || n.Kind == jsontree.Object && slices.Contains(h.keys, item.Key) {
					next = append(next, item)
				}
			}
		}
		reached = next
	}
	return "", false
}

// variantIn passes over a key that another typed argument reads at that depth.
func (t *tool) variantIn(nodes []*jsontree.Node, keys []string, depth int) (string, bool) {
	for _, n := range nodes {
		for i := 0; n.Kind == jsontree.Object && i < len(n.Items); i++ {
			member := &n.Items[i]
			variant := func(key string) bool { return key != member.Key && strings.EqualFold(key, member.Key) }
			reads := func(s selector) bool { return depth < len(s.route) && slices.Contains(s.route[depth].keys, member.Key) }
			if slices.ContainsFunc(keys, variant) && !slices.ContainsFunc(t.selectors, reads) {
				return member.Key, true
			}
		}
	}
	return "", false
}

// withDescendants adds every list and object below the nodes.
func withDescendants(nodes []*jsontree.Node) []*jsontree.Node {
	for i := 0; i < len(nodes); i++ {
		for j := range nodes[i].Items {
			if item := &nodes[i].Items[j]; len(item.Items) > 0 {
				nodes = append(nodes, item)
			}
		}
	}
	return nodes
}
