package rpc

import (
	"bytes"
	"slices"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

// An Object is the members of a JSON object. Their values are slices of the
// text that was parsed, so looking into a large message copies nothing.
type Object []Member

// A Member is a key and the text of its value.
type Member struct {
	Key   string
	Value []byte
}

var (
	decoders = sync.Pool{New: func() any { return new(jsontext.Decoder) }}
	lenient  = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}
)

func decoder(text []byte, options ...jsontext.Options) (dec *jsontext.Decoder, release func()) {
	dec = decoders.Get().(*jsontext.Decoder)
	dec.Reset(bytes.NewBuffer(text), options...)
	return dec, func() {
		dec.Reset(new(bytes.Buffer)) // the pool must not hold on to text
		decoders.Put(dec)
	}
}

// values returns what stands between the brackets of exactly one list or
// object: its items, or its keys and values in turn.
func values(text []byte, open jsontext.Kind) (found [][]byte, ok bool) {
	if len(text) == 0 {
		return nil, false
	}
	dec, release := decoder(text, lenient...)
	defer release()
	if token, err := dec.ReadToken(); err != nil || token.Kind() != open {
		return nil, false
	}
	for dec.PeekKind() != ']' && dec.PeekKind() != '}' {
		value, err := dec.ReadValue()
		if err != nil {
			return nil, false
		}
		end := int(dec.InputOffset())
		found = append(found, text[end-len(value):end:end])
	}
	_, err := dec.ReadToken()
	return found, err == nil && len(bytes.Trim(text[dec.InputOffset():], whiteSpace)) == 0
}

const whiteSpace = " \t\r\n"

// Items returns the items of a list, and whether text is one.
func Items(text []byte) ([][]byte, bool) { return values(text, '[') }

// ObjectOf returns nil if text is not an object.
func ObjectOf(text []byte) Object {
	found, ok := values(text, '{')
	if !ok {
		return nil
	}
	o := make(Object, 0, len(found)/2)
	for pair := range slices.Chunk(found, 2) {
		o = append(o, Member{Text(pair[0]), pair[1]})
	}
	return o
}

// Get returns the value of exactly this key, or nil. As in JavaScript, the
// last of a repeated key counts.
func (o Object) Get(key string) []byte {
	for _, member := range slices.Backward(o) {
		if member.Key == key {
			return member.Value
		}
	}
	return nil
}

// Object returns a member that is an object, or nil.
func (o Object) Object(key string) Object { return ObjectOf(o.Get(key)) }

// Text returns a member that is a string, or "".
func (o Object) Text(key string) string { return Text(o.Get(key)) }

// Items returns the items of a member that is a list, or nil.
func (o Object) Items(key string) [][]byte {
	items, _ := Items(o.Get(key))
	return items
}

// With returns a copy in which a key has this value.
func (o Object) With(key string, value []byte) Object {
	return append(slices.DeleteFunc(slices.Clone(o), func(m Member) bool { return m.Key == key }), Member{key, value})
}

// JSON returns the object's text.
func (o Object) JSON() []byte {
	text := []byte{'{'}
	for i, member := range o {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(append(append(text, Quote(member.Key)...), ':'), member.Value...)
	}
	return append(text, '}')
}

// List returns the text of a list.
func List(items [][]byte) []byte {
	return slices.Concat([]byte("["), bytes.Join(items, []byte(",")), []byte("]"))
}

// Text returns the content of a JSON string, or "" for anything else.
func Text(value []byte) string {
	if !isString(value) {
		return ""
	}
	text, _ := jsontext.AppendUnquote(nil, value) // invalid Unicode becomes U+FFFD
	return string(text)
}

// Quote returns s as a JSON string.
func Quote(s string) []byte {
	text, _ := jsontext.AppendQuote(nil, s) // invalid UTF-8 becomes U+FFFD
	return text
}

func isString(value []byte) bool { return len(value) > 0 && value[0] == '"' }
