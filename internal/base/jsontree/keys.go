package jsontree

import "github.com/theory/jsonpath"

// SelectKeys returns, as strings in no fixed order, the keys of the objects
// that a JSONPath finds in n. Other values have none.
func (n Node) SelectKeys(path *jsonpath.Path) []Node {
	var keys []Node
	for _, value := range path.Select(n.generic()) {
		object, _ := value.(map[string]any)
		for key := range object {
			keys = append(keys, Node{Kind: String, Text: key})
		}
	}
	return keys
}
