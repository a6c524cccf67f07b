package streams

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// journalKey holds the latest step of any rewrite. Each step is a
// compare-and-set, so a rewrite that has been overtaken cannot commit, and the
// one that overtook it may delete its copy.
const journalKey = "rewrite"

type step struct {
	// Number is that of the generations that the rewrite makes.
	Number int `json:"number"`
	// A commit says that one of them is ready to take over.
	Commit bool `json:"commit,omitzero"`
	Lane   int  `json:"lane,omitzero"`
	From   int  `json:"from,omitzero"`
}

// A Rewrite replaces streams by copies that lack some records. It needs an
// operator's rights, and room for the copy of one stream. For each stream:
//
//  1. It copies the stream into a new generation, which nobody uses yet, and
//     reads the copy back.
//  2. It commits, in the journal.
//  3. It retires the old generation: that takes one last message, and no more.
//  4. The few records that came since the copy follow it. Monitors do this too.
//  5. It marks the new generation as live, and deletes the old.
//
// Calls wait only for step 4. Interrupted before step 2, a rewrite has changed
// nothing, and after it the next one finishes its work.
type Rewrite struct {
	ledger *Ledger
	number int
	step   uint64 // the place of its latest step in the journal
}

var errOvertaken = errors.New("another archive or erase has started on this ledger; run one at a time")

// Rewrite finishes or undoes one that was interrupted, and starts another.
func (l *Ledger) Rewrite(ctx context.Context) (*Rewrite, error) {
	l.writer.Store(true)
	w := &Rewrite{ledger: l}
	var latest step
	var names []string
	if err := l.patiently(ctx, func() error {
		m, err := l.get(ctx, cacheStream, query{Last: cachePrefix + journalKey})
		if missing(err) {
			return fmt.Errorf("%w: %s is missing; a monitor of this release creates it when it starts, if there is room", ErrNotStored, cacheStream)
		}
		if m != nil {
			w.step, err = m.place, json.Unmarshal(m.data, &latest)
		}
		if err == nil {
			names, err = l.names(ctx)
		}
		return err
	}); err != nil {
		return nil, err
	}
	w.number = latest.Number
	for _, ln := range l.lanes() {
		if w.number = slices.Max(append(ln.numbers(names), w.number)); latest.Commit && latest.Lane == ln.index {
			if err := ln.retire(ctx, latest.From, latest.Number); err != nil {
				return nil, err
			}
		}
	}
	w.number++
	if err := w.journal(ctx, step{Number: w.number}); err != nil {
		return nil, err
	}
	for _, ln := range l.lanes() {
		if err := ln.sweep(ctx, ln.numbers(names)); err != nil {
			return nil, err
		}
	}
	return w, nil
}

func (w *Rewrite) journal(ctx context.Context, s step) error {
	l := w.ledger
	data, _ := json.Marshal(struct { // it has only numbers and a string
		step
		By string `json:"by"`
	}{s, nats.NewInbox()})
	msg := &nats.Msg{Subject: cachePrefix + journalKey, Data: data, Header: nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(w.step, 10)}}}
	err := l.patiently(ctx, func() error {
		attempt, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		place, err := l.publish(attempt, msg)
		if errors.Is(err, ErrConflict) { // with an earlier attempt, perhaps
			switch m, cause := l.get(ctx, cacheStream, query{Last: msg.Subject}); {
			case cause != nil:
				return cause
			case m != nil && m.place == w.step: // a write is in flight
				return errNoAnswer
			case m != nil && slices.Equal(m.data, data):
				place, err = m.place, nil
			}
		}
		if err == nil {
			w.step = place
		}
		return err
	})
	if errors.Is(err, ErrConflict) {
		return errOvertaken
	}
	return err
}

