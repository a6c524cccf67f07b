package streams

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"hash"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/base/stored"
)

const (
	// maxRunBytes bounds the stubs that share a message.
	maxRunBytes = 32 << 10
	// filler stands in a rejected stream for a record that is not there.
	filler, fillerSubject = "-", nobody + "." + nobody + "." + nobody
)

// Accepted rewrites an accepted stream. replace gets each entry, and returns the
// bytes that take its place: its own, or a stub. When it has had all that the
// stream held at the start, note returns the entry that follows them.
func (w *Rewrite) Accepted(ctx context.Context, stream int, replace func(Entry) ([]byte, error), note func() ([]byte, error)) error {
	if err := w.ledger.checkStream(stream); err != nil {
		return err
	}
	var run []byte
	return w.rewrite(ctx, w.ledger.accepted[stream], func(c *copying, m *message, lost error) error {
		if lost != nil {
			return lost
		}
		for _, entry := range c.old.entries(m, nil) {
			data, err := replace(entry)
			if err != nil {
				return err
			}
			stub, packed := stored.ParseStub(data)
			if len(run) > 0 && (!packed || len(run) >= maxRunBytes) {
				err, run = c.write(ctx, nobody, entry.Sequence-1, run), nil
			}
			if packed {
				run = append(run, data...)
				if stub.Session == "" && entry.Sequence < c.length && err == nil {
					continue
				}
				entry.Session, data, run = stub.Session, run, nil
			}
			if err := cmp.Or(err, c.write(ctx, cmp.Or(entry.Session, nobody), entry.Sequence, data)); err != nil {
				return err
			}
		}
		return nil
	}, note)
}

// Rejected rewrites the rejected stream with the entries that keep wants, and
// without any that cannot be read.
func (w *Rewrite) Rejected(ctx context.Context, keep func(Entry) bool) error {
	return w.rewrite(ctx, w.ledger.rejected, func(c *copying, m *message, _ error) error {
		if m == nil {
			return nil
		}
		if entry := c.old.entries(m, nil)[0]; entry.Session != "" && keep(entry) {
			return c.write(ctx, strings.TrimPrefix(m.subject, c.old.prefix), entry.Sequence, m.data)
		}
		return nil
	}, func() ([]byte, error) { return []byte(filler), nil })
}

// A copying is the first step of a rewrite.
type copying struct {
	*copier
	old, next *generation
	length    uint64
	written   hash.Hash
}

func (c *copying) write(ctx context.Context, subject string, sequence uint64, data []byte) error {
	subject = c.next.prefix + subject
	digestMessage(c.written, &message{subject: subject, copied: sequence, data: data})
	return c.add(ctx, subject, sequence, data)
}

func digestMessage(h hash.Hash, m *message) {
	_, _ = fmt.Fprintln(h, m.subject, m.copied, len(m.data)) // a hash never fails
	_, _ = h.Write(m.data)
}

func (w *Rewrite) rewrite(ctx context.Context, ln *lane, each func(*copying, *message, error) error, note func() ([]byte, error)) error {
	old, state, err := ln.patientState(ctx, query{})
	if err != nil {
		return err
	}
	if state.Config.Sealed {
		return fmt.Errorf("%w: %s has been sealed", ErrUnsafe, old.name)
	}
	c := &copying{old: old, next: ln.numbered(w.number, nil), length: old.length(state), written: sha256.New()}
	if err := ln.prepareCopy(ctx, c, state, each, note); err != nil {
		cleanup, cancel := context.WithTimeout(context.WithoutCancel(ctx), requestTimeout)
		defer cancel()
		_ = ln.js.DeleteStream(cleanup, c.next.name) // or else the next rewrite does
		if errors.Is(err, ErrConflict) || errors.Is(err, ErrRewritten) {
			return errOvertaken
		}
		return err
	}
	// From here on it takes a moment, and to stop would only leave work undone.
	ctx = context.WithoutCancel(ctx)
	if err := w.journal(ctx, step{Number: w.number, Commit: true, Lane: ln.index, From: old.number}); err != nil {
		return err
	}
	if err := ln.retire(ctx, old.number, w.number); err != nil {
		return err
	}
	return ln.sweep(ctx, []int{old.number})
}

