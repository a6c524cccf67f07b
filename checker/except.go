package checker

import (
	"errors"
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// An exception takes resources out of a permit. A text such as "/a/[b]" can be
// read both as a name and as a glob; then both readings are taken out.
type exception struct {
	text    string
	pattern *pattern
	typ     *resourceType
	glob    string
}

func (t *resourceType) exception(text string) (exception, error) {
	x := exception{text: t.name + ":" + text, typ: t}
	p, err := t.pattern(text)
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
func (t *resourceType) glob(text string) (string, error) {
	switch t.kind {
	case KindID:
		text = unslash(text)
	case KindEmail:
		text = unslash(lower(text))
	case KindPath:
		if !strings.HasPrefix(text, "/") && !strings.HasPrefix(text, "**/") && text != "**" {
			return "", errors.New("paths are absolute; start it with / or **/")
		}
		text = path.Clean(text)
	case KindURL:
		if scheme, rest, ok := strings.Cut(text, "://"); ok && !strings.Contains(scheme, "/") {
			text = rest
		}
		host, rest, _ := strings.Cut(text, "/")
		if normal, err := normalAuthority(host); err == nil {
			host = normal
		}
		text = path.Clean(lower(host) + "/" + normalEscapes(rest))
	}
	for segment := range strings.SplitSeq(text, "/") {
		if !doublestar.ValidatePattern(segment) {
			return "", errors.New("it is not a valid glob; [ ] and { } must close within one segment")
		}
	}
	return text, nil
}

// unslash hides slashes from the glob matcher, in names that have no segments.
func unslash(s string) string { return strings.ReplaceAll(s, "/", "\x00") }

// touches reports whether an access to r may reach something that x takes out.
func (x *exception) touches(r *pattern) bool {
	switch {
	case x.pattern != nil && x.pattern.touches(r):
		return true
	case x.glob == "" || x.typ != r.typ:
		return false
	case r.tailSpan == anything:
		return true
	case r.tailSpan == below:
		return globReaches(x.glob, r.tail)
	}
	page, differs := r.page()
	return x.matches(r.name()) || differs && x.matches(page.name())
}

func (x *exception) matches(name string) bool {
	if x.typ.kind == KindID || x.typ.kind == KindEmail {
		name = unslash(name)
	}
	return doublestar.MatchUnvalidated(x.glob, name)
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

// swallows reports whether x takes out all of p.
func (x *exception) swallows(p *pattern) bool {
	switch {
	case x.pattern != nil && x.pattern.contains(p):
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
	return x.touches(p)
}
