package jsontree

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/racmon/racmon/internal/base/safetext"
)

// ParseJSON parses exactly one JSON value.
func ParseJSON(data []byte) (Node, error) {
	values, err := ParseJSONValues(data)
	switch {
	case err != nil:
		return Node{}, err
	case len(values) == 0:
		return Node{}, &Error{1, "there is no JSON value"}
	case len(values) > 1:
		return Node{}, values[1].Errorf("more follows the JSON value")
	}
	return values[0], nil
}

var decoders = sync.Pool{New: func() any { return new(jsontext.Decoder) }}

// ParseJSONValues parses a sequence of JSON values, such as JSON Lines.
func ParseJSONValues(data []byte) ([]Node, error) {
	p := jsonParser{dec: decoders.Get().(*jsontext.Decoder), data: data, plan: planFor(data), line: 1}
	defer decoders.Put(p.dec)
	p.dec.Reset(bytes.NewBuffer(data))
	var values []Node
	for {
		value, err := p.value()
		if errors.Is(err, io.EOF) {
			return values, nil
		}
		if err != nil {
			return nil, p.locate(err)
		}
		values = append(values, value)
	}
}

type jsonParser struct {
	dec     *jsontext.Decoder
	data    []byte
	plan    plan
	counted int // data[:counted] ends on line
	line    int
}

func (p *jsonParser) lineAt(offset int64) int {
	if end := min(int(offset), len(p.data)); end > p.counted {
		p.line += bytes.Count(p.data[p.counted:end], []byte("\n"))
		p.counted = end
	}
	return p.line
}

func (p *jsonParser) value() (Node, error) {
	token, err := p.dec.ReadToken()
	if err != nil {
		return Node{}, err
	}
	n := Node{Line: p.lineAt(p.dec.InputOffset())}
	switch token.Kind() {
	case '[':
		n.Kind = List
		return n, p.items(&n, ']')
	case '{':
		n.Kind = Object
		return n, p.items(&n, '}')
	case 't', 'f':
		n.Kind = Bool
	case '"':
		n.Kind = String
	case '0':
		n.Kind = Number
	}
	n.Text = token.String()
	if n.Kind == Number {
		if _, ok := ParseDecimal(n.Text); !ok {
			return n, n.Errorf("the exponent of %s is out of range", safetext.Short(n.Text))
		}
	}
	return n, nil
}

func (p *jsonParser) items(n *Node, end jsontext.Kind) error {
	if p.dec.StackDepth() > MaxDepth {
		return n.Errorf("nested more than %d deep", MaxDepth)
	}
	n.Items = p.plan.next()
	for p.dec.PeekKind() != end {
		item, err := p.value()
		if err == nil && n.Kind == Object {
			key := item
			item, err = p.value()
			item.Key, item.Line = key.Text, key.Line
		}
		if err != nil {
			return err
		}
		n.Items = append(n.Items, item)
	}
	_, err := p.dec.ReadToken()
	return err
}

func (p *jsonParser) locate(err error) error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok {
		return err
	}
	cause := "not valid JSON: " + safetext.Short(syntax.Err.Error())
	if errors.Is(err, jsontext.ErrDuplicateName) {
		cause = fmt.Sprintf("the key %s is repeated", safetext.Quote(syntax.JSONPointer.LastToken()))
	}
	return &Error{p.lineAt(syntax.ByteOffset), cause}
}
