package monitor

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/transport/wire"
)

// Senders repeat their requests, so the pending stream needs no replicas, and
// two of a verdict's three rounds among the servers go without them. But a stream
// that has one is lost with its server, and must then be deleted and made again.
// So it has replicas wherever monitors lack the right to do that.

// lostAfter is how many questions in a row the pending stream may leave unanswered.
const lostAfter = 2

// dropPending deletes the pending stream, if it is there.
func (m *Monitor) dropPending(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	_, err := m.JetStream.Conn().RequestWithContext(ctx, wire.DropPendingSubject, nil)
	return err
}

// mayDropPending asks with a body, for which the server refuses to delete anything.
func (m *Monitor) mayDropPending(ctx context.Context) (bool, error) {
	_, err := m.JetStream.Conn().RequestWithContext(ctx, wire.DropPendingSubject, []byte("?"))
	if errors.Is(err, nats.ErrNoResponders) {
		return false, nil
	}
	return err == nil, err
}

// pending returns the pending stream, which it creates if need be.
func (m *Monitor) pending(ctx context.Context) (jetstream.Stream, error) {
	config := pendingConfig(m.Ledger.Layout())
	stream, err := m.JetStream.Stream(ctx, config.Name)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return stream, err
	}
	if config.Replicas > 1 {
		replaceable, err := m.mayDropPending(ctx)
		if err != nil {
			return nil, err
		}
		if single := config; replaceable {
			single.Replicas = 1
			if stream, err = ensure(ctx, m.JetStream, single); !hasCode(err, codeNoTier) {
				return stream, err
			}
		}
	}
	return ensure(ctx, m.JetStream, config)
}

// watchPending returns a task that replaces a pending stream whose one server is
// lost. Its consumers break meanwhile, and their owners then create it again.
func (m *Monitor) watchPending() func(context.Context) {
	var unanswered int
	return func(ctx context.Context) {
		asking, cancel := context.WithTimeout(ctx, roundTimeout)
		defer cancel()
		_, err := m.JetStream.Stream(asking, pendingStream)
		if unanswered++; err == nil || errors.Is(err, jetstream.ErrStreamNotFound) || ctx.Err() != nil {
			unanswered = 0
		}
		if unanswered < lostAfter {
			return
		}
		// A server that is lost cannot confirm the deletion, so only the next question tells.
		if unanswered = 0; !errors.Is(m.dropPending(ctx), nats.ErrNoResponders) && m.failures.allow() {
			m.Log.Warn("replacing "+pendingStream+", since it does not answer", "cause", err)
		}
	}
}
