package streams

import (
	"context"
	"fmt"
	"iter"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	checkpointStream  = "RAC_CHECKPOINTS"
	checkpointSubject = "rac.checkpoint"
)

func checkpointConfig(replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        checkpointStream,
		Description: "racmon: signed checkpoints of the ledger",
		Subjects:    []string{checkpointSubject},
		Storage:     jetstream.FileStorage,
		Replicas:    replicas,
		MaxMsgs:     10_000,
		DenyDelete:  true,
	}
}

// StoreCheckpoint keeps a signed note. The latest 10,000 are kept, or fewer in
// a small store.
func (l *Ledger) StoreCheckpoint(ctx context.Context, note []byte) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := l.publish(ctx, &nats.Msg{Subject: checkpointSubject, Data: note})
	return err
}

// Checkpoint returns the latest signed note that can be read, unverified, or nil.
func (l *Ledger) Checkpoint(ctx context.Context) ([]byte, error) {
	for note, err := range l.Checkpoints(ctx) {
		return note, err
	}
	return nil, nil
}

// Checkpoints yields the signed notes that can be read, unverified, the latest
// first. If there are some and none can be read, that is an error.
func (l *Ledger) Checkpoints(ctx context.Context) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		var state *response
		err := l.patiently(ctx, func() (err error) {
			if state, err = l.info(ctx, checkpointStream, query{}); missing(err) {
				state, err = new(response), nil
			}
			return err
		})
		if err != nil {
			yield(nil, err)
			return
		}
		read := false
		for place := state.State.LastSeq; place >= max(state.State.FirstSeq, 1); place-- {
			var m *message
			if err := l.patiently(ctx, func() (err error) { m, err = l.get(ctx, checkpointStream, query{Sequence: place}); return err }); err != nil {
				yield(nil, err)
				return
			}
			if m != nil {
				if read = true; !yield(m.data, nil) {
					return
				}
			}
		}
		if !read && state.State.Msgs > 0 {
			yield(nil, fmt.Errorf("%w: %s is damaged: no checkpoint can be read", ErrUnsafe, checkpointStream))
		}
	}
}
