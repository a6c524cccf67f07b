package checker

import (
	"errors"

	"github.com/racmon/racmon/internal/base/frozen"
	"github.com/racmon/racmon/internal/base/msgpack"
	"github.com/racmon/racmon/internal/resource"
)

// RestoreLineage returns the lineage that [Lineage.Snapshot] was called on, in a
// time that does not grow with its steps. It keeps the snapshot, and believes it:
// the caller must know that it is unchanged, and is of this policy and session.
// Other bytes may cause a panic, now or in any later use of the lineage.
func RestoreLineage(policy *Policy, session string, snapshot []byte) (*Lineage, error) {
	t := &thawer{policy: policy, table: snapshot, keeps: policy.keeps(), events: map[string]*Event{}, bases: map[string]*Basis{}}
	head, _ := get(t, keyHead, headLayout)
	l := NewLineage(policy, session)
	l.frozen, l.actors, l.basis, l.narrowed = t, map[string]*actor{}, t.basis(head.basis), t.basis(head.narrowed)
	l.narrowedBy, l.losses, l.latest, l.tallies = head.narrowedBy, head.losses, head.latest, head.tallies
	if l.basis.ID() != head.basisID {
		return nil, errors.New("the snapshot does not give the basis that it was taken of")
	}
	return l, nil
}

// A thawer decodes a snapshot's entries.
type thawer struct {
	policy *Policy
	table  frozen.Table
	keeps  []*profile
	events map[string]*Event // each is built once, since profiles are compared by address
	bases  map[string]*Basis
}

func decode[T any](entry []byte, layout msgpack.Layout[T]) (value T) {
	if err := msgpack.Decode(entry, &value, layout); err != nil {
		panic("checker: a snapshot was altered: " + err.Error()) // to go on without the entry could allow a call
	}
	return value
}

func get[T any](t *thawer, key string, layout msgpack.Layout[T]) (value T, present bool) {
	if entry := t.table.Get(key); entry != nil {
		return decode(entry, layout), true
	}
	return value, false
}

func (t *thawer) step(id string) *step {
	saved, present := get(t, keyStep+id, stepLayout)
	if !present {
		return nil
	}
	s := &step{basis: t.policy.root, waived: saved.waived, recorded: saved.recorded, verified: saved.verified, hash: saved.hash}
	if s.deed = (deed{policy: t.policy, id: id, tool: t.policy.tools[saved.tool]}); !saved.recorded {
		s.deed = t.event(id).deed
	}
	if t.policy.mode != Context {
		s.basis = t.basis(saved.basis)
	}
	return s
}

func (t *thawer) actor(name string) *actor {
	saved, present := get(t, keyActor+name, actorLayout)
	if !present {
		return nil
	}
	return &actor{saved.depth, saved.acted, t.basis(saved.inherited), t.basis(saved.bound)}
}

func (t *thawer) event(id string) *Event {
	if t.events[id] == nil {
		saved, rules := decode(t.table.Get(keyCall+id), callLayout), &currentRules
		if saved.ID = id; saved.version1 {
			rules = &version1Rules
		}
		t.events[id] = t.policy.event(saved.Call, rules)
	}
	return t.events[id]
}

func (t *thawer) basis(encoded []byte) *Basis {
	if b := t.bases[string(encoded)]; b != nil {
		return b
	}
	b := t.policy.root
	for _, saved := range decode(encoded, basisLayout) {
		e := t.event(saved.by)
		n := narrowing{keep: e.keep, by: &e.deed, cause: saved.cause}
		if saved.term >= 0 {
			n.keep, n.term = nil, &t.policy.after[saved.term]
		} else if saved.keep >= 0 {
			n.keep = t.keeps[saved.keep]
		}
		b = b.tighten(n)
	}
	t.bases[string(encoded)] = b
	return b
}

// The lineage's own maps have what has changed or been needed since its snapshot.

func (l *Lineage) step(id string) *step {
	s := l.steps[id]
	if s == nil && l.frozen != nil {
		if s = l.frozen.step(id); s != nil {
			l.steps[id] = s
		}
	}
	return s
}

func (l *Lineage) actor(name string) *actor {
	a := l.actors[name]
	if a == nil && l.frozen != nil {
		if a = l.frozen.actor(name); a != nil {
			l.actors[name] = a
		}
	}
	return a
}

func (l *Lineage) named(r resource.Pattern) bool {
	return l.requested[r] || l.frozen != nil && l.frozen.table.Get(keyRequested+r.Key()) != nil
}

// carriers returns the sources that carry a resource under Context.
func (l *Lineage) carriers(r resource.Pattern) []string {
	sources := l.carried[r]
	if sources == nil && l.frozen != nil {
		sources, _ = get(l.frozen, keyCarried+r.Key(), textsLayout)
	}
	return sources
}

func (l *Lineage) carriage(s *step, r resource.Pattern) carriage {
	if s.carries == nil && l.frozen != nil {
		if how := l.frozen.table.Get(keyCarries + s.id + " " + r.Key()); how != nil {
			return carriage(how[0])
		}
	}
	return s.carries[r]
}
