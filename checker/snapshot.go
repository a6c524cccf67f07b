package checker

import (
	"bytes"
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/racmon/racmon/internal/base/frozen"
	"github.com/racmon/racmon/internal/base/msgpack"
)

// A snapshot is one table. What grows with a session has an entry for each item,
// which is decoded when it is first needed, and the rest is under the key keyHead.
// A basis is kept as its narrowings and an event as its call, so the code that
// first built them builds them again.
const (
	keyHead      = "h"
	keyStep      = "s" // and its id
	keyCall      = "c" // and its step's id
	keyActor     = "a" // and its name
	keyRequested = "r" // and the pattern's key
	keyCarried   = "o" // and the pattern's key
	keyCarries   = "p" // and the step's id, a space, and the pattern's key
)

// maxSavedNarrowings keeps a basis within what the decoder takes.
const maxSavedNarrowings = 4096

// Snapshot returns the lineage as bytes for [RestoreLineage]. They are a cache,
// which only this release of this package can read.
func (l *Lineage) Snapshot() ([]byte, error) {
	f := &freezer{keeps: l.policy.keeps(), entries: map[string][]byte{}, bases: map[*Basis][]byte{}}
	put(f, keyHead, headLayout, savedHead{
		basis: f.basis(l.basis), narrowed: f.basis(l.narrowed), basisID: l.basis.ID(),
		narrowedBy: l.narrowedBy, losses: l.losses, latest: l.latest, tallies: l.tallies,
	})
	for _, s := range l.steps {
		f.step(s)
	}
	for name, a := range l.actors {
		put(f, keyActor+name, actorLayout, savedActor{a.depth, a.acted, f.basis(a.inherited), f.basis(a.bound)})
	}
	for r := range l.requested {
		f.entries[keyRequested+r.Key()] = nil
	}
	for r, sources := range l.carried {
		put(f, keyCarried+r.Key(), textsLayout, sources)
	}
	var earlier frozen.Table
	if l.frozen != nil {
		earlier = l.frozen.table
	}
	return earlier.With(f.entries), f.err
}

// keeps lists the profiles that the policy itself can bring, in a fixed order.
func (p *Policy) keeps() []*profile {
	keeps := slices.Clip(p.profiles)
	for _, pin := range p.pins {
		for _, value := range slices.Sorted(maps.Keys(pin.keep)) {
			keeps = append(keeps, pin.keep[value])
		}
	}
	return keeps
}

type freezer struct {
	keeps   []*profile
	entries map[string][]byte
	bases   map[*Basis][]byte
	err     error
}

func encode[T any](f *freezer, layout msgpack.Layout[T], value T) (encoded []byte) {
	f.err = cmp.Or(f.err, msgpack.Encode(&value, layout, func(b []byte) { encoded = bytes.Clone(b) }))
	return encoded
}

func put[T any](f *freezer, key string, layout msgpack.Layout[T], value T) {
	f.entries[key] = encode(f, layout, value)
}

func (f *freezer) step(s *step) {
	saved := savedStep{waived: s.waived, recorded: s.recorded, verified: s.verified, hash: s.hash}
	if s.recorded {
		saved.tool = s.tool.name
	} else {
		f.call(&s.deed)
	}
	if s.policy.mode != Context {
		saved.basis = f.basis(s.basis)
	}
	put(f, keyStep+s.id, stepLayout, saved)
	for r, how := range s.carries {
		f.entries[keyCarries+s.id+" "+r.Key()] = []byte{byte(how)}
	}
}

func (f *freezer) call(d *deed) {
	if f.entries[keyCall+d.id] == nil {
		put(f, keyCall+d.id, callLayout, savedCall{*d.source, d.rules == &version1Rules})
	}
}

func (f *freezer) basis(b *Basis) []byte {
	if len(b.narrowings) > maxSavedNarrowings {
		f.err = errors.New("a basis has too many narrowings for a snapshot")
	} else if f.bases[b] == nil {
		saved := make([]savedNarrowing, len(b.narrowings))
		for i, n := range b.narrowings {
			f.call(n.by)
			saved[i] = savedNarrowing{by: n.by.id, cause: n.cause, keep: slices.Index(f.keeps, n.keep), term: -1}
			for j := range b.policy.after {
				if n.term == &b.policy.after[j] {
					saved[i].term = j
				}
			}
		}
		f.bases[b] = encode(f, basisLayout, saved)
	}
	return f.bases[b]
}
