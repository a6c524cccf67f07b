package checker

import (
	"crypto/sha256"
	"slices"
	"strconv"
	"sync"

	"github.com/racmon/racmon/internal/resource"
)

// A Basis is the authority that a step inherits: the grant, intersected with
// every profile on the way to that step. It never changes.
//
// It holds the intersection itself, not the list of profiles, so the cost of
// a check depends on the size of the policy and not on the session's length.
type Basis struct {
	policy *Policy
	extent
	// narrowings are the profiles that took something away, oldest first.
	narrowings []narrowing

	once sync.Once
	id   Digest
}

// An extent is the content of a basis.
type extent struct {
	actions    []reach // by action
	drops      []*drop
	purposes   []string
	conditions []condition // in order of fact
	window     window
	happened   termSet
	losses     int // how many times something was taken away
}

// A reach is what a basis leaves of one action.
type reach struct {
	covered bool
	scopes  []scope
	// tooLarge says that working out the scopes was given up, so there are none.
	tooLarge bool
}

// A scope is what remains of one pattern of one of the grant's permits.
type scope struct {
	resource.Pattern
	permit  *permit
	derived bool
}

func (p *Policy) rootBasis(purposes []string, conditions []condition, w window) *Basis {
	actions, scopes := make([]actionSet, len(p.permits)), make([][]scope, len(p.permits))
	for i := range p.permits {
		permit := &p.permits[i]
		actions[i] = permit.actions
		for j, pattern := range slices.Concat(permit.direct, permit.derived) {
			if s := (scope{pattern, permit, j >= len(permit.direct)}); !s.empty() {
				scopes[i] = append(scopes[i], s)
			}
		}
	}
	reaches := byAction(len(p.actionNames), actions, func(covering []int) reach {
		r := reach{covered: true}
		for _, i := range covering {
			r.scopes = append(r.scopes, scopes[i]...)
		}
		return r
	})
	return &Basis{policy: p, extent: extent{actions: reaches, purposes: purposes, conditions: conditions, window: w}}
}

func (s *scope) empty() bool {
	for i := range s.permit.except {
		if s.permit.except[i].Swallows(&s.Pattern) {
			return true
		}
	}
	return false
}

func (s *scope) admits(a *access) bool {
	return s.Contains(&a.resource) && a.exceptedBy(s.permit) == nil
}

func (b *Basis) admits(a *access) bool {
	scopes := b.actions[a.action].scopes
	for i := range scopes {
		if scopes[i].admits(a) {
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
	return slices.ContainsFunc(b.actions[b.policy.permittable:], func(r reach) bool { return r.covered })
}

func (b *Basis) hasResource() bool {
	return slices.ContainsFunc(b.actions[b.policy.permittable:], func(r reach) bool { return len(r.scopes) > 0 })
}

// ID identifies the basis by its content. Records store it, so what is hashed
// here is part of the record format.
func (b *Basis) ID() Digest {
	b.once.Do(func() {
		var lines []string
		add := func(fields ...string) { lines = append(lines, string(appendStrings(nil, fields...))) }
		for l, r := range b.actions {
			if r.covered {
				add("action", b.policy.actionNames[l])
			}
			for _, s := range r.scopes {
				add("scope", b.policy.actionNames[l], strconv.Itoa(s.permit.index), strconv.FormatBool(s.derived), s.String(), s.Spans())
			}
		}
		for _, d := range b.drops {
			add("drop", string(d.id[:]))
		}
		if b.happened != 0 {
			add("happened", strconv.FormatUint(uint64(b.happened), 16))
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
