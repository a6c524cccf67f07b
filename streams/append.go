package streams

import (
	"context"
	"errors"
	"fmt"
	"strconv"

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
	stream := l.layout.Stream(session)
	msg := &nats.Msg{
		Subject: acceptedSubject(stream, session),
		Header:  nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(after, 10)}},
		Data:    stored,
	}
	if l.groups != nil {
		return l.groups[stream].append(ctx, msg)
	}
	return l.publish(ctx, msg)
}

// Reject stores a record that is not chained. Within a minute, a second one
// with the same key is dropped as a duplicate.
func (l *Ledger) Reject(ctx context.Context, r *record.Record, stored []byte, key string) error {
	if err := errors.Join(ident.Check("session id", r.Session), ident.Check("controller", r.By)); err != nil {
		return err
	}
	subject := rejectedSubject(r.Session, r.By, r.Kind)
	_, err := l.publish(ctx, &nats.Msg{Subject: subject, Header: nats.Header{jetstream.MsgIDHeader: {subject + " " + key}}, Data: stored})
	return err
}

func rejectedSubject(session, controller string, kind record.Kind) string {
	return "rac.rejected." + session + "." + controller + "." + string(kind)
}

// Error codes of the server that the client library has no names for.
const (
	codeStoreFailed       jetstream.ErrorCode = 10077
	codeAccountFull       jetstream.ErrorCode = 10002
	codeServerFull        jetstream.ErrorCode = 10023
	codeDuplicateInFlight jetstream.ErrorCode = 10158
	codeWriteInFlight     jetstream.ErrorCode = 10164
)

func (l *Ledger) publish(ctx context.Context, msg *nats.Msg) (uint64, error) {
	ack, err := l.js.PublishMsg(ctx, msg, jetstream.WithRetryAttempts(0))
	if err == nil {
		return ack.Sequence, nil
	}
	if errors.Is(err, nats.ErrMaxPayload) {
		return 0, fmt.Errorf("%w: the record has %d bytes, more than the server's max_payload", ErrNotStored, len(msg.Data))
	}
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch refusal.ErrorCode {
		case jetstream.JSErrCodeStreamWrongLastSequence, codeWriteInFlight, codeDuplicateInFlight:
			return 0, ErrConflict
		case codeStoreFailed, codeAccountFull, codeServerFull:
			return 0, fmt.Errorf("%w: %s", ErrNotStored, refusal.Description)
		}
	}
	return 0, fmt.Errorf("appending to %s: %w", msg.Subject, err)
}
