package rpc

import (
	"bytes"
	"slices"
	"strings"
	"sync"
	"unsafe"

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

// walk passes on what stands between the brackets of a list or an object: its
// items, or its keys and values in turn. It reports whether it came to the end
// of exactly one such value.
func walk(text []byte, open jsontext.Kind, visit func(value []byte) (more bool)) bool {
	if len(text) == 0 {
		return false
	}
	dec, release := decoder(text, lenient...)
	defer release()
	if dec.PeekKind() != open {
		return false
	}
	_, err := dec.ReadToken()
	for err == nil && dec.PeekKind() != ']' && dec.PeekKind() != '}' {
		value, err := dec.ReadValue()
		end := int(dec.InputOffset())
		if err != nil || !visit(text[end-len(value):end:end]) {
			return false
		}
	}
	_, err = dec.ReadToken()
	return err == nil && len(bytes.Trim(text[dec.InputOffset():], whiteSpace)) == 0
}

const whiteSpace = " \t\r\n"

// Items returns the items of a list, and whether text is one. Like [ObjectOf],
// it gives up on more than a client's whole message may hold.
func Items(text []byte) (items [][]byte, ok bool) {
	if !walk(text, '[', func(item []byte) bool { items = append(items, item); return len(items) <= maxTokens }) {
		return nil, false
	}
	return items, true
}

// Sole returns the item of a list that has just one, or nil.
func Sole(text []byte) (sole []byte) {
	if !walk(text, '[', func(item []byte) (first bool) { first, sole = sole == nil, item; return first }) {
		return nil
	}
	return sole
}

// ObjectOf returns nil if text is not an object.
func ObjectOf(text []byte) Object {
	o, key := Object{}, []byte(nil)
	if !walk(text, '{', func(value []byte) bool {
		if key == nil {
			key = value
		} else {
			o, key = append(o, Member{Text(key), value}), nil
		}
		return len(o) <= maxTokens/2
	}) {
		return nil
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

// Objects returns the items of a member that is a list of objects.
func (o Object) Objects(key string) (objects []Object) {
	for _, item := range o.Items(key) {
		objects = append(objects, ObjectOf(item))
	}
	return objects
}

// With returns a copy in which a key has this value.
func (o Object) With(key string, value []byte) Object {
	return append(slices.DeleteFunc(slices.Clone(o), func(m Member) bool { return m.Key == key }), Member{key, value})
}

// Without returns a copy that lacks these keys, in any letter case.
func (o Object) Without(keys ...string) Object {
	return slices.DeleteFunc(slices.Clone(o), func(m Member) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return strings.EqualFold(key, m.Key) })
	})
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
	text, _ := jsontext.AppendUnquote(make([]byte, 0, len(value)), value) // invalid Unicode becomes U+FFFD
	return unsafe.String(unsafe.SliceData(text), len(text))               // it may be most of a message, and nothing else holds it
}

// Quote returns s as a JSON string.
func Quote(s string) []byte {
	text, _ := jsontext.AppendQuote(nil, s) // invalid UTF-8 becomes U+FFFD
	return text
}

func isString(value []byte) bool { return len(value) > 0 && value[0] == '"' }
