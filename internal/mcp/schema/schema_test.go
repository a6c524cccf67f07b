package schema

import (
	"fmt"
	"strings"
	"testing"
)

func TestFind(t *testing.T) {
	const pay = `{"type":"object","properties":{
		"amount":{"type":"number"}, "gone":false,
		"cc":{"anyOf":[{"type":"array","items":{"$ref":"#/$defs/a~1b"}},{"type":"null"}]},
		"same":{"$ref":"#/properties/cc/anyOf/0"},
		"tree":{"$ref":"#/$defs/node"},
		"byName":{"type":"object","additionalProperties":{"$ref":"#/$defs/a~1b"}}},
		"oneOf":[{"required":["amount"]},{"properties":{"iban":{"type":"string"}}}],
		"$defs":{"a/b":{"type":"object","properties":{"email":{"type":"string"}}},
			"node":{"type":"object","properties":{"path":{"type":"string"},"children":{"type":"array","items":{"$ref":"#/$defs/node"}}}}}}`
	const loose = `{"properties":{"any":{},"list":{"type":"array"},"far":{"$ref":"other.json"},"loop":{"$ref":"#/properties/loop"},
		"either":{"anyOf":[{"properties":{"a":{}}},{"type":"object"}]}}}`
	for _, c := range []struct {
		schema, args string
		want         Presence
	}{
		{pay, `amount iban $.amount $.cc[*].email $.cc[0].email $.same[1:].email $.cc[?@.email].email $..email $.tree.children[*].children[*].path $.byName.*.email`, Named},
		{pay, `amuont Amount gone email $.amount.value $.cc.email $.cc[*].emial $.tree[0] $.tree.children[*].pth $.byName.bob.emial`, Lacking},
		{pay, `$.byName.bob.email $..emial`, Unnamed},
		{`{"properties":{"a":{"type":"object","properties":{"b":{"type":"string"}}}}}`, `$..c`, Lacking},
		{loose, `$.any.x[0].y $.list[*].x $.far.x $.loop.x $.either.b $..x`, Unnamed},
		{`{"type":"object","additionalProperties":false}`, `a $.a`, Lacking},
		{`{"properties":{"a":{}},"additionalProperties":true}`, `b $.b.c`, Unnamed},
		{`{"properties":{"a":{}},"additionalProperties":{}}`, `b`, Unnamed},
		{`{"properties":{"a":{}},"patternProperties":{"^x":{}}}`, `xb`, Unnamed},
		{`{"type":"object","properties":{}}`, `a`, Unnamed},
		{`{"type":"object"}`, `a`, Unnamed},
		{`null`, `a`, Unnamed},
		{``, `a`, Unnamed},
	} {
		for arg := range strings.FieldsSeq(c.args) {
			if got := Parse([]byte(c.schema)).Find(arg); got != c.want {
				t.Errorf("%s in %.50s: got %d, want %d", arg, c.schema, got, c.want)
			}
		}
	}
}

func TestReadingHasABudget(t *testing.T) {
	var properties, branches []string
	for i := range 3000 {
		properties = append(properties, fmt.Sprintf(`"p%d":{"$ref":"#/$defs/all"}`, i))
		branches = append(branches, fmt.Sprintf(`{"properties":{"b%d":{"type":"string"}}}`, i))
	}
	s := Parse([]byte(`{"properties":{` + strings.Join(properties, ",") + `},"$defs":{"all":{"anyOf":[` + strings.Join(branches, ",") + `]}}}`))
	if got := s.Find("$.p7.b9"); got != Named || s.Exhausted() {
		t.Errorf("got %d", got)
	}
	if got := s.Find("$..missing"); got != Unnamed || !s.Exhausted() {
		t.Errorf("got %d", got)
	}
}
