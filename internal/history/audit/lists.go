package audit

import (
	"cmp"
	"iter"
	"maps"
	"slices"
)

// Removed reports whether a session has been archived or erased.
func (x *Index) Removed(id string) bool {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.sessions[id] != nil && Removed(x.sessions[id].state())
}

// Name returns the name that a session was opened under, or "".
func (x *Index) Name(id string) string {
	x.mu.RLock()
	defer x.mu.RUnlock()
	if s := x.sessions[id]; s != nil {
		return s.kind.Value().name
	}
	return ""
}

// Successor returns the session that a reset began in place of this one, or "".
// Of several it is the latest, since the resets before did not finish.
func (x *Index) Successor(id string) (next string) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	var latest int64
	for _, s := range x.sessions {
		if s.kind.Value().follows == id && s.opened > latest {
			next, latest = s.id, s.opened
		}
	}
	return next
}

// Lost returns what the index could not read.
func (x *Index) Lost() []error {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Clone(x.lost)
}

// All yields the overviews in no order. The index cannot change meanwhile.
func (x *Index) All() iter.Seq[Overview] {
	return x.sorted(func([]*summary) {})
}

// Oldest yields the overviews, the first to be opened first.
func (x *Index) Oldest() iter.Seq[Overview] {
	return x.sorted(func(all []*summary) {
		slices.SortFunc(all, func(a, b *summary) int { return cmp.Or(cmp.Compare(a.opened, b.opened), cmp.Compare(a.id, b.id)) })
	})
}

// Latest yields the overviews, the latest to be active first.
func (x *Index) Latest() iter.Seq[Overview] {
	return x.sorted(func(all []*summary) { slices.SortFunc(all, latestFirst) })
}

func latestFirst(a, b *summary) int {
	if a.updated != b.updated {
		return cmp.Compare(b.updated, a.updated)
	}
	return cmp.Compare(a.id, b.id)
}

func (x *Index) sorted(sort func([]*summary)) iter.Seq[Overview] {
	return func(yield func(Overview) bool) {
		x.mu.RLock()
		defer x.mu.RUnlock()
		all := slices.AppendSeq(make([]*summary, 0, len(x.sessions)), maps.Values(x.sessions))
		sort(all)
		for _, s := range all {
			if !yield(s.overview()) {
				return
			}
		}
	}
}
