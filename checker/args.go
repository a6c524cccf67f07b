package checker

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// TypedArgs reduces a call's arguments, a JSON object, to those that the
// policy reads and a digest of them all. Nothing else has to leave the
// controller. An absent argument is null; one that no rule could accept is
// replaced by {"unusable": why}, so content cannot slip into the ledger.
//
// If resolve is not nil, each path passes through it, to become the name of
// the file that the tool will really open.
func (p *Policy) TypedArgs(toolName string, args []byte, resolve func(path string) (string, error)) (Fields, Digest, error) {
	var all jsontree.Node
	if len(args) > 0 {
		var err error
		if all, err = jsontree.ParseJSON(args); err != nil {
			return nil, Digest{}, fmt.Errorf("the arguments: %w", err)
		}
	}
	if all.Kind == jsontree.Null {
		all.Kind = jsontree.Object
	}
	digest := Digest(sha256.Sum256([]byte(all.Canonical())))
	t := p.tools[toolName]
	if t == nil {
		return nil, digest, nil
	}
	var fields Fields
	room := maxTypedBytes
	for _, s := range t.selectors {
		value, err := t.find(s, all)
		if err == nil && s.isPath && resolve != nil {
			value, err = resolvePaths(value, resolve)
		}
		text := value.Canonical()
		if err == nil && len(text) > room {
			err = fmt.Errorf("the typed arguments take more than %d bytes", maxTypedBytes)
		}
		if err != nil {
			text = `{"unusable":` + string(Text(safetext.Short(err.Error()))) + `}`
		} else {
			room -= len(text)
		}
		fields = append(fields, Field{s.name, JSON(text)})
	}
	return fields, digest, nil
}

// find returns a typed argument: null, a scalar or a list of scalars.
func (t *tool) find(s selector, all jsontree.Node) (jsontree.Node, error) {
	if all.Kind != jsontree.Object {
		return jsontree.Node{}, fmt.Errorf("the arguments are %s, not an object", all.Kind)
	}
	value, _ := all.Get(s.name)
	if s.path != nil {
		value = gather(all.Select(s.path))
	}
	if key, found := t.caseVariant(s, all); found {
		return jsontree.Node{}, fmt.Errorf("the call has %s, which differs in letter case", safetext.Quote(key))
	}
	if len(value.Items) > maxValues {
		return jsontree.Node{}, fmt.Errorf("it has more than %d values", maxValues)
	}
	for _, v := range value.Values() {
		if v.Kind == jsontree.List || v.Kind == jsontree.Object {
			return jsontree.Node{}, fmt.Errorf("it holds %s", v.Kind)
		}
		if len(v.Text) > resource.MaxNameBytes {
			return jsontree.Node{}, fmt.Errorf("it is longer than %d bytes", resource.MaxNameBytes)
		}
	}
	return value, nil
}

// gather makes one value of a JSONPath's results. It sorts them, because they
// come in no fixed order and a retry must give the same call.
func gather(found []jsontree.Node) jsontree.Node {
	switch len(found) {
	case 0:
		return jsontree.Node{}
	case 1:
		return found[0]
	}
	list := jsontree.Node{Kind: jsontree.List}
	for _, n := range found {
		list.Items = append(list.Items, n.Values()...)
	}
	slices.SortFunc(list.Items, func(a, b jsontree.Node) int {
		if a.Kind != b.Kind {
			return int(a.Kind) - int(b.Kind)
		}
		return strings.Compare(a.Text, b.Text)
	})
	return list
}

func resolvePaths(value jsontree.Node, resolve func(string) (string, error)) (_ jsontree.Node, err error) {
	if value.Kind == jsontree.String {
		value.Text, err = resolve(value.Text)
	}
	value.Items = slices.Clone(value.Items)
	for i := 0; i < len(value.Items) && err == nil; i++ {
		value.Items[i], err = resolvePaths(value.Items[i], resolve)
	}
	return value, err
}

// typedArg reads back what TypedArgs wrote.
func (c *Call) typedArg(name string) (jsontree.Node, error) {
	text := c.Args.Get(name)
	if text == "" {
		return jsontree.Node{}, errors.New("the controller did not report it")
	}
	value, err := text.parse()
	if why, unusable := value.Get("unusable"); unusable {
		err = errors.New(safetext.Short(why.Text))
	}
	return value, err
}
