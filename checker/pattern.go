package checker

import (
	"errors"
	"path"
	"strings"
)

// A pattern is a set of resources; a single resource is a pattern too.
//
// A name has two parts, matched separately: the head is a URL's host or an
// address's domain, and the tail is the rest. Two matchers of one part are
// either nested or disjoint, so patterns are closed under intersection.
type pattern struct {
	typ                *resourceType // nil: every type
	head, tail         string
	headSpan, tailSpan span
}

// A span says how much one part of a pattern matches.
type span uint8

const (
	exactly span = iota
	below        // a head's subdomains; a tail and all under it
	anything
)

var everything = pattern{headSpan: anything, tailSpan: anything}

// pattern reads the part of a pattern that follows "type:".
func (t *resourceType) pattern(text string) (pattern, error) {
	if text == "*" {
		return pattern{typ: t, headSpan: anything, tailSpan: anything}, nil
	}
	var headSpan, tailSpan span
	if dir, ok := strings.CutSuffix(text, "/**"); ok && (t.kind == KindPath || t.kind == KindURL) {
		text, tailSpan = dir+"/", below
	}
	if domain, ok := strings.CutPrefix(text, "*@"); ok && t.kind == KindEmail {
		text, tailSpan = "any@"+domain, anything
	}
	if before, after, ok := strings.Cut(text, "*."); ok && t.kind == KindURL && (before == "" || strings.HasSuffix(before, "://")) {
		text, headSpan = before+after, below
	}
	if strings.Contains(text, "*") {
		return pattern{}, errors.New("only except takes free globs; " + patternForms[t.kind])
	}
	p, err := t.resource(text)
	if err == nil && t.kind == KindURL && tailSpan == below && strings.ContainsAny(text, "?#") {
		err = errors.New("/** cannot follow a query or a fragment")
	}
	if tailSpan == anything {
		p.tail = ""
	}
	p.headSpan, p.tailSpan = headSpan, tailSpan
	return p, err
}

var patternForms = map[Kind]string{
	KindID:    "write an exact id, or * for all",
	KindPath:  "write an exact path, /dir/** or *",
	KindEmail: "write an exact address, *@example.com or *",
	KindURL:   "write an exact URL, host/dir/**, *.example.com/** or *",
}

// contains reports whether every resource in q is in p.
func (p *pattern) contains(q *pattern) bool {
	return p.typ == nil || p.typ == q.typ && p.containsTail(q) && p.containsHead(q)
}

func (p *pattern) containsHead(q *pattern) bool {
	switch {
	case p.headSpan == anything, p.headSpan == q.headSpan && p.head == q.head:
		return true
	case p.headSpan == exactly, q.headSpan == anything:
		return false
	}
	labels, ok := strings.CutSuffix(q.head, p.head)
	return ok && strings.HasSuffix(labels, ".")
}

func (p *pattern) containsTail(q *pattern) bool {
	switch {
	case p.tailSpan == anything, p.tailSpan == below && p.tail == "":
		return true
	case p.tailSpan < q.tailSpan:
		return false
	case p.tailSpan == exactly:
		return p.tail == q.tail
	}
	rest, ok := strings.CutPrefix(q.tail, p.tail)
	return ok && (rest == "" || rest[0] == '/' || rest[0] == '?' && p.typ.kind == KindURL)
}

// intersect returns the resources that are in both, and whether there are any.
func (p *pattern) intersect(q *pattern) (pattern, bool) {
	switch {
	case p.contains(q):
		return *q, true
	case q.contains(p):
		return *p, true
	case p.typ != q.typ:
		return pattern{}, false
	case p.containsHead(q) && q.containsTail(p):
		return pattern{p.typ, q.head, p.tail, q.headSpan, p.tailSpan}, true
	case q.containsHead(p) && p.containsTail(q):
		return pattern{p.typ, p.head, q.tail, p.headSpan, q.tailSpan}, true
	}
	return pattern{}, false
}

// touches reports whether an access to r may reach something in p. Rules that
// take authority away match with this, so it errs towards yes.
func (p *pattern) touches(r *pattern) bool {
	if _, ok := p.intersect(r); ok {
		return true
	}
	page, differs := r.page()
	return differs && p.contains(&page)
}

// page returns a URL without its query and doubled slashes, which many
// servers take for the same page.
func (p *pattern) page() (_ pattern, differs bool) {
	if p.typ.kind != KindURL {
		return pattern{}, false
	}
	page := *p
	page.tail, _, _ = strings.Cut(p.tail, "?")
	page.tail = strings.TrimSuffix(path.Clean("/"+page.tail), "/")
	return page, page.tail != p.tail
}

func anyContains(patterns []pattern, q *pattern) bool {
	for i := range patterns {
		if patterns[i].contains(q) {
			return true
		}
	}
	return false
}

// name returns what follows "type:".
func (p *pattern) name() string {
	head, tail := p.head, p.tail
	if p.headSpan == below {
		head = "*." + head
	}
	switch {
	case p.headSpan == anything:
		return "*"
	case p.tailSpan == anything:
		return "*@" + head
	case p.typ.kind == KindEmail:
		return tail + "@" + head
	case p.tailSpan == below:
		return head + tail + "/**"
	case head == "" && tail == "":
		return "/"
	}
	return head + tail
}

func (p *pattern) String() string {
	if p.typ == nil {
		return "*"
	}
	return p.typ.name + ":" + p.name()
}
