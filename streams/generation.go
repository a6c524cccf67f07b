package streams

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/racmon/racmon/internal/base/stored"
)

// Nobody can delete a message from the ledger's streams, and the server lets
// nobody change that. Records are removed by copying a stream, without them,
// into its next generation, and deleting the old one whole: see [Rewrite].
//
// A record keeps its sequence for good. Its place, which is the server's number
// for the message, differs from that after a copy, since a run of stubs is
// packed into one message.

// The metadata of a generation after the first.
const (
	// copiedKey has the place and the sequence at which the copy ends. Messages
	// up to there carry their sequence in sequenceHeader, and later ones count on.
	copiedKey = "racmon.copied"
	// noteKey has the message that ends the generation before.
	noteKey = "racmon.note"
	// liveKey says that the generation has all that the one before had.
	liveKey = "racmon.live"
	// nextKey says that the generation takes no more records, and which does.
	nextKey = "racmon.next"
	// signpostKey marks the empty stream that keeps the name RAC_ACCEPTED taken.
	signpostKey = "racmon.signpost"

	sequenceHeader = "Rac-Sequence"
	// nobody stands for the session in the subject of stubs and notes.
	nobody = "~"
)

// A lane is one accepted stream, or the rejected one, through its generations.
type lane struct {
	*Ledger
	index   int // -1 for the rejected stream
	current atomic.Pointer[generation]
	holes   atomic.Pointer[holes]
	moving  chan struct{} // held while the next generation is completed
}

// A generation is one stream on the server.
type generation struct {
	number       int
	name, prefix string
	// end is the subject of the message that ends it.
	end            string
	places, copied uint64 // as in copiedKey
	group          group
}

func (l *Ledger) newLane(index int) *lane {
	ln := &lane{Ledger: l, index: index, moving: make(chan struct{}, 1)}
	ln.current.Store(ln.numbered(0, nil))
	return ln
}

func (ln *lane) numbered(n int, metadata map[string]string) *generation {
	g, part := &generation{number: n, name: rejectedStream}, "rejected"
	if ln.index >= 0 {
		g.name, part = acceptedName(ln.index), "accepted."+strconv.Itoa(ln.index)
	}
	root := "rac.gen." + strconv.Itoa(n) + "."
	if g.prefix, g.end = "rac."+part+".", root+"end."+part; n > 0 {
		g.name, g.prefix = g.name+"_G"+strconv.Itoa(n), root+part+"."
	}
	places, copied, _ := strings.Cut(metadata[copiedKey], " ")
	g.places, g.copied, g.group.ledger = number(places), number(copied), ln.Ledger
	return g
}

// number returns 0 for text that is not one.
func number(text string) uint64 {
	n, _ := strconv.ParseUint(text, 10, 64)
	return n
}

// filter matches all of a generation's subjects.
func (ln *lane) filter(g *generation) string {
	if ln.index < 0 {
		return g.prefix + "*.*.*"
	}
	return g.prefix + "*"
}

// numbers returns the lane's generations among the names, in order.
func (ln *lane) numbers(names []string) (found []int) {
	first := ln.numbered(0, nil).name
	for _, name := range names {
		if n := int(number(strings.TrimPrefix(name, first+"_G"))); ln.numbered(n, nil).name == name {
			found = append(found, n)
		}
	}
	slices.Sort(found)
	return found
}

// A message is what the server stores at a place.
type message struct {
	subject string // empty if it was not asked for
	place   uint64
	copied  uint64 // its sequenceHeader
	data    []byte
}

// sequence returns that of the last entry in a message.
func (g *generation) sequence(m *message) uint64 {
	if m.place <= g.places {
		return m.copied
	}
	return m.place - g.places + g.copied
}

// length returns the sequence of the generation's last entry. The message that
// ends a generation counts only in the next.
func (g *generation) length(state *response) uint64 {
	return max(state.State.LastSeq-state.State.Subjects[g.end], g.places) - g.places + g.copied
}

