package resource

import (
	"path"
	"strings"
)

// This file matches an exception as it is written, with a name in its normal
// form. Stored records depend on every line: version 1 was decided by it, and
// the id of a basis leaves out what an exception swallows.

// Touches reports whether an access to r may reach something in x. It misses
// what only [Exception.Catches] finds.
func (x *Exception) Touches(r *Pattern) bool {
	if x.TouchesByPattern(r) {
		return true
	}
	switch page := r.page(); {
	case x.glob.text == "" || x.typ != r.typ:
		return false
	case r.tailSpan == anything:
		return true
	case r.tailSpan == below:
		return x.glob.reaches(r.tail)
	default:
		return x.matches(r.name()) || page != *r && x.matches(page.name())
	}
}

// TouchesByPattern is [Exception.Touches] for a text that is no glob.
func (x *Exception) TouchesByPattern(r *Pattern) bool {
	if x.pattern == nil {
		return false
	}
	page := r.page()
	return x.pattern.Overlaps(r) || x.pattern.Contains(&page)
}

func (x *Exception) matches(name string) bool {
	return x.glob.matches(x.typ.hideSlashes(name), new(Budget))
}

// page returns a URL without its query and doubled slashes, which many servers
// take for the same page.
func (p Pattern) page() Pattern {
	if strings.Contains(p.typ.kind.separators, "?") {
		p.tail, _, _ = strings.Cut(p.tail, "?")
		p.tail = strings.TrimSuffix(path.Clean("/"+p.tail), "/")
	}
	return p
}

// Swallows reports whether x takes out all of p.
func (x *Exception) Swallows(p *Pattern) bool {
	switch {
	case x.pattern != nil && x.pattern.Contains(p):
		return true
	case x.glob.text == "" || x.typ != p.typ:
		return false
	case x.glob.text == "**":
		return true
	case p.headSpan != exactly || p.tailSpan == anything:
		return false
	case p.tailSpan == below:
		return strings.HasSuffix(x.glob.text, "/**") && x.matches(p.head+p.tail)
	}
	return x.Touches(p)
}
