package checker

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

// JSON is the text of one JSON value in canonical form, so equal values are
// equal strings and numbers stay exact. Literals such as "true", "42" and
// `"acme"` are canonical already. The zero JSON is no value at all.
type JSON string

// ParseJSON returns the canonical form of a JSON value. It refuses repeated
// keys and invalid Unicode.
func ParseJSON(data []byte) (JSON, error) {
	n, err := jsontree.ParseJSON(data)
	if err != nil {
		return "", err
	}
	return JSON(n.Canonical()), nil
}

// Text returns s as a JSON string.
func Text(s string) JSON { return JSON(jsontree.Node{Kind: jsontree.String, Text: s}.Canonical()) }

// MarshalJSON returns the value itself.
func (j JSON) MarshalJSON() ([]byte, error) {
	if j == "" {
		return []byte("null"), nil
	}
	return []byte(j), nil
}

// UnmarshalJSON is [ParseJSON].
func (j *JSON) UnmarshalJSON(data []byte) (err error) {
	*j, err = ParseJSON(data)
	return err
}

// bareString returns the text of a string that has no escapes, which most
// arguments are, without starting a parser.
func (j JSON) bareString() (string, bool) {
	if len(j) < 2 || j[0] != '"' || j[len(j)-1] != '"' {
		return "", false
	}
	text := string(j[1 : len(j)-1])
	for i := range len(text) {
		if c := text[i]; c < ' ' || c == '"' || c == '\\' {
			return "", false
		}
	}
	return text, utf8.ValidString(text)
}

func (j JSON) parse() (jsontree.Node, error) {
	if text, ok := j.bareString(); ok {
		return jsontree.Node{Kind: jsontree.String, Text: text}, nil
	}
	return jsontree.ParseJSON([]byte(j))
}

func (j JSON) canonical() bool {
	if _, ok := j.bareString(); ok || j == "null" {
		return true
	}
	again, err := ParseJSON([]byte(j))
	return err == nil && again == j
}

func (j JSON) scalar() bool { return j != "null" && j.canonical() && j[0] != '[' && j[0] != '{' }

// A Field is a named value: a typed argument or a fact.
type Field struct {
	Name  string `json:"name"`
	Value JSON   `json:"value"`
}

// Fields is a set of fields in order of name. In JSON it is an object.
type Fields []Field

// FieldsOf returns the entries of m as Fields.
func FieldsOf(m map[string]JSON) Fields {
	if len(m) == 0 {
		return nil
	}
	fields := make(Fields, 0, len(m))
	for _, name := range slices.Sorted(maps.Keys(m)) {
		fields = append(fields, Field{name, m[name]})
	}
	return fields
}

// Get returns the named value, or the zero JSON.
func (f Fields) Get(name string) JSON {
	for _, field := range f {
		if field.Name == name {
			return field.Value
		}
	}
	return ""
}

// MarshalJSON writes an object.
func (f Fields) MarshalJSON() ([]byte, error) {
	members := make([]string, len(f))
	for i, field := range f {
		members[i] = string(Text(field.Name) + ":" + field.Value)
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

// UnmarshalJSON reads an object.
func (f *Fields) UnmarshalJSON(data []byte) error {
	var m map[string]JSON
	err := json.Unmarshal(data, &m)
	*f = FieldsOf(m)
	return err
}

// A Digest is a SHA-256 hash. As text it is "sha256:" and 64 hex digits.
type Digest [sha256.Size]byte

// IsZero reports whether d is unset.
func (d Digest) IsZero() bool { return d == Digest{} }

func (d Digest) String() string { return "sha256:" + hex.EncodeToString(d[:]) }

// MarshalText returns the text form.
func (d Digest) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads the text form.
func (d *Digest) UnmarshalText(text []byte) error {
	digits, prefixed := strings.CutPrefix(string(text), "sha256:")
	raw, err := hex.DecodeString(digits)
	if !prefixed || err != nil || len(raw) != len(d) {
		return fmt.Errorf("%s is not \"sha256:\" and 64 hex digits", safetext.Quote(string(text)))
	}
	*d = Digest(raw)
	return nil
}
