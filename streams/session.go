package streams

import (
	"context"
	"errors"
	"iter"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/stored"
)

// For each batch of one session's records, the server counts them in half of the
// files that lie between its first and its last, and holds up appends meanwhile.
// So a session that is spread thinly over more than a few is read record by record.
const (
	firstSessionPage = 16
	batchableSpan    = 1 << 16 // places
	batchableGap     = 4
)

// Tail returns a session's latest entry, or the zero Entry. The stream's leader
// answers, so it is no older than any append that has been acknowledged.
func (l *Ledger) Tail(ctx context.Context, session string) (tail Entry, err error) {
	if err := ident.Check("session id", session); err != nil {
		return Entry{}, err
	}
	g := l.laneOf(session).current.Load()
	ended := make(chan bool, 1) // if so, the tail may be in the next generation
	go func() {
		end, err := l.get(ctx, g.name, query{Last: g.end})
		ended <- end != nil || err != nil
	}()
	m, err := l.get(ctx, g.name, query{Last: g.prefix + session})
	if err != nil && !missing(err) {
		return Entry{}, err
	}
	if m != nil && !<-ended {
		return g.own(m), nil
	}
	for entry, err := range l.Session(ctx, session, 0) { // which tells none from one that the leader cannot load
		if err != nil {
			return Entry{}, err
		}
		tail = entry
	}
	return tail, nil
}

// First returns the earliest entry of a session that the leader can read, or
// the zero Entry.
func (l *Ledger) First(ctx context.Context, session string) (Entry, error) {
	if err := ident.Check("session id", session); err != nil {
		return Entry{}, err
	}
	g := l.laneOf(session).current.Load()
	m, err := l.get(ctx, g.name, query{Sequence: 1, Next: g.prefix + session})
	if m == nil {
		return Entry{}, err
	}
	return g.own(m), nil
}

// own returns the entry of a message that belongs to the session of its subject.
func (g *generation) own(m *message) Entry {
	entries := g.entries(m, nil)
	return entries[len(entries)-1]
}

// Session reads a session's chain, from after a stream sequence to at least
// the tail that it had when reading began. If a record of it cannot be read,
// it ends with a [*LostError]. Of a session that was archived or erased, it
// yields the one stub that is left.
func (l *Ledger) Session(ctx context.Context, session string, after uint64) iter.Seq2[Entry, error] {
	if err := ident.Check("session id", session); err != nil {
		return failure(err)
	}
	return func(yield func(Entry, error) bool) {
		c := chain{lane: l.laneOf(session), session: session, after: after, yield: func(e Entry) bool { return yield(e, nil) }}
		err := c.read(ctx)
		for errors.Is(err, ErrRewritten) {
			err = c.read(ctx)
		}
		if err != nil {
			yield(Entry{}, err)
		}
	}
}

// A chain is the reading of one session. The leader's index says how many
// records there are, and their positions show where a replica has left one out.
type chain struct {
	*lane
	session string
	after   uint64
	yield   func(Entry) bool

	count  int      // up to last
	last   *message // nil before the first
	spread bool
}

func (c *chain) read(ctx context.Context) error {
	var g *generation
	var state *response
	var hole uint64
	if err := c.patiently(ctx, func() (err error) {
		if g, state, err = c.state(ctx, query{Subjects: c.session}); err == nil {
			hole, err = c.lastHole(ctx, g, state)
		}
		return err
	}); err != nil {
		return err
	}
	r, total := c.reader(g, state), int(state.State.Subjects[g.prefix+c.session])
	defer r.close()
	c.spread = state.State.LastSeq > batchableSpan && total > 1 && c.span(ctx, g) > max(batchableSpan, batchableGap*uint64(total))
	starts := []uint64{0}
	if c.after > g.copied { // the record there says how many came before it
		starts = []uint64{c.after - g.copied + g.places, 0}
	}
	for _, start := range starts {
		if more, err := c.readFrom(ctx, r, start, total); err != nil || !more {
			return err
		}
		if c.count >= total {
			break
		}
	}
	if c.count < total {
		return &LostError{Stream: c.index, Session: c.session}
	}
	if hole > 0 && (c.last == nil || c.last.place < hole && !ended(c.last.data)) {
		lost := hole - min(hole, g.places) + g.copied
		return &LostError{Stream: c.index, Session: c.session, First: lost, Last: lost}
	}
	return nil
}

// span returns the places from the session's first record to its last, or 0.
func (c *chain) span(ctx context.Context, g *generation) uint64 {
	first, _ := c.get(ctx, g.name, query{Sequence: 1, Next: g.prefix + c.session}) // the read itself reports what is wrong
	last, _ := c.get(ctx, g.name, query{Last: g.prefix + c.session})
	if first == nil || last == nil {
		return 0
	}
	return last.place - min(first.place, last.place)
}

func (c *chain) page(ctx context.Context, r *reader, q query, wanted func(*message) bool) ([]message, error) {
	if c.spread {
		if m, _ := r.get(ctx, r.name, query{Sequence: q.Sequence, Next: q.Next}); m != nil && wanted(m) {
			return []message{*m}, nil
		}
		q.Batch = firstSessionPage // and every replica is asked, with patience
	}
	return r.next(ctx, q, wanted)
}

func ended(b []byte) bool {
	claim, isRecord := stored.Peek(b)
	return !isRecord || claim.Ends()
}

// readFrom reads from the beginning, or from a record of the session at the
// place start. It reports whether the caller wants more.
func (c *chain) readFrom(ctx context.Context, r *reader, start uint64, total int) (more bool, err error) {
	c.count, c.last = 0, nil
	broken := false // the chain itself, so that positions say nothing
	follows := func(m *message) bool {
		claim, ok := stored.Peek(m.data)
		if start > 0 && c.last == nil {
			return m.place == start
		}
		return broken || !ok || claim.Position == c.count+1
	}
	for q := (query{Sequence: max(start, 1), Next: r.prefix + c.session, Batch: firstSessionPage}); c.count < total; {
		page, err := c.page(ctx, r, q, follows)
		if err != nil || len(page) == 0 {
			return true, err
		}
		if start > 0 && c.last == nil {
			claim, ok := stored.Peek(page[0].data)
			if !ok || page[0].place != start || claim.Position > total {
				return true, nil
			}
			c.count = claim.Position - 1
		}
		if broken = broken || !follows(&page[0]); broken && start > 0 {
			c.count = 0
			return true, nil
		}
		for i := 0; i < len(page) && follows(&page[i]); i++ {
			c.count, c.last = c.count+1, &page[i]
			if entry := r.own(c.last); entry.Sequence > c.after {
				if c.after = entry.Sequence; !c.yield(entry) {
					return false, nil
				}
			}
		}
		q.Sequence, q.Batch = c.last.place+1, pageRecords
	}
	return true, nil
}
