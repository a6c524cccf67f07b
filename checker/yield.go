package checker

import (
	"slices"

	"github.com/theory/jsonpath"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/resource"
)

// A Yield names the typed fields of an output that carry resources.
type Yield struct {
	Type string `json:"type"`
	// From is a JSONPath into the parsed output.
	From string `json:"from"`
	// Keys says that From finds objects, whose keys are the resources.
	Keys bool `json:"keys,omitzero"`
}

type yield struct {
	typ  *resource.Type
	from *jsonpath.Path
	keys bool
}

func (p *Policy) compileYield(at place, source Yield) yield {
	return yield{p.resourceType(at.key("type"), source.Type), compilePath(at.key("from"), source.From), source.Keys}
}

func (y *yield) find(output jsontree.Node) []jsontree.Node {
	if y.keys {
		return output.SelectKeys(y.from)
	}
	return output.Select(y.from)
}

func (t *tool) yielded(output jsontree.Node) (names []string) {
	for _, y := range t.yields {
		for _, found := range y.find(output) {
			for _, value := range found.Values() {
				if r, err := y.typ.Value(value); err == nil {
					names = append(names, r.String())
				}
			}
		}
	}
	slices.Sort(names)
	names = slices.Compact(names)
	return names[:fitting(names)]
}
