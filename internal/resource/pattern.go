package resource

import (
	"encoding/binary"
	"errors"
	"iter"
	"strings"
)

// A Pattern is a set of resources; a single resource is a pattern too.
//
// A name has two parts, matched separately: the head is a URL's host or an
// address's domain, and the tail is the rest. Two matchers of one part are
// either nested or disjoint, so patterns are closed under intersection.
type Pattern struct {
	typ                *Type // nil: every type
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

// Everything is the pattern of all resources of all types.
var Everything = Pattern{headSpan: anything, tailSpan: anything}

// All returns the pattern of every name of the type.
func (t *Type) All() Pattern { return Pattern{typ: t, headSpan: anything, tailSpan: anything} }

// Pattern reads the part of a pattern that follows "type:".
func (t *Type) Pattern(text string) (Pattern, error) {
	if text == "*" {
		return t.All(), nil
	}
	var headSpan, tailSpan span
	var err error
	if t.kind.wildcards != nil {
		text, headSpan, tailSpan, err = t.kind.wildcards(t, text)
	}
	if strings.Contains(text, "*") {
		err = errors.New("only except takes free globs; " + t.kind.forms)
	}
	if err != nil {
		return Pattern{}, err
	}
	p, err := t.Resource(text)
	if tailSpan == anything {
		p.tail = ""
	}
	p.headSpan, p.tailSpan = headSpan, tailSpan
	return p, err
}

// Type is nil for [Everything] and for the zero Pattern.
func (p *Pattern) Type() *Type { return p.typ }

// Size is the number of bytes in p's name.
func (p *Pattern) Size() int { return len(p.head) + len(p.tail) }

// Subtree returns a resource with all that lies below it.
func (p Pattern) Subtree() Pattern {
	p.tailSpan = max(p.tailSpan, below)
	return p
}

// IsSubtree reports whether p is a resource with all that lies below it.
func (p *Pattern) IsSubtree() bool { return p.tailSpan == below }

// Top undoes [Pattern.Subtree].
func (p Pattern) Top() Pattern {
	p.tailSpan = exactly
	return p
}

// Spans tells apart patterns that print alike, such as the file named /a/**
// and all that is below /a. The record format depends on it.
func (p *Pattern) Spans() string { return string([]byte{byte(p.headSpan), byte(p.tailSpan)}) }

// Key is the same for two patterns of one manifest only if they are equal.
func (p *Pattern) Key() string {
	var name string
	if p.typ != nil {
		name = p.typ.name
	}
	return string(binary.AppendUvarint(binary.AppendUvarint([]byte(p.Spans()), uint64(len(name))), uint64(len(p.head)))) + name + p.head + p.tail
}

// Contains reports whether every resource in q is in p.
func (p *Pattern) Contains(q *Pattern) bool {
	return p.typ == nil || p.typ == q.typ && p.containsTail(q) && p.containsHead(q)
}

func (p *Pattern) containsHead(q *Pattern) bool {
	switch {
	case p.headSpan == anything, p.headSpan == q.headSpan && p.head == q.head:
		return true
	case p.headSpan == exactly, q.headSpan == anything:
		return false
	}
	labels, ok := strings.CutSuffix(q.head, p.head)
	return ok && strings.HasSuffix(labels, ".")
}

func (p *Pattern) containsTail(q *Pattern) bool {
	switch {
	case p.tailSpan == anything, p.tailSpan == below && p.tail == "":
		return true
	case p.tailSpan < q.tailSpan:
		return false
	case p.tailSpan == exactly:
		return p.tail == q.tail
	}
	rest, ok := strings.CutPrefix(q.tail, p.tail)
	return ok && (rest == "" || strings.IndexByte(p.typ.kind.separators, rest[0]) >= 0)
}

// Intersect returns the resources that are in both, and whether there are any.
func (p *Pattern) Intersect(q *Pattern) (Pattern, bool) {
	switch {
	case !p.Overlaps(q):
		return Pattern{}, false
	case p.Contains(q):
		return *q, true
	case q.Contains(p):
		return *p, true
	case p.containsHead(q):
		return Pattern{p.typ, q.head, p.tail, q.headSpan, p.tailSpan}, true
	}
	return Pattern{p.typ, p.head, q.tail, p.headSpan, q.tailSpan}, true
}

// Overlaps reports whether some resource is in both.
func (p *Pattern) Overlaps(q *Pattern) bool {
	return p.typ == nil || q.typ == nil ||
		p.typ == q.typ && (p.containsTail(q) || q.containsTail(p)) && (p.containsHead(q) || q.containsHead(p))
}

// IsSingle reports whether p is one resource.
func (p *Pattern) IsSingle() bool { return p.headSpan == exactly && p.tailSpan == exactly }

// Host returns a URL's site, or an address's domain, as a pattern.
func (p Pattern) Host() Pattern {
	p.tail, p.tailSpan = "", below
	return p
}

// name returns what follows "type:".
func (p *Pattern) name() string {
	head, tail := p.head, p.tail
	if p.headSpan == below {
		head = "*." + head
	}
	switch {
	case p.headSpan == anything:
		return "*"
	case p.tailSpan == anything:
		return p.typ.kind.join(head, "*")
	case p.typ.kind.join != nil:
		return p.typ.kind.join(head, tail)
	case p.tailSpan == below:
		return head + tail + "/**"
	case head == "" && tail == "":
		return "/"
	}
	return head + tail
}

func (p *Pattern) String() string {
	if p.typ == nil {
		return "*"
	}
	return p.typ.name + ":" + p.name()
}

// Above yields the subtrees that hold a resource, from the nearest.
func (p Pattern) Above() iter.Seq[Pattern] {
	return func(yield func(Pattern) bool) {
		for p.tailSpan = below; yield(p); {
			i := strings.LastIndexAny(p.tail, p.typ.kind.separators)
			if i < 0 {
				return
			}
			p.tail = p.tail[:i]
		}
	}
}

// Extent returns what a person means by naming a resource: with a page, also
// those below it.
func (p Pattern) Extent() Pattern {
	if p.typ.kind.extends != nil && p.typ.kind.extends(p.typ, p.tail) {
		return p.Subtree()
	}
	return p
}