// entries unpacks a message.
func (g *generation) entries(m *message, buffer []Entry) []Entry {
	session, _, _ := strings.Cut(strings.TrimPrefix(m.subject, g.prefix), ".")
	if m.subject == "" {
		session, _ = stored.Session(m.data)
	} else if session = strings.Clone(session); session == nobody { // as received, it holds on to all the headers
		session = ""
	}
	if m.place > g.places {
		return append(buffer, Entry{session, g.sequence(m), m.data})
	}
	parts := stored.Split(m.data)
	for i, part := range parts {
		buffer = append(buffer, Entry{Sequence: m.copied - uint64(len(parts)-1-i), Stored: part})
	}
	buffer[len(buffer)-1].Session = session
	return buffer
}

func retired(state *response) bool { return state.Config.Metadata[nextKey] != "" }

// state asks about the lane's present generation, which it finds first if that
// has changed. The query's subjects are without the generation's prefix.
func (ln *lane) state(ctx context.Context, q query) (*generation, *response, error) {
	for {
		g, asked := ln.current.Load(), q
		if q.Subjects != "" {
			asked.Subjects = g.prefix + q.Subjects
		}
		state, err := ln.info(ctx, g.name, asked)
		var next *generation
		switch {
		case missing(err), err == nil && state.Config.Metadata[signpostKey] != "":
			if next, err = ln.find(ctx); err == nil && next.number == g.number {
				err = fmt.Errorf("%s comes and goes", g.name)
			}
		case err == nil && retired(state):
			next, err = ln.follow(ctx, g, state)
		}
		if err != nil || next == nil {
			return g, state, err
		}
		ln.current.CompareAndSwap(g, next)
	}
}

// patientState is state for a reader that can wait.
func (ln *lane) patientState(ctx context.Context, q query) (g *generation, state *response, err error) {
	err = ln.patiently(ctx, func() (err error) { g, state, err = ln.state(ctx, q); return err })
	return g, state, err
}

// ErrVanished comes with [ErrUnsafe] if a whole stream is gone.
var ErrVanished = errors.New("has vanished")

// find returns the latest generation that has gone live.
func (ln *lane) find(ctx context.Context) (*generation, error) {
	names, err := ln.names(ctx)
	if err != nil {
		return nil, err
	}
	for _, n := range slices.Backward(ln.numbers(names)) {
		state, err := ln.info(ctx, ln.numbered(n, nil).name, query{})
		if err != nil {
			return nil, err
		}
		if metadata := state.Config.Metadata; metadata[liveKey] != "" || n == 0 && metadata[signpostKey] == "" {
			return ln.numbered(n, metadata), nil
		}
	}
	return nil, fmt.Errorf("%w: %s %w", ErrUnsafe, ln.current.Load().name, ErrVanished)
}

// follow returns the successor of a retired generation, or nil while that lacks
// some of its records. A writer copies those itself, so that a rewrite that is
// interrupted holds nobody up.
func (ln *lane) follow(ctx context.Context, old *generation, state *response) (*generation, error) {
	n := int(number(state.Config.Metadata[nextKey]))
	successor, err := ln.info(ctx, ln.numbered(n, nil).name, query{})
	if missing(err) { // it may have been retired in its turn
		later, err := ln.find(ctx)
		if err == nil && later.number <= old.number {
			return nil, fmt.Errorf("%w: %s, which follows %s, has vanished", ErrUnsafe, ln.numbered(n, nil).name, old.name)
		}
		return later, err
	} else if err != nil {
		return nil, err
	}
	next := ln.numbered(n, successor.Config.Metadata)
	if successor.Config.Metadata[liveKey] != "" {
		return next, nil
	}
	if ln.writer.Load() {
		return next, ln.complete(ctx, old, next, successor.Config.Metadata[noteKey])
	}
	ended, err := ln.info(ctx, old.name, query{Subjects: old.end})
	if err != nil {
		return nil, err
	}
	if ended.State.Subjects[old.end] > 0 {
		if next.length(successor) > old.length(ended) {
			return next, nil
		}
		state.State.LastSeq = ended.State.LastSeq - 1
	}
	return nil, nil
}