func (ln *lane) prepareCopy(ctx context.Context, c *copying, old *response, each func(*copying, *message, error) error, note func() ([]byte, error)) error {
	state, err := ln.createCopy(ctx, c.next, old)
	if err != nil {
		return err
	}
	c.copier = ln.copier(state)
	r := ln.reader(c.old, old)
	defer r.close()
	for m, err := range r.messages(ctx, 0, c.length, false) {
		if !fatal(err) {
			err = each(c, m, err)
		}
		if err != nil {
			return err
		}
	}
	if err := c.flush(ctx); err != nil {
		return err
	}
	end, err := note()
	if err != nil {
		return err
	}
	if err := ln.readBack(ctx, c); err != nil {
		return err
	}
	config := state.Config
	config.Metadata[copiedKey], config.Metadata[noteKey] = fmt.Sprint(c.last, " ", c.length), base64.StdEncoding.EncodeToString(end)
	c.next = ln.numbered(c.next.number, config.Metadata)
	return ln.patiently(ctx, func() error {
		if err := ln.update(ctx, config); err != nil {
			return err
		}
		for range 2 { // the second time there is next to nothing
			now, err := ln.info(ctx, c.old.name, query{})
			if err != nil {
				return err
			}
			copied, err := ln.catchUp(ctx, c.old, now, c.next, c.old.length(now))
			if err != nil {
				return err
			}
			recently := time.Now().Add(-requestTimeout)
			if err := errors.Join(allCurrent(now, recently), allCurrent(copied, recently)); err != nil {
				return err
			}
		}
		return nil
	})
}

// createCopy gives the copy the old generation's limits, or as much as the
// server can reserve.
func (ln *lane) createCopy(ctx context.Context, g *generation, old *response) (state *response, err error) {
	config, limit := ln.config(g), old.Config.MaxBytes
	config.Replicas, config.Placement, config.Compression = old.Config.Replicas, old.Config.Placement, old.Config.Compression
	config.MaxAge, config.MaxMsgs, config.MaxMsgsPerSubject = old.Config.MaxAge, old.Config.MaxMsgs, old.Config.MaxMsgsPerSubject
	config.Duplicates = min(config.Duplicates, old.Config.Duplicates)
	if config.Metadata[replicasKey] = fmt.Sprint(config.Replicas); ln.index == 0 {
		config.Metadata[idKey] = ln.id
	}
	if config.MaxBytes = limit; ln.index < 0 && limit > 0 { // for the headers of the copies
		config.MaxBytes = max(limit, int64(old.State.Bytes+old.State.Msgs*messageOverhead)+leastBytes)
	}
	err = ln.patiently(ctx, func() error {
		for {
			_, err := ln.js.CreateStream(ctx, config)
			if !lacksRoom(err) || config.MaxBytes <= leastBytes {
				if err == nil {
					state, err = ln.info(ctx, g.name, query{})
				}
				return err
			}
			config.MaxBytes, config.Discard = config.MaxBytes*3/4, jetstream.DiscardNew
		}
	})
	if err != nil {
		return nil, fmt.Errorf("creating %s: %w", g.name, err)
	}
	return state, nil
}

// stateOfCopy fails with [ErrConflict] if another rewrite has deleted the copy.
func (ln *lane) stateOfCopy(ctx context.Context, g *generation) (*response, error) {
	state, err := ln.info(ctx, g.name, query{})
	if missing(err) {
		err = ErrConflict
	}
	return state, err
}

func (ln *lane) readBack(ctx context.Context, c *copying) error {
	var state *response
	if err := ln.patiently(ctx, func() (err error) { state, err = ln.stateOfCopy(ctx, c.next); return err }); err != nil {
		return err
	}
	r, read := ln.reader(c.next, state), sha256.New()
	defer r.close()
	for m, err := range r.messages(ctx, 0, c.last, false) {
		if err != nil {
			return fmt.Errorf("reading the copy back: %w", err)
		}
		digestMessage(read, m)
	}
	if state.State.LastSeq != c.last || string(read.Sum(nil)) != string(c.written.Sum(nil)) {
		return fmt.Errorf("%s does not hold what was copied to it", c.next.name)
	}
	return nil
}
