package streams

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/streams/record"
)

const (
	pageRecords = 2048
	pageBytes   = 4 << 20
	// requestTimeout bounds one exchange with the server.
	requestTimeout = 2 * time.Second
)

// An Entry is a stored record, not yet verified.
type Entry struct {
	Session string
	// Sequence is the entry's place in its stream, among all sessions.
	Sequence uint64
	Stored   []byte
}

// Tail returns a session's latest entry, or the zero Entry. The stream's leader
// answers, so it is no older than any append that has been acknowledged.
func (l *Ledger) Tail(ctx context.Context, session string) (Entry, error) {
	if err := ident.Check("session id", session); err != nil {
		return Entry{}, err
	}
	stream := l.layout.Stream(session)
	return l.last(ctx, acceptedName(stream), acceptedSubject(stream, session))
}

// Session reads a session's chain, from after a stream sequence to at least
// the tail that it had when reading began.
func (l *Ledger) Session(ctx context.Context, session string, after uint64) iter.Seq2[Entry, error] {
	if err := ident.Check("session id", session); err != nil {
		return failure(err)
	}
	stream := l.layout.Stream(session)
	return l.read(ctx, acceptedName(stream), acceptedSubject(stream, session), after)
}

// Stream reads one accepted stream, from after a sequence to the tail that it
// had when reading began.
func (l *Ledger) Stream(ctx context.Context, stream int, after uint64) iter.Seq2[Entry, error] {
	return l.read(ctx, acceptedName(stream), acceptedSubject(stream, "*"), after)
}

// Accepted reads every accepted stream, one after another.
func (l *Ledger) Accepted(ctx context.Context) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for stream := range l.layout.Streams {
			for entry, err := range l.Stream(ctx, stream, 0) {
				if !yield(entry, err) || err != nil {
					return
				}
			}
		}
	}
}

// Rejected reads the rejected stream after a sequence. An empty session or
// kind means all.
func (l *Ledger) Rejected(ctx context.Context, session string, kind record.Kind, after uint64) iter.Seq2[Entry, error] {
	if err := ident.Check("session id", session); err != nil && session != "" {
		return failure(err)
	}
	return l.read(ctx, rejectedStream, rejectedSubject(cmp.Or(session, "*"), "*", cmp.Or(kind, "*")), after)
}

// Blocks counts the blocked calls that one controller made in a session.
func (l *Ledger) Blocks(ctx context.Context, session, controller string) (int, error) {
	stream, err := l.js.Stream(ctx, rejectedStream)
	if err != nil {
		return 0, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(rejectedSubject(session, controller, "*")))
	if err != nil {
		return 0, err
	}
	counts := info.State.Subjects
	return int(counts[rejectedSubject(session, controller, record.Blocked)] + counts[rejectedSubject(session, controller, record.Asked)]), nil
}

func failure(err error) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) { yield(Entry{}, err) }
}

// last asks the leader. The client library would ask any replica, because the
// streams allow direct gets.
func (l *Ledger) last(ctx context.Context, stream, filter string) (Entry, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	api := strings.TrimSuffix(cmp.Or(l.js.Options().APIPrefix, jetstream.DefaultAPIPrefix), ".")
	reply, err := l.js.Conn().RequestWithContext(ctx, api+".STREAM.MSG.GET."+stream, []byte(`{"last_by_subj":"`+filter+`"}`))
	var response struct {
		Error   *jetstream.APIError `json:"error"`
		Message struct {
			Subject  string `json:"subject"`
			Sequence uint64 `json:"seq"`
			Data     []byte `json:"data"`
		} `json:"message"`
	}
	if err == nil {
		err = json.Unmarshal(reply.Data, &response)
	}
	switch {
	case err == nil && response.Error == nil:
		return Entry{sessionOf(response.Message.Subject), response.Message.Sequence, response.Message.Data}, nil
	case err == nil && response.Error.ErrorCode == jetstream.JSErrCodeMessageNotFound:
		return Entry{}, nil
	case err == nil:
		err = response.Error
	}
	return Entry{}, fmt.Errorf("reading the tail of %s: %w", stream, err)
}

// sessionOf reads the session from a subject of either stream.
func sessionOf(subject string) string {
	if rest, rejected := strings.CutPrefix(subject, "rac.rejected."); rejected {
		session, _, _ := strings.Cut(rest, ".")
		return session
	}
	return subject[strings.LastIndexByte(subject, '.')+1:]
}

// read pages through a stream with direct gets, which need no consumer. Any
// replica may answer those, so it reads until it has the leader's tail.
func (l *Ledger) read(ctx context.Context, stream, filter string, after uint64) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		tail, err := l.last(ctx, stream, filter)
		for after := after; err == nil && after < tail.Sequence; {
			var page []Entry
			page, err = backoff.RetryWithData(func() ([]Entry, error) { return l.page(ctx, stream, filter, after) },
				retry.Quickly(ctx, 3*requestTimeout))
			for _, entry := range page {
				if after = entry.Sequence; after > tail.Sequence || !yield(entry, nil) {
					return
				}
			}
		}
		if err != nil {
			yield(Entry{}, err)
		}
	}
}

func (l *Ledger) page(ctx context.Context, stream, filter string, after uint64) (page []Entry, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	messages, err := jetstreamext.GetBatch(ctx, l.js, stream, pageRecords,
		jetstreamext.GetBatchSeq(after+1), jetstreamext.GetBatchSubject(filter), jetstreamext.GetBatchMaxBytes(pageBytes))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", stream, err)
	}
	var previous string
	for msg, err := range messages {
		if err != nil && page == nil {
			return nil, fmt.Errorf("reading %s after sequence %d: %w", stream, after, err)
		}
		// Replies are not resent. Each names the one before it, so a page is cut
		// short where one was lost.
		if err != nil || msg.Header.Get(jetstream.LastSequenceHeader) != cmp.Or(previous, "0") {
			break
		}
		previous = msg.Header.Get(jetstream.SequenceHeader)
		page = append(page, Entry{sessionOf(msg.Subject), msg.Sequence, msg.Data})
	}
	if page == nil {
		return nil, fmt.Errorf("reading %s after sequence %d: %w", stream, after, errNoAnswer)
	}
	return page, nil
}

var errNoAnswer = errors.New("no replica answered")
