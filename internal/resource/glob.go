package resource

import (
	"errors"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// A glob is a valid one. The zero glob is none.
type glob struct {
	text string
	// literals are in every name that matches, and are much quicker to look for.
	literals []string
	stars    int
}

// A Budget is the work that is left for matching one call, in units of about a
// byte that a glob looks at.
type Budget int

// Spent reports whether matching was given up. All that followed was caught.
func (b Budget) Spent() bool { return b < 0 }

func newGlob(text string) (glob, error) {
	for segment := range strings.SplitSeq(text, "/") {
		if !doublestar.ValidatePattern(segment) {
			return glob{}, errors.New("it is not a valid glob; [ ] and { } must close within one segment")
		}
	}
	g := glob{text: text, stars: strings.Count(text, "*")}
	if i := strings.IndexAny(text, `[{\`); i >= 0 {
		text = text[:i]
	}
	g.literals = strings.FieldsFunc(text, func(r rune) bool { return r == '*' || r == '?' || r == '/' })
	return g, nil
}

func (g *glob) matches(name string, budget *Budget) bool {
	*budget -= Budget(len(name) / 64)
	for i := len(g.literals) - 1; i >= 0; i-- { // globs differ most at their ends
		if !strings.Contains(name, g.literals[i]) {
			return false
		}
	}
	*budget -= Budget(len(name) * (1 + g.stars))
	return doublestar.MatchUnvalidated(g.text, name)
}

// reaches reports whether g can match dir or anything below it.
func (g *glob) reaches(dir string) bool {
	rest, more := g.text, true
	for segment := range strings.SplitSeq(dir, "/") {
		if !more {
			return false
		}
		var part string
		if part, rest, more = strings.Cut(rest, "/"); part == "**" {
			return true
		} else if !doublestar.MatchUnvalidated(part, segment) {
			return false
		}
	}
	return true
}

// hideSlashes keeps them from the glob matcher, in names that have no segments.
func (t *Type) hideSlashes(s string) string {
	if t.kind.separators != "" {
		return s
	}
	return strings.ReplaceAll(s, "/", "\x00")
}

// A class, unlike a backslash, makes the text a glob to whoever reads it.
var globEscaper = strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]", "{", "[{]", "}", "[}]", `\`, `[\\]`)

// EscapeGlob returns a glob that matches a name, and nothing else.
func EscapeGlob(name string) string { return globEscaper.Replace(name) }