// retire makes a generation refuse all but its last message. It does nothing to
// one that is retired or gone.
func (ln *lane) retire(ctx context.Context, from, to int) error {
	old := ln.numbered(from, nil)
	return ln.patiently(ctx, func() error {
		state, err := ln.info(ctx, old.name, query{})
		if missing(err) || err == nil && (retired(state) || state.Config.Metadata[signpostKey] != "") {
			return nil
		} else if err != nil {
			return err
		}
		if _, err := ln.info(ctx, ln.numbered(to, nil).name, query{}); missing(err) {
			return nil // the operator has deleted the copy
		} else if err != nil {
			return err
		}
		config := state.Config
		if config.Metadata == nil {
			config.Metadata = map[string]string{}
		}
		config.Subjects, config.Metadata[nextKey] = []string{old.end}, strconv.Itoa(to)
		if id := config.Metadata[idKey]; id != "" {
			config.Metadata[formerIDKey] = id
			delete(config.Metadata, idKey)
		}
		if err := ln.update(ctx, config); err != nil {
			return err
		}
		if state, err = ln.info(ctx, old.name, query{}); err == nil && !retired(state) {
			err = fmt.Errorf("the leader of %s has not heard that it is retired", old.name)
		}
		return err
	})
}

func (l *Ledger) update(ctx context.Context, config jetstream.StreamConfig) error {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	if _, err := l.js.UpdateStream(ctx, config); err != nil {
		return fmt.Errorf("changing %s: %w", config.Name, err)
	}
	return nil
}

// sweep deletes those of the given generations that have had their day, or will
// never have one.
func (ln *lane) sweep(ctx context.Context, numbers []int) error {
	current, _, err := ln.patientState(ctx, query{})
	if err != nil {
		return err
	}
	for _, n := range numbers {
		if n != current.number {
			if err := ln.patiently(ctx, func() error { return ln.discard(ctx, ln.numbered(n, nil), current) }); err != nil {
				return err
			}
		}
	}
	if ln.index != 0 || current.number == 0 {
		return nil
	}
	// Or a monitor of the first release would find no ledger, and make a new one.
	return ln.patiently(ctx, func() error {
		return ln.create(ctx, jetstream.StreamConfig{
			Name: acceptedStream, Description: "racmon: the accepted steps have moved to " + acceptedStream + "_G…",
			Subjects: []string{"rac.gen.signpost"}, Metadata: map[string]string{signpostKey: "true"},
			Storage: jetstream.FileStorage, Replicas: ln.layout.Replicas, MaxBytes: 1024, DenyDelete: true, DenyPurge: true,
		})
	})
}

func (ln *lane) discard(ctx context.Context, g, current *generation) error {
	state, err := ln.info(ctx, g.name, query{})
	if missing(err) || err == nil && state.Config.Metadata[signpostKey] != "" {
		return nil
	} else if err != nil {
		return err
	}
	if !retired(state) && (g.number == 0 || state.Config.Metadata[liveKey] != "") {
		return fmt.Errorf("%w: both %s and %s are live", ErrUnsafe, g.name, current.name)
	}
	if retired(state) {
		if err := ln.goLive(ctx, g, state, current); err != nil {
			return err
		}
	}
	attempt, cancel := context.WithTimeout(ctx, 5*requestTimeout)
	defer cancel()
	if err := ln.js.DeleteStream(attempt, g.name); err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return fmt.Errorf("deleting %s: %w", g.name, err)
	}
	if limit := state.Config.MaxBytes; retired(state) && limit > 0 { // the copy may have had to do with less
		if now, err := ln.info(ctx, current.name, query{}); err == nil && now.Config.MaxBytes != limit && !retired(now) {
			now.Config.MaxBytes = limit
			_ = ln.update(ctx, now.Config) // racctl store can do it
		}
	}
	return nil
}

// goLive marks the successor of a retired generation, once it has made sure that
// nothing would go with the old one.
func (ln *lane) goLive(ctx context.Context, old *generation, state *response, next *generation) error {
	end, err := ln.get(ctx, old.name, query{Last: old.end})
	if err != nil {
		return err
	}
	successor, err := ln.info(ctx, next.name, query{})
	if err != nil {
		return err
	}
	old = ln.numbered(old.number, state.Config.Metadata)
	if end == nil || end.place < state.State.LastSeq || next.length(successor) < old.sequence(end) || number(state.Config.Metadata[nextKey]) != uint64(next.number) {
		return fmt.Errorf("%w: %s has records that %s lacks, so both are kept", ErrUnsafe, old.name, next.name)
	}
	config := successor.Config
	if config.Metadata[liveKey] != "" {
		return nil
	}
	if config.Metadata[liveKey] = "true"; ln.index < 0 {
		config.Discard = jetstream.DiscardOld
	}
	delete(config.Metadata, noteKey)
	return ln.update(ctx, config)
}
