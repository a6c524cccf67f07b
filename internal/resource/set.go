package resource

import "strings"

// A Set is patterns, indexed so that asking it costs the same at any size. The
// zero Set is empty.
type Set struct {
	patterns []Pattern
	// index is nil for a few patterns. lengths has those of their parts, so
	// that a long name is not hashed once for each of its segments.
	index   map[Pattern]bool
	lengths map[int]bool
}

// NewSet keeps the slice.
func NewSet(patterns []Pattern) Set {
	s := Set{patterns: patterns}
	if len(patterns) > 8 {
		s.index, s.lengths = make(map[Pattern]bool, len(patterns)), map[int]bool{}
		for _, p := range patterns {
			s.index[p], s.lengths[len(p.head)], s.lengths[len(p.tail)] = true, true, true
		}
	}
	return s
}

// Patterns returns what the set was made of.
func (s *Set) Patterns() []Pattern { return s.patterns }

// Contains reports whether one of the patterns contains q.
func (s *Set) Contains(q *Pattern) bool {
	switch {
	case s.index == nil:
		for i := range s.patterns {
			if s.patterns[i].Contains(q) {
				return true
			}
		}
		return false
	case s.index[Everything]:
		return true
	case q.typ == nil:
		return false
	case s.index[q.typ.All()], s.hasTailOf(*q):
		return true
	}
	wider := *q
	for more := q.headSpan != anything; more; {
		_, wider.head, more = strings.Cut(wider.head, ".")
		if wider.headSpan = below; more && s.lengths[len(wider.head)] && s.hasTailOf(wider) {
			return true
		}
	}
	return false
}

// hasTailOf looks among the patterns that have q's very head.
func (s *Set) hasTailOf(q Pattern) bool {
	has := func(tail string, span span) bool {
		return s.lengths[len(tail)] && s.index[Pattern{q.typ, q.head, tail, q.headSpan, span}]
	}
	if has(q.tail, q.tailSpan) || has("", anything) || has("", below) || q.tailSpan == exactly && has(q.tail, below) {
		return true
	}
	for i := range len(q.tail) {
		if strings.IndexByte(q.typ.kind.separators, q.tail[i]) >= 0 && has(q.tail[:i], below) {
			return true
		}
	}
	return false
}
