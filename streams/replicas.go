package streams

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// The server lets nobody append while it reads a page, so pages are short.
	pageRecords = 1024
	pageBytes   = 4 << 20
	// The server picks a replica at random. After this many requests, a given
	// one of three has been missed once in 400,000 times.
	replicaTries = 32
	// leastHedge is the least time that a replica gets before another is asked.
	leastHedge = 20 * time.Millisecond
)

// A reader reads one generation with direct gets, which need no consumer. Any
// replica may answer those. It may be behind, or frozen, and it steps over a
// message that it cannot load, so the caller must know what has to come next.
type reader struct {
	*lane
	*generation
	replicas int
	// discarded is the latest that is known of a stream that has limits, or nil.
	discarded *response

	inbox    string
	answers  chan *nats.Msg
	sub      *nats.Subscription
	requests int
	latency  time.Duration
}

func (ln *lane) reader(g *generation, state *response) *reader {
	r := &reader{lane: ln, generation: g, replicas: state.Config.Replicas}
	if ln.index < 0 {
		r.discarded = state
	}
	return r
}

func (r *reader) close() {
	if r.sub != nil {
		_ = r.sub.Unsubscribe() // it fails only if the connection is gone
	}
}

var errNoAnswer = errors.New("no replica answered")

// page returns what some replica has for a query, which may be nothing. If the
// query is for no headers, that is also what a page with a gap comes to.
func (r *reader) page(ctx context.Context, q query) (_ []message, err error) {
	conn := r.js.Conn()
	if r.sub == nil {
		r.inbox, r.answers = conn.NewInbox()+".", make(chan *nats.Msg, 4*pageRecords)
		if r.sub, err = conn.ChanSubscribe(r.inbox+"*", r.answers); err != nil {
			return nil, err
		}
	}
	q.MaxBytes = pageBytes
	pages, start := map[string][]*nats.Msg{}, time.Now()
	wait := 2 * requestTimeout
	if r.replicas > 1 {
		wait = min(max(leastHedge, 4*r.latency), requestTimeout/2)
	}
	timer := time.NewTimer(0)
	defer timer.Stop()
	for heard := false; ; {
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("reading %s: %w", r.name, ctx.Err())
		case <-timer.C:
			if !heard && time.Since(start) > requestTimeout {
				return nil, fmt.Errorf("reading %s: %w", r.name, errNoAnswer)
			}
			if !heard {
				r.requests++
				reply := r.inbox + strconv.Itoa(r.requests)
				if err := conn.PublishRequest(r.subject("DIRECT.GET."+r.name), reply, q.encode()); err != nil {
					return nil, fmt.Errorf("reading %s: %w", r.name, err)
				}
				if pages[reply] = nil; len(pages) > 2 {
					wait *= 2
				}
			}
			heard = false
			timer.Reset(min(wait, 2*requestTimeout))
		case msg := <-r.answers:
			page, current := pages[msg.Subject]
			if !current {
				continue
			}
			if heard = true; len(msg.Data) > 0 || msg.Header.Get("Status") == "" {
				pages[msg.Subject] = append(page, msg)
				continue
			}
			if len(pages) == 1 {
				r.latency = (3*r.latency + time.Since(start)) / 4
			}
			return unbroken(page, msg, q), nil
		}
	}
}

// unbroken cuts a page short where one of its replies was lost on the way.
func unbroken(replies []*nats.Msg, end *nats.Msg, q query) []message {
	page := make([]message, 0, len(replies))
	if q.NoHeaders {
		if number(end.Header.Get(jetstream.LastSequenceHeader)) != q.Sequence+uint64(len(replies))-1 {
			return nil
		}
		for i, msg := range replies {
			page = append(page, message{place: q.Sequence + uint64(i), data: msg.Data})
		}
		return page
	}
	// The server's headers follow those that were stored with the message.
	last := func(msg *nats.Msg, key string) string {
		if values := msg.Header[key]; len(values) > 0 {
			return values[len(values)-1]
		}
		return ""
	}
	var previous uint64
	for _, msg := range replies {
		if number(last(msg, jetstream.LastSequenceHeader)) != previous {
			break
		}
		previous = number(last(msg, jetstream.SequenceHeader))
		page = append(page, message{last(msg, jetstream.SubjectHeader), previous, number(msg.Header.Get(sequenceHeader)), msg.Data})
	}
	return page
}

// next returns a page whose first message is the one wanted. Failing that, it
// has asked the leader and the other replicas, and returns the earliest message
// that any of them has for the query, or none.
func (r *reader) next(ctx context.Context, q query, wanted func(*message) bool) (page []message, err error) {
	found := func(candidates []message) bool {
		if len(candidates) > 0 && (wanted(&candidates[0]) || page == nil || candidates[0].place < page[0].place) {
			page = candidates
		}
		return page != nil && wanted(&page[0])
	}
	err = r.patiently(ctx, func() error {
		candidates, err := r.page(ctx, q)
		if found(candidates) {
			return nil
		}
		if err != nil && r.replicas == 1 {
			return errors.Join(err, r.stillThere(ctx))
		}
		q.NoHeaders = false
		// A server that is stopping finds nothing either, so that is believed only
		// from one that answers between two rounds.
		for range 2 {
			m, err := r.get(ctx, r.name, query{Sequence: q.Sequence, Next: cmp.Or(q.Next, ">")})
			if err == nil && m != nil && found([]message{*m}) {
				return nil
			}
			for try := 0; err == nil && r.replicas > 1 && try < replicaTries/2; try++ {
				if candidates, err = r.page(ctx, query{Sequence: q.Sequence, Next: q.Next, Batch: 16}); found(candidates) {
					return nil
				}
			}
			if err := errors.Join(err, r.stillThere(ctx)); err != nil {
				return err
			}
		}
		return nil
	})
	if errors.Is(err, ErrRewritten) {
		return nil, ErrRewritten
	} else if err != nil {
		return nil, err
	}
	return page, nil
}

// stillThere tells a generation that was deleted under the reader from damage.
func (r *reader) stillThere(ctx context.Context) error {
	state, err := r.info(ctx, r.name, query{})
	if !missing(err) && (err != nil || state.Config.Metadata[signpostKey] == "") {
		return err
	}
	if g, _, err := r.state(ctx, query{}); err != nil || g.number == r.number {
		return errors.Join(err, errNoAnswer)
	}
	return ErrRewritten
}
