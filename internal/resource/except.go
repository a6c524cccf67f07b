package resource

import (
	"errors"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// An Exception takes resources out of a permit. A text such as "/a/[b]" can be
// read both as a name and as a glob; then both readings are taken out.
type Exception struct {
	text    string
	pattern *Pattern
	typ     *Type
	glob    string
}

// ExceptEverything takes out all resources of all types.
var ExceptEverything = Exception{text: "*", pattern: &Everything}

// Exception reads the part of an exception that follows "type:".
func (t *Type) Exception(text string) (Exception, error) {
	x := Exception{text: t.name + ":" + text, typ: t}
	p, err := t.Pattern(text)
	if err == nil {
		x.pattern = &p
	}
	if strings.ContainsAny(text, "?[{") || err != nil && strings.Contains(text, "*") {
		var globErr error
		if x.glob, globErr = t.glob(text); x.pattern == nil {
			err = globErr
		}
	}
	return x, err
}

// glob spells a glob as this type's normalised names are spelled.
func (t *Type) glob(text string) (string, error) {
	text, err := t.kind.glob(text)
	if err != nil {
		return "", err
	}
	text = t.hideSlashes(text)
	for segment := range strings.SplitSeq(text, "/") {
		if !doublestar.ValidatePattern(segment) {
			return "", errors.New("it is not a valid glob; [ ] and { } must close within one segment")
		}
	}
	return text, nil
}

// hideSlashes keeps them from the glob matcher, in names that have no segments.
func (t *Type) hideSlashes(s string) string {
	if t.kind.separators != "" {
		return s
	}
	return strings.ReplaceAll(s, "/", "\x00")
}

func (x *Exception) String() string { return x.text }

// Touches reports whether an access to r may reach something that x takes out.
func (x *Exception) Touches(r *Pattern) bool {
	switch {
	case x.pattern != nil && x.pattern.Touches(r):
		return true
	case x.glob == "" || x.typ != r.typ:
		return false
	case r.tailSpan == anything:
		return true
	case r.tailSpan == below:
		return globReaches(x.glob, r.tail)
	}
	return x.matches(r.name()) || slices.ContainsFunc(r.otherReadings(), func(other Pattern) bool { return x.matches(other.name()) })
}

func (x *Exception) matches(name string) bool {
	return doublestar.MatchUnvalidated(x.glob, x.typ.hideSlashes(name))
}

// globReaches reports whether a glob can match dir or anything below it.
func globReaches(glob, dir string) bool {
	parts := strings.Split(glob, "/")
	for i, segment := range strings.Split(dir, "/") {
		switch {
		case i == len(parts):
			return false
		case parts[i] == "**":
			return true
		case !doublestar.MatchUnvalidated(parts[i], segment):
			return false
		}
	}
	return true
}

// Swallows reports whether x takes out all of p.
func (x *Exception) Swallows(p *Pattern) bool {
	switch {
	case x.pattern != nil && x.pattern.Contains(p):
		return true
	case x.glob == "" || x.typ != p.typ:
		return false
	case x.glob == "**":
		return true
	case p.headSpan != exactly || p.tailSpan == anything:
		return false
	case p.tailSpan == below:
		return strings.HasSuffix(x.glob, "/**") && x.matches(p.head+p.tail)
	}
	return x.Touches(p)
}
