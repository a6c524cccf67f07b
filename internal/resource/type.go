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
	"iter"
	"maps"
	"regexp"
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

	// rooted says that a type may have a Root, and IgnoreCase.
	rooted bool

	// normalise returns the two parts of a name's normal form. Stored records
	// depend on what it takes and returns, so a stricter grammar goes in vet.
	normalise func(t *Type, name string) (head, tail string, err error)
	// glob spells a glob as normal forms are spelled.
	glob func(t *Type, text string) (string, error)

	// The rest may be nil.

	// vet refuses a name that has a normal form, but that parsers read differently.
	vet func(name string) error
	// join undoes the split. The default puts the tail after the head.
	join func(head, tail string) string
	// wildcards takes them out of a pattern, which leaves a name.
	wildcards func(t *Type, text string) (name string, head, tail span, err error)
	// readings returns what else a tool may take a name for, and nets spells an
	// exception as those are spelled.
	readings func(p Pattern, written string) []Reading
	nets     func(x *Exception, text string) []net
	// extends reports whether a name in a request stands for those below it too.
	extends func(t *Type, tail string) bool
	// isName reports whether a word of prose is surely a name, and candidates
	// yields all in a text that might be one.
	isName     func(word string) bool
	candidates func(text string) iter.Seq[string]
}

var kinds = map[string]*kind{}

func register(k *kind) { kinds[k.name] = k }

// A Type is a type that a manifest declares.
type Type struct {
	name string
	kind *kind
	Options
}

// Options are what a manifest says of a type besides its kind.
type Options struct {
	// Find matches the names that can be told from other words in prose.
	Find *regexp.Regexp
	// Root is how many segments name a whole, such as a repository. A pattern
	// with no more than those stands for all below it.
	Root int
	// IgnoreCase applies to the root, or without one to the whole name.
	IgnoreCase bool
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
	return &Type{name: name, kind: kinds[kind]}, nil
}

// Configure sets the options of a type that has not been used yet.
func (t *Type) Configure(options Options) error {
	if !t.kind.rooted && (options.Root != 0 || options.IgnoreCase) {
		return fmt.Errorf("the kind %s has neither a root nor ignore_case", t.kind.name)
	}
	t.Options = options
	return nil
}

// Name returns the name that the manifest gives the type.
func (t *Type) Name() string { return t.name }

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
		r.head, r.tail, err = t.kind.normalise(t, name)
	}
	if err == nil && r.Size() > MaxNameBytes {
		err = fmt.Errorf("it is longer than %d bytes once normalised", MaxNameBytes)
	}
	return r, err
}

// vetted is [Type.Resource] for a name that a tool will read after us.
func (t *Type) vetted(name string) (Pattern, error) {
	r, err := t.Resource(name)
	if err == nil && t.kind.vet != nil {
		err = t.kind.vet(name)
	}
	return r, err
}

// Value is [Type.Resource] for one value of an argument or an output. It takes
// only the names that all common parsers read alike.
func (t *Type) Value(v *jsontree.Node) (Pattern, error) { return t.value(v, t.vetted) }

// UnvettedValue is [Type.Value] for whatever has a normal form.
func (t *Type) UnvettedValue(v *jsontree.Node) (Pattern, error) { return t.value(v, t.Resource) }

func (t *Type) value(v *jsontree.Node, read func(string) (Pattern, error)) (Pattern, error) {
	if v.Kind == jsontree.Number && t.kind.integers {
		if digits := v.Canonical(); jsontree.Digits(strings.TrimPrefix(digits, "-")) {
			return t.Resource(digits)
		}
	}
	if v.Kind != jsontree.String {
		return Pattern{}, fmt.Errorf("%s is not a valid %s", v.Kind, t.kind.name)
	}
	r, err := read(v.Text)
	if err != nil {
		return r, fmt.Errorf("%s is not a valid %s: %w", safetext.Quote(v.Text), t.kind.name, err)
	}
	return r, nil
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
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
