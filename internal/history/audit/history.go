package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// ErrNoSession means that the ledger has no record of a session.
var ErrNoSession = errors.New("the ledger has no such session")

// A History is all that is recorded of one session, in the order of events.
type History struct {
	ID string
	// View is the session as its chain leaves it.
	View    *projection.Session
	Entries []Entry
	// Damage is where the chain first fails to verify, or nil. The entries from
	// there on have no Decision.
	Damage error

	accepted, rejected uint64 // how far each stream has been read
}

// An Entry is one record, accepted or rejected.
type Entry struct {
	*record.Record
	// Decision is that of a chained record, made again.
	Decision *projection.Decision
}

// Load reads and verifies one session.
func Load(ctx context.Context, ledger *streams.Ledger, id string) (*History, error) {
	if err := ident.Check("session id", id); err != nil {
		return nil, err
	}
	h := &History{ID: id, View: projection.New(id, nil)}
	if err := h.Update(ctx, ledger); err != nil {
		return nil, err
	}
	if len(h.Entries) == 0 && h.Damage == nil {
		return nil, fmt.Errorf("%w: %s", ErrNoSession, id)
	}
	return h, nil
}

// Update reads and verifies what has been stored since the history was read.
// After an error it may be called again.
func (h *History) Update(ctx context.Context, ledger *streams.Ledger) error {
	defer h.sort()
	// The rejected stream comes first, so that the chain reaches all that it refers to.
	for entry, err := range ledger.Rejected(ctx, h.ID, "", h.rejected) {
		if _, lost := errors.AsType[*streams.LostError](err); lost {
			h.Damage = cmp.Or(h.Damage, err)
			break
		} else if err != nil {
			return err
		}
		h.rejected = entry.Sequence
		if r, err := record.Unseal(entry.Stored); err == nil && !r.Kind.Chained() {
			h.Entries = append(h.Entries, Entry{Record: r})
		}
	}
	for entry, err := range ledger.Session(ctx, h.ID, h.accepted) {
		if _, lost := errors.AsType[*streams.LostError](err); lost {
			h.Damage = cmp.Or(h.Damage, h.View.Lose(err))
			break
		} else if err != nil {
			return err
		}
		h.accepted = entry.Sequence
		d, err := h.View.Apply(entry.Stored)
		if err == nil {
			h.Entries = append(h.Entries, Entry{d.Record, d})
			continue
		} else if errors.Is(err, projection.ErrRemoved) {
			return fmt.Errorf("%w: %s was %s; racctl sessions says by whom", ErrNoSession, h.ID, h.View.State())
		}
		h.Damage = cmp.Or(h.Damage, err)
		if r, err := record.Unseal(entry.Stored); err == nil {
			h.Entries = append(h.Entries, Entry{Record: r})
		}
	}
	return nil
}

// sort puts a rejected record before the chained one that took its position.
func (h *History) sort() {
	rank := func(e Entry) int {
		if e.Kind.Chained() {
			return 2*e.Position + 1
		}
		return 2 * e.Position
	}
	slices.SortStableFunc(h.Entries, func(a, b Entry) int { return cmp.Compare(rank(a), rank(b)) })
}

// Find returns the calls that have an id, which are several if the call was
// repeated after a block, or else the chained record at a position.
func (h *History) Find(step string) (found []Entry) {
	position, _ := strconv.Atoi(step)
	for _, matches := range []func(Entry) bool{
		func(e Entry) bool { return e.Step != nil && e.Step.Call.ID == ident.From(step) },
		func(e Entry) bool { return e.Kind.Chained() && e.Position == position },
	} {
		for _, e := range h.Entries {
			if matches(e) {
				found = append(found, e)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// Output returns the recorded output of an accepted step.
func (h *History) Output(step string) (Entry, bool) {
	i := slices.IndexFunc(h.Entries, func(e Entry) bool { return e.Kind == record.Output && e.Result.Observation.Step == step })
	if i < 0 {
		return Entry{}, false
	}
	return h.Entries[i], true
}

// Labels returns those of a call, if the session's manifest gives any.
func (h *History) Labels(e Entry) []checker.Label {
	if policy := h.View.Policy(); policy != nil && e.Step != nil {
		return policy.Event(e.Step.Call).Labels()
	}
	return nil
}

// Narrowed returns the lines of the basis's description that the record took
// away, and those that it put in their place.
func (e Entry) Narrowed() (before, after []string) {
	d := e.Decision
	if d == nil || d.Inherited == nil || d.Inherited == d.Remaining {
		return nil, nil
	}
	before, after = d.Inherited.Describe(), d.Remaining.Describe()
	return without(before, after), without(after, before)
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

// Summary says in one line, safe to print, what a record is about.
func Summary(r *record.Record) string {
	switch {
	case r.Opening != nil:
		return "for the controller " + safetext.Short(r.Opening.Controller) + ", by " + safetext.Short(r.By) + describeAbout(r.Opening.About)
	case r.Request != nil:
		return "by " + safetext.Short(r.By) + ", naming " + safetext.List(r.Request.Names)
	case r.Step != nil:
		return Operation(r.Step.Call.Tool, r.Step.Call.Delegate, r.Step.Accesses)
	case r.Result != nil && r.Result.Observation.Failed:
		return "the call failed"
	case r.Result != nil && !r.Result.Anchored:
		return "no anchor"
	case r.Result != nil:
		return "anchored" + carriesAlso(r.Result.Observation)
	case r.Answer != nil && r.Answer.ForSession:
		return safetext.Short(r.Answer.Approval) + ", for the session, by " + safetext.Short(r.By)
	case r.Answer != nil:
		return safetext.Short(r.Answer.Approval) + ", by " + safetext.Short(r.By)
	case r.Reason != "":
		return "by " + safetext.Short(cmp.Or(r.By, "the monitor")) + ": " + safetext.Short(r.Reason)
	}
	return "by " + safetext.Short(r.By)
}

func describeAbout(a *record.About) (text string) {
	if a != nil && a.Name != "" {
		text = ", as " + safetext.Short(a.Name)
	}
	if a != nil && a.Follows != "" {
		text += ", after a reset of " + safetext.Short(a.Follows)
	}
	return text
}

func carriesAlso(o checker.Observation) (text string) {
	if len(o.Yields) > 0 {
		text = ", yields " + safetext.List(o.Yields)
	}
	if vouched := slices.Concat(o.Vouched, o.Links); len(vouched) > 0 {
		text += ", vouches for " + safetext.List(vouched)
	}
	return text
}

// Operation says in one line, safe to print, what a call does.
func Operation(tool, delegate string, accesses []checker.Access) string {
	if delegate != "" {
		return "delegate to " + safetext.Short(delegate)
	}
	if len(accesses) == 0 {
		return cmp.Or(safetext.Short(tool), "narrow the session")
	}
	texts := make([]string, len(accesses))
	for i, a := range accesses {
		texts[i] = a.String()
	}
	return safetext.Short(tool) + ": " + safetext.List(texts)
}
