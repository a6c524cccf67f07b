package document

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/racmon/racmon/internal/base/safetext"
)

type jsonSyntax struct{}

func (j jsonSyntax) parse(text string) (*Node, error) {
	stripped, err := plain(text, j)
	if err != nil || len(bytes.TrimSpace(stripped)) == 0 { // editors make such a file before it has servers
		return new(Node), err
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(stripped), jsontext.AllowInvalidUTF8(true)) // as in half an emoji
	_, err = decoder.ReadValue()
	switch fault, located := errors.AsType[*jsontext.SyntacticError](err); {
	case located && errors.Is(err, jsontext.ErrDuplicateName):
		return nil, errorAt(text, int(fault.ByteOffset), "the key "+safetext.Quote(fault.JSONPointer.LastToken())+" is repeated")
	case located:
		return nil, errorAt(text, int(fault.ByteOffset), "it is not valid JSON: "+safetext.Short(fault.Err.Error()))
	case err != nil:
		return nil, errorAt(text, len(text), "it is not valid JSON")
	}
	end := int(decoder.InputOffset())
	if _, err := decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errorAt(text, len(text)-len(bytes.TrimSpace(stripped[end:])), "more follows the JSON value")
	}
	root := new(Node)
	(&scanner{syntax: j, text: text}).value(root, map[member]*Node{})
	return root, nil
}

func (jsonSyntax) comment(s *scanner) bool {
	if s.take("//") {
		s.until("\r\n")
		return true
	}
	if !s.take("/*") {
		return false
	}
	inside, _, closed := strings.Cut(s.text[s.at:], "*/")
	if s.at += len(inside) + len("*/"); !closed {
		s.at = len(s.text)
	}
	return true
}

func (jsonSyntax) unquote(raw string) string {
	text, _ := jsontext.AppendUnquote(nil, raw) // invalid Unicode becomes U+FFFD
	return string(text)
}

func (jsonSyntax) member(key, raw string) string { return Quote(key) + ": " + raw }
