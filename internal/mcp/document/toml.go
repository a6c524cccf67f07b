package document

import (
	"errors"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/racmon/racmon/internal/base/safetext"
)

type tomlSyntax struct{}

func (t tomlSyntax) parse(text string) (*Node, error) {
	if _, err := plain(text, t); err != nil {
		return nil, err
	}
	if err := toml.Unmarshal([]byte(text), new(map[string]any)); err != nil {
		fault := &Error{1, "it is not valid TOML: " + safetext.Short(strings.TrimPrefix(err.Error(), "toml: "))}
		if located, ok := errors.AsType[*toml.DecodeError](err); ok {
			fault.Line, _ = located.Position()
		}
		return nil, fault
	}
	root, index := &Node{Kind: Table}, map[member]*Node{}
	s, table := &scanner{syntax: t, text: text}, root
	for s.skip(); !s.ended(); s.skip() {
		switch {
		case s.take("[["):
			list := s.key(root, index)
			table = &Node{Kind: Table}
			list.Kind, list.Items = List, append(list.Items, table)
			s.take("]]")
		case s.take("["):
			start := s.at - 1
			table = s.key(root, index)
			s.take("]")
			table.start, table.value.to = start, s.at
		default:
			s.pair(table, index, false)
		}
	}
	return root, nil
}

func (tomlSyntax) comment(s *scanner) bool {
	found := s.take("#")
	if found {
		s.until("\r\n")
	}
	return found
}

func (tomlSyntax) unquote(raw string) string {
	var one struct{ V string }
	_ = toml.Unmarshal([]byte("V = "+raw), &one) // the whole text is valid
	return one.V
}

func (tomlSyntax) member(key, raw string) string {
	if key == "" || strings.ContainsFunc(key, func(r rune) bool { return !isBare(r) }) {
		key = Quote(key)
	}
	return key + " = " + raw
}
