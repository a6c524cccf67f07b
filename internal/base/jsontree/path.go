package jsontree

import (
	"encoding/json"
	"strconv"

	"github.com/theory/jsonpath"
)

// Select returns the values that a JSONPath finds in n, in no fixed order.
// Objects come back without their members.
func (n Node) Select(path *jsonpath.Path) []Node {
	var found []Node
	for _, value := range path.Select(n.generic()) {
		found = append(found, fromGeneric(value))
	}
	return found
}

func fromGeneric(value any) Node {
	switch v := value.(type) {
	case nil:
		return Node{}
	case bool:
		return Node{Kind: Bool, Text: strconv.FormatBool(v)}
	case json.Number:
		return Node{Kind: Number, Text: string(v)}
	case string:
		return Node{Kind: String, Text: v}
	case []any:
		list := Node{Kind: List}
		for _, item := range v {
			list.Items = append(list.Items, fromGeneric(item))
		}
		return list
	}
	return Node{Kind: Object}
}
