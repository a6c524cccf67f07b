// Package resource reads the names of resources, and the patterns that stand
// for sets of them. It is pure.
//
// A manifest gives each [Type] a kind. Each kind has a file here, which
// registers it, and nothing else needs to know that it exists.
package resource

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

// MaxNameBytes is the length of the longest name.
const MaxNameBytes = 4096

// A kind is one grammar of names.
type kind struct {
	name string
	// forms tells the author of a policy what patterns there are.
	forms string
	// separators are the bytes that can follow a name in those below it. Without
	// any, names have no segments.
	separators string
	// integers says that a JSON integer stands for its digits.
	integers bool

	// normalise returns the two parts of a name's normal form.
	normalise func(name string) (head, tail string, err error)
	// join undoes that split. The default puts the tail after the head.
	join func(head, tail string) string
	// wildcards, if set, takes them out of a pattern, which leaves a name.
	wildcards func(text string) (name string, head, tail span, err error)
	// glob spells a glob as normal forms are spelled.
	glob func(text string) (string, error)
	// otherReadings, if set, returns what else a tool may take a tail for.
	otherReadings func(tail string) []string
}

var kinds = map[string]*kind{}

func register(k *kind) { kinds[k.name] = k }

// A Type is a type that a manifest declares.
type Type struct {
	name string
	kind *kind
}

// NewType returns a type of the named kind.
func NewType(name, kind string) (*Type, error) {
	if name == "" || strings.ContainsAny(name, ":*$") {
		return nil, errors.New("a type's name cannot be empty or hold :, * or $")
	}
	if kinds[kind] == nil {
		shortestFirst := func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) }
		return nil, fmt.Errorf("the kind %s is not one of %s", safetext.Quote(kind), safetext.List(slices.SortedFunc(maps.Keys(kinds), shortestFirst)))
	}
	return &Type{name, kinds[kind]}, nil
}

// Kind returns the name of the type's kind.
func (t *Type) Kind() string { return t.kind.name }

// Resource normalises a name of this type. Arguments, yields, claims and
// patterns all come through here.
func (t *Type) Resource(name string) (Pattern, error) {
	r := Pattern{typ: t}
	var err error
	switch {
	case name == "":
		err = errors.New("it is empty")
	case len(name) > MaxNameBytes:
		err = fmt.Errorf("it is longer than %d bytes", MaxNameBytes)
	case !utf8.ValidString(name) || strings.IndexByte(name, 0) >= 0:
		err = errors.New("it holds a NUL or invalid UTF-8")
	default:
		r.head, r.tail, err = t.kind.normalise(name)
	}
	if err == nil && r.Size() > MaxNameBytes {
		err = fmt.Errorf("it is longer than %d bytes once normalised", MaxNameBytes)
	}
	return r, err
}

// Value is [Type.Resource] for one value of an argument or an output.
func (t *Type) Value(v jsontree.Node) (Pattern, error) {
	if v.Kind == jsontree.Number && t.kind.integers {
		if digits := v.Canonical(); jsontree.Digits(strings.TrimPrefix(digits, "-")) {
			return t.Resource(digits)
		}
	}
	if v.Kind != jsontree.String {
		return Pattern{}, fmt.Errorf("%s is not a valid %s", v.Kind, t.kind.name)
	}
	r, err := t.Resource(v.Text)
	if err != nil {
		return r, fmt.Errorf("%s is not a valid %s: %w", safetext.Quote(v.Text), t.kind.name, err)
	}
	return r, nil
}

// Lower is strings.ToLower, except that it never turns another letter, such
// as the Kelvin sign, into an ASCII one.
func Lower(s string) string {
	return strings.Map(func(r rune) rune {
		if small := unicode.ToLower(r); r < utf8.RuneSelf || small >= utf8.RuneSelf {
			return small
		}
		return r
	}, s)
}
