package checker

import (
	"crypto/sha256"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A Basis is the authority that a step inherits: the grant, intersected with
// every profile on the way to that step. It never changes.
//
// It holds the intersection itself, not the list of profiles, so the cost of
// a check depends on the size of the policy and not on the session's length.
type Basis struct {
	vocabulary *vocabulary
	actions    []reach // by label
	purposes   []string
	conditions []condition // in order of fact
	window     window
	// narrowings are the profiles that took something away, oldest first.
	narrowings []narrowing

	once sync.Once
	id   Digest
}

// A reach is what a basis leaves of one action.
type reach struct {
	covered bool
	scopes  []scope
}

// A scope is what remains of one pattern of one of the grant's permits.
type scope struct {
	resource.Pattern
	permit  *permit
	derived bool
}

func (p *Policy) rootBasis(purposes []string, conditions []condition, w window) *Basis {
	b := &Basis{vocabulary: &p.vocabulary, actions: make([]reach, len(p.labels)), purposes: purposes, conditions: conditions, window: w}
	for i := range p.permits {
		permit := &p.permits[i]
		var scopes []scope
		for j, pattern := range slices.Concat(permit.direct, permit.derived) {
			if s := (scope{pattern, permit, j >= len(permit.direct)}); !s.empty() {
				scopes = append(scopes, s)
			}
		}
		for l, covered := range permit.actions {
			if covered {
				b.actions[l] = reach{true, append(b.actions[l].scopes, scopes...)}
			}
		}
	}
	return b
}

func (s *scope) empty() bool {
	return slices.ContainsFunc(s.permit.except, func(x resource.Exception) bool { return x.Swallows(&s.Pattern) })
}

// excepting returns the exception that stands in the way of an access to r.
func (p *permit) excepting(r *resource.Pattern) *resource.Exception {
	for i := range p.except {
		if p.except[i].Touches(r) {
			return &p.except[i]
		}
	}
	return nil
}

func (b *Basis) admits(a *access) bool {
	scopes := b.actions[a.action].scopes
	for i := range scopes {
		if s := &scopes[i]; s.Contains(&a.resource) && s.permit.excepting(&a.resource) == nil {
			return true
		}
	}
	return false
}

func (b *Basis) allowsFact(fact string, value JSON) bool {
	i := findCondition(b.conditions, fact)
	return i < 0 || slices.Contains(b.conditions[i].values, value)
}

func (b *Basis) hasAction() bool {
	return slices.ContainsFunc(b.actions[b.vocabulary.permittable:], func(r reach) bool { return r.covered })
}

func (b *Basis) hasResource() bool {
	return slices.ContainsFunc(b.actions[b.vocabulary.permittable:], func(r reach) bool { return len(r.scopes) > 0 })
}

// ID identifies the basis by its content. Records store it, so what is hashed
// here is part of the record format.
func (b *Basis) ID() Digest {
	b.once.Do(func() {
		var lines []string
		add := func(fields ...string) { lines = append(lines, string(appendStrings(nil, fields...))) }
		for l, r := range b.actions {
			if r.covered {
				add("action", b.vocabulary.labels[l])
			}
			for _, s := range r.scopes {
				add("scope", b.vocabulary.labels[l], strconv.Itoa(s.permit.index), strconv.FormatBool(s.derived), s.String(), s.Spans())
			}
		}
		for _, purpose := range b.purposes {
			add("purpose", purpose)
		}
		for _, c := range b.conditions {
			add("condition", c.fact)
			for _, value := range c.values {
				add("condition", c.fact, string(value))
			}
		}
		for i, end := range []int64{b.window.from.UnixMicro(), b.window.until.UnixMicro()} {
			add("window", strconv.Itoa(i), strconv.FormatInt(end, 10))
		}
		slices.Sort(lines)
		b.id = sha256.Sum256(appendStrings(nil, slices.Compact(lines)...))
	})
	return b.id
}

// Describe says in words what the basis allows, a line for each action and
// each other constraint. The wording may change between releases.
func (b *Basis) Describe() []string {
	var lines []string
	for l := int(b.vocabulary.permittable); l < len(b.actions); l++ {
		if r := b.actions[l]; r.covered {
			lines = append(lines, safetext.Short(b.vocabulary.labels[l])+r.describe())
		}
	}
	if len(b.purposes) > 0 {
		lines = append(lines, "for the purposes "+safetext.List(b.purposes))
	}
	for _, c := range b.conditions {
		lines = append(lines, "while "+safetext.Short(c.fact)+" is "+oneOf(c.values))
	}
	if b.window != (window{}) {
		lines = append(lines, b.window.String())
	}
	return lines
}

func (r reach) describe() string {
	if len(r.scopes) == 0 {
		return ""
	}
	var scopes []string
	for _, s := range r.scopes {
		text := s.String()
		if s.derived {
			text += " if " + s.permit.source() + " carries it"
		}
		var except []string
		for _, x := range s.permit.except {
			except = append(except, x.String())
		}
		if except != nil {
			text += " (except " + safetext.List(except) + ")"
		}
		scopes = append(scopes, text)
	}
	return " on " + safetext.List(slices.Compact(scopes))
}

// source says where a derived resource of this permit must come from.
func (p *permit) source() string {
	if p.from == nil {
		return "a verified output"
	}
	return "a verified output of " + safetext.Short(strings.Join(p.from, " or "))
}

func oneOf(values []JSON) string {
	if len(values) == 1 {
		return safetext.Short(string(values[0]))
	}
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return "one of " + safetext.List(texts)
}
