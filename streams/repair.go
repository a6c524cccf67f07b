package streams

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"
)

// Settings are what an operator may choose after a ledger was created. A zero
// leaves its setting as it is.
type Settings struct {
	Replicas int
	// RejectedBytes is where the rejected stream discards its oldest records.
	RejectedBytes int64
	// AcceptedBytes is the limit of each accepted stream, or -1 for none.
	AcceptedBytes int64
}

// Configure applies the settings, and puts back any others that fail
// [Ledger.Check], as far as the server lets it. It needs an operator's rights.
func (l *Ledger) Configure(ctx context.Context, s Settings) error {
	if err := (Layout{l.layout.Partitions, l.layout.Streams, cmp.Or(s.Replicas, l.layout.Replicas)}).check(); err != nil {
		return err
	}
	for _, ln := range l.lanes() {
		if err := l.patiently(ctx, func() error { return ln.configure(ctx, s) }); err != nil {
			return err
		}
	}
	for _, name := range []string{checkpointStream, cacheStream, snapshotStream} {
		if err := l.patiently(ctx, func() error {
			state, err := l.info(ctx, name, query{})
			if missing(err) || err == nil && (s.Replicas == 0 || state.Config.Replicas == s.Replicas) {
				return nil
			} else if err != nil {
				return err
			}
			state.Config.Replicas = s.Replicas
			return l.update(ctx, state.Config)
		}); err != nil {
			return err
		}
	}
	return nil
}

func (ln *lane) configure(ctx context.Context, s Settings) error {
	g, state, err := ln.state(ctx, query{})
	if err != nil {
		return err
	}
	c, want := state.Config, ln.config(g)
	if c.Sealed {
		return fmt.Errorf("%w: %s has been sealed, which cannot be undone; export the ledger, and restore it", ErrUnsafe, g.name)
	} else if retired(state) {
		return fmt.Errorf("%s is being rewritten", g.name)
	}
	c.Replicas = cmp.Or(s.Replicas, ln.layout.Replicas)
	maps.Copy(want.Metadata, c.Metadata)
	c.Metadata, c.Subjects, c.MaxMsgSize, c.NoAck, c.AllowDirect = want.Metadata, want.Subjects, -1, false, true
	c.Metadata[replicasKey] = strconv.Itoa(c.Replicas)
	if ln.index < 0 {
		if s.RejectedBytes > 0 {
			c.MaxBytes, c.Discard = s.RejectedBytes, jetstream.DiscardOld
		}
		return ln.update(ctx, c)
	}
	if s.AcceptedBytes > 0 && uint64(s.AcceptedBytes) < state.State.Bytes+leastBytes { // the server would drop records to fit
		return fmt.Errorf("%w: %s holds %d bytes, so its limit must be well above that", ErrLayout, g.name, state.State.Bytes)
	}
	c.MaxBytes, c.MaxMsgs, c.MaxAge, c.MaxMsgsPerSubject = cmp.Or(s.AcceptedBytes, c.MaxBytes), -1, 0, -1
	c.Retention, c.Discard, c.DiscardNewPerSubject, c.Sources, c.SubjectTransform = want.Retention, want.Discard, false, nil, nil
	return ln.update(ctx, c)
}
