package streams

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/streams/record"
)

var (
	// ErrConflict means that the session has a record that the appender has not
	// seen, or one is being written. It may be the appender's own, if an ack was
	// lost. Read the tail and decide again.
	ErrConflict = errors.New("the session's tail has moved")
	// ErrNotStored means that the server refused to store a record, as it does
	// when its disk is full.
	ErrNotStored = errors.New("the ledger cannot be written")
	// ErrFull is the [ErrNotStored] of a store that has reached a limit.
	ErrFull = fmt.Errorf("%w: the store is full", ErrNotStored)
)

// Append stores a record if the session's latest has the stream sequence
// after, which is 0 for a new session. This compare-and-set is the only fence
// between monitors. On return the record is as durable as the server is set to
// make it. After an error other than [ErrConflict] and [ErrNotStored] the
// record may or may not be there.
func (l *Ledger) Append(ctx context.Context, session string, after uint64, stored []byte) (sequence uint64, err error) {
	if err := ident.Check("session id", session); err != nil {
		return 0, err
	}
	ln := l.laneOf(session)
	g := ln.current.Load()
	place, err := ln.placeOfTail(ctx, g, session, after)
	if err != nil {
		return 0, ln.checkMoved(ctx, g, err)
	}
	msg := &nats.Msg{
		Subject: g.prefix + session,
		Header:  nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(place, 10)}},
		Data:    stored,
	}
	if l.grouping {
		place, err = g.group.append(ctx, msg)
	} else {
		place, err = l.publish(ctx, msg)
	}
	if err != nil {
		return 0, ln.checkMoved(ctx, g, err)
	}
	return place - g.places + g.copied, nil
}

// placeOfTail returns the place of the record that has the sequence after. It
// has to ask only for one that a rewrite has moved.
func (ln *lane) placeOfTail(ctx context.Context, g *generation, session string, after uint64) (uint64, error) {
	if after == 0 {
		return 0, nil
	} else if after > g.copied {
		return after - g.copied + g.places, nil
	}
	tail, err := ln.get(ctx, g.name, query{Last: g.prefix + session})
	if err != nil {
		return 0, err
	}
	if tail == nil || g.sequence(tail) != after {
		return 0, ErrConflict
	}
	return tail.place, nil
}

// checkMoved returns [ErrConflict] if a write failed since a rewrite has retired
// its generation, and otherwise the error.
func (ln *lane) checkMoved(ctx context.Context, g *generation, err error) error {
	if !errors.Is(err, jetstream.ErrNoStreamResponse) && !missing(err) {
		return err
	}
	switch now, _, cause := ln.state(ctx, query{}); {
	case errors.Is(cause, ErrVanished):
		return cause
	case cause == nil && now.number != g.number:
		return ErrConflict
	}
	return err
}

// Reject stores a record that is not chained. Within a minute, a second one
// with the same key is dropped as a duplicate.
func (l *Ledger) Reject(ctx context.Context, r *record.Record, stored []byte, key string) error {
	if err := errors.Join(ident.Check("session id", r.Session), ident.Check("controller", r.By)); err != nil {
		return err
	}
	subject := rejectedSubject(r.Session, r.By, r.Kind)
	for {
		g := l.rejected.current.Load()
		_, err := l.publish(ctx, &nats.Msg{Subject: g.prefix + subject, Header: nats.Header{jetstream.MsgIDHeader: {subject + " " + key}}, Data: stored})
		if err == nil {
			return nil
		}
		if err = l.rejected.checkMoved(ctx, g, err); errors.Is(err, ErrVanished) {
			return errors.Join(fmt.Errorf("%s has vanished", g.name), l.Prepare(ctx))
		}
		if l.rejected.current.Load() == g {
			return err
		}
	}
}

// Error codes of the server that the client library has no names for.
const (
	codeStoreFailed       jetstream.ErrorCode = 10077
	codeAccountFull       jetstream.ErrorCode = 10002
	codeServerFull        jetstream.ErrorCode = 10023
	codeNoPeers           jetstream.ErrorCode = 10005
	codeNoMemory          jetstream.ErrorCode = 10028
	codeNoStorage         jetstream.ErrorCode = 10047
	codeTooLarge          jetstream.ErrorCode = 10054
	codeSealed            jetstream.ErrorCode = 10109
	codeBatchIncomplete   jetstream.ErrorCode = 10176
	codeBatchTooLarge     jetstream.ErrorCode = 10199
	codeDuplicateInFlight jetstream.ErrorCode = 10158
	codeWriteInFlight     jetstream.ErrorCode = 10164
)

func (l *Ledger) publish(ctx context.Context, msg *nats.Msg) (uint64, error) {
	ack, err := l.js.PublishMsg(ctx, msg, jetstream.WithRetryAttempts(0))
	if err == nil {
		return ack.Sequence, nil
	}
	return 0, explainRefusal(msg, err)
}

func explainRefusal(msg *nats.Msg, err error) error {
	if errors.Is(err, nats.ErrMaxPayload) {
		return fmt.Errorf("%w: the record has %d bytes, more than the server's max_payload", ErrNotStored, len(msg.Data))
	}
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch refusal.ErrorCode {
		case jetstream.JSErrCodeStreamWrongLastSequence, codeWriteInFlight, codeDuplicateInFlight:
			return ErrConflict
		case codeStoreFailed, codeAccountFull, codeServerFull:
			if strings.Contains(refusal.Description, "closed") { // the server is stopping
				break
			}
			return fmt.Errorf("%w (%s)", ErrFull, refusal.Description)
		case codeTooLarge:
			return fmt.Errorf("%w: the record has %d bytes, more than the stream's max_msg_size", ErrNotStored, len(msg.Data))
		case codeSealed:
			return fmt.Errorf("%w: the stream has been sealed", ErrNotStored)
		}
	}
	return fmt.Errorf("appending to %s: %w", msg.Subject, err)
}
