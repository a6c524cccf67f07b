package streams

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// catchUp copies the messages that the next generation lacks, up to a sequence,
// one for one. Several may do so at once.
func (ln *lane) catchUp(ctx context.Context, old *generation, state *response, next *generation, last uint64) (*response, error) {
	r := ln.reader(old, state)
	defer r.close()
	for {
		copied, err := ln.stateOfCopy(ctx, next)
		if err != nil || next.length(copied) >= last {
			return copied, err
		}
		if err := r.copyTo(ctx, ln.copier(copied), next, next.length(copied), last); err != nil && !errors.Is(err, ErrConflict) {
			return nil, err
		}
	}
}

func (r *reader) copyTo(ctx context.Context, c *copier, next *generation, after, last uint64) (err error) {
	fill := func(last uint64) { // what a rejected stream has discarded
		for ; after < last && err == nil; after++ {
			err = c.add(ctx, next.prefix+fillerSubject, 0, []byte(filler))
		}
	}
	for m, lost := range r.messages(ctx, after, last, false) {
		if fatal(lost) || lost != nil && r.index >= 0 {
			return lost
		} else if lost != nil {
			continue
		}
		subject := strings.TrimPrefix(m.subject, r.prefix)
		if m.subject == r.end && r.index >= 0 {
			subject = nobody
		} else if m.subject == r.end {
			subject = fillerSubject
		}
		if fill(r.sequence(m) - 1); err == nil {
			after, err = after+1, c.add(ctx, next.prefix+subject, 0, m.data)
		}
		if err != nil {
			return err
		}
	}
	if fill(last); err != nil {
		return err
	}
	return c.flush(ctx)
}

// complete ends a retired generation with its note, and copies all up to there.
// The note goes through the stream's own log, so it comes after every append
// that was under way.
func (ln *lane) complete(ctx context.Context, old, next *generation, note string) error {
	select {
	case ln.moving <- struct{}{}:
		defer func() { <-ln.moving }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if ln.current.Load().number >= next.number {
		return nil
	}
	data, err := base64.StdEncoding.DecodeString(note)
	if err != nil || len(data) == 0 {
		return fmt.Errorf("%w: %s lacks racmon's metadata", ErrUnsafe, next.name)
	}
	attempt, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if _, err := ln.publish(attempt, &nats.Msg{Subject: old.end, Header: nats.Header{jetstream.ExpectedLastSubjSeqHeader: {"0"}}, Data: data}); err != nil && !errors.Is(err, ErrConflict) {
		return err
	}
	end, err := ln.get(ctx, old.name, query{Last: old.end})
	if err != nil || end == nil {
		return cmp.Or(err, fmt.Errorf("%s is being ended", old.name))
	}
	state, err := ln.info(ctx, old.name, query{})
	if err == nil {
		_, err = ln.catchUp(ctx, old, state, next, old.sequence(end))
	}
	if err == nil {
		ln.current.CompareAndSwap(old, next)
	}
	return err
}
