package jsontree

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/racmon/racmon/internal/base/safetext"
)

// ParseYAML parses each document of a YAML stream, and leaves out empty ones.
// Only what JSON would call a number is one: 007 and 0x1f are strings.
// It is for what people write, and names the slips that they make.
func ParseYAML(data []byte) ([]Node, error) {
	c := yamlConverter{bytes: 4<<20 + 16*len(data), values: MaxValues + len(data), pasted: true}
	documents, err := c.parse(data)
	if at, ok := errors.AsType[*Error](err); ok && strings.HasPrefix(at.Cause, "not valid YAML") {
		if slip := findSlip(data, at.Line); slip != nil {
			return nil, &Error{slip.Line, fmt.Sprintf("%s (line %d is %s)", slip.Cause, at.Line, at.Cause)}
		}
	}
	return documents, err
}

func (c *yamlConverter) parse(data []byte) ([]Node, error) {
	dec := yaml.NewDecoder(bytes.NewReader(data))
	var documents []Node
	for {
		var document yaml.Node
		if err := dec.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, locateYAML(err, data)
		}
		for _, root := range document.Content {
			n, err := c.convert(root, 1)
			if err != nil {
				return nil, err
			}
			if n.Kind != Null || n.Text != "" {
				documents = append(documents, n)
			}
		}
	}
}

func locateYAML(err error, data []byte) error {
	load, ok := errors.AsType[*yaml.LoadError](err)
	if !ok {
		return &Error{1, "not valid YAML: " + safetext.Short(err.Error())}
	}
	line, cause := load.Mark.Line, "not valid YAML: "+safetext.Short(load.Message)
	if line == 0 { // a forbidden character is reported by its offset alone
		line = 1 + bytes.Count(data[:min(load.Mark.Index, len(data))], []byte("\n"))
	}
	if start := load.ContextMark.Line; start > 0 && start != line {
		cause += fmt.Sprintf(" (%s from line %d)", load.ContextMsg, start)
	}
	return &Error{line, cause}
}

// A yamlConverter expands aliases within a budget, so that a small
// text cannot stand for a huge one.
type yamlConverter struct {
	bytes, values int
	pasted        bool // refuse the spaces that come of pasting
}

func (c *yamlConverter) convert(y *yaml.Node, depth int) (Node, error) {
	n := Node{Line: y.Line}
	if c.bytes, c.values = c.bytes-16-len(y.Value), c.values-1; c.bytes < 0 || c.values < 0 {
		return n, n.Errorf("aliases expand to too much data")
	}
	if y.Kind != yaml.ScalarNode && depth > MaxDepth {
		return n, n.Errorf("nested more than %d deep", MaxDepth)
	}
	switch y.Kind {
	case yaml.AliasNode:
		return c.convert(y.Alias, depth+1)
	case yaml.MappingNode:
		return c.mapping(y, depth)
	case yaml.SequenceNode:
		n.Kind, n.Items = List, slices.Grow(n.Items, len(y.Content))
		for _, child := range y.Content {
			item, err := c.convert(child, depth+1)
			if err != nil {
				return n, err
			}
			n.Items = append(n.Items, item)
		}
		return n, nil
	}
	if c.pasted && y.Style == 0 && misplacesSpace(y.Value) {
		return n, &Error{y.Line, oddSpaceCause}
	}
	n.Kind, n.Text = String, y.Value
	switch _, number := ParseDecimal(y.Value); {
	case y.ShortTag() == "!!null":
		n.Kind = Null
	case y.ShortTag() == "!!bool" && (strings.EqualFold(y.Value, "true") || strings.EqualFold(y.Value, "false")):
		n.Kind, n.Text = Bool, strings.ToLower(y.Value)
	case number && (y.Style == 0 || y.ShortTag() == "!!int" || y.ShortTag() == "!!float"):
		n.Kind = Number
	}
	return n, nil
}

func (c *yamlConverter) mapping(y *yaml.Node, depth int) (Node, error) {
	n := Node{Kind: Object, Line: y.Line, Items: slices.Grow([]Node(nil), len(y.Content)/2)}
	lines := map[string]int{}
	var merged []Node
	for i := 0; i+1 < len(y.Content); i += 2 {
		key := y.Content[i]
		member, err := c.convert(y.Content[i+1], depth+1)
		if err != nil {
			return n, err
		}
		member.Key, member.Line = key.Value, key.Line
		if key.Kind != yaml.ScalarNode {
			return n, member.Errorf("a key must be plain text")
		}
		if c.pasted && key.Style == 0 && misplacesSpace(key.Value) {
			return n, &Error{key.Line, oddSpaceCause}
		}
		if first, repeated := lines[key.Value]; repeated {
			return n, member.Errorf("the key %s is repeated (first on line %d)", safetext.Quote(key.Value), first)
		}
		lines[key.Value] = key.Line
		if key.ShortTag() == "!!merge" {
			merged = member.Values()
		} else {
			n.Items = append(n.Items, member)
		}
	}
	for _, source := range merged {
		if source.Kind != Object {
			return n, source.Errorf("<< merges objects, not %s", source.Kind)
		}
		for _, member := range source.Items {
			if _, present := lines[member.Key]; !present {
				lines[member.Key] = member.Line
				n.Items = append(n.Items, member)
			}
		}
	}
	return n, nil
}
