// Package exchange sends requests to the monitors and matches their replies.
// It repeats a request, byte for byte, until it is answered or time is up.
package exchange

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/failover"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/transport/wire"
)

// The kinds of failure. Package bus exports them, and documents them.
var (
	ErrUnavailable = errors.New("no monitor answered")
	ErrRefused     = errors.New("the request was refused")
)

// An Exchange is one sender's end of the bus. It is safe for concurrent use.
type Exchange struct {
	conn    *nats.Conn
	from    wire.Sender
	inbox   string
	timeout time.Duration

	silence failover.Watch
	closed  chan struct{}
	once    sync.Once

	mu      sync.Mutex
	waiting map[key]*waiter
	deaf    error // set if the server refused the subscription for replies
}

// A key is all that a reply must echo. Controllers share an account, and can
// make the server send to each other's subjects, so the subject proves nothing.
type key struct {
	session, id string
	digest      checker.Digest
}

// A waiter is a request under way.
type waiter struct {
	answers chan outcome
	resend  *time.Timer
	next    *waiter // another with the very same request
}

var waiters = sync.Pool{New: func() any { return &waiter{answers: make(chan outcome, 2), resend: time.NewTimer(time.Hour)} }}

type outcome struct {
	reply *wire.Reply
	err   error
}

// New takes over a connection. timeout bounds each request.
func New(conn *nats.Conn, from wire.Sender, timeout time.Duration) (*Exchange, error) {
	x := &Exchange{conn: conn, from: from, inbox: ident.New(), timeout: timeout, closed: make(chan struct{}), waiting: map[key]*waiter{}}
	theirs := conn.ErrorHandler()
	conn.SetErrorHandler(func(conn *nats.Conn, sub *nats.Subscription, err error) {
		x.denied(err)
		if theirs != nil {
			theirs(conn, sub, err)
		}
	})
	if _, err := conn.Subscribe(from.ReplySubject(x.inbox, "*"), x.receive); err != nil {
		conn.Close()
		return nil, err
	}
	return x, nil
}

// Close ends the requests under way, and the connection.
func (x *Exchange) Close() {
	x.once.Do(func() { close(x.closed) })
	x.conn.Close()
}

func (x *Exchange) receive(msg *nats.Msg) {
	if reply, err := wire.DecodeReply(wire.Msgpack, msg.Data); err == nil {
		x.silence.Heard()
		x.mu.Lock()
		defer x.mu.Unlock()
		x.waiting[key{reply.Session, reply.ID, reply.Digest}].deliver(outcome{reply: reply})
	}
}

func (w *waiter) deliver(o outcome) {
	for ; w != nil; w = w.next {
		select {
		case w.answers <- o:
		default: // it has answers to read, and will ask again if they are not final
		}
	}
}

// denied fails the requests that a permissions violation is about. The server
// reports one only to the connection, never to the publisher.
func (x *Exchange) denied(err error) {
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return
	}
	refusal := fmt.Errorf("%w: the credentials are not those of the %s %q", ErrRefused, x.from.Role, x.from.Name)
	x.mu.Lock()
	defer x.mu.Unlock()
	if strings.Contains(err.Error(), x.from.ReplySubject(x.inbox, "")) {
		x.deaf = refusal
	}
	for k, w := range x.waiting {
		if x.deaf != nil || strings.Contains(err.Error(), `"`+x.from.PendingSubject(k.session)+`"`) {
			w.deliver(outcome{err: refusal})
		}
	}
}

// Do sends a request, whose deadline it sets, and returns the reply. If the
// reply is an error it returns both. Every error wraps [ErrRefused] or
// [ErrUnavailable].
func (x *Exchange) Do(ctx context.Context, session, id string, request *wire.Request) (*wire.Reply, error) {
	if err := errors.Join(ident.Check("session id", session), ident.Check("call id", id)); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrRefused, err)
	}
	deadline := time.Now().Add(x.timeout)
	if sooner, ok := ctx.Deadline(); ok && sooner.Before(deadline) {
		deadline = sooner
	}
	request.Deadline = deadline.UnixMilli()
	body, err := wire.EncodeRequest(wire.Msgpack, request)
	if err == nil && len(body) > wire.MaxRequestBytes {
		err = fmt.Errorf("it has %d bytes, and the limit is %d", len(body), wire.MaxRequestBytes)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrRefused, err)
	}
	k := key{session, id, sha256.Sum256(body)}
	w := x.expect(k)
	defer x.forget(k, w)
	msg := &nats.Msg{Subject: x.from.PendingSubject(session), Header: nats.Header{wire.ReplyHeader: {x.inbox + "." + id}}, Data: body}
	return x.await(ctx, msg, w, deadline)
}

func (x *Exchange) expect(k key) *waiter {
	w := waiters.Get().(*waiter)
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.deaf != nil {
		w.answers <- outcome{err: x.deaf}
	}
	w.next, x.waiting[k] = x.waiting[k], w
	return w
}

// forget ends a wait. It empties the waiter, so that the request that uses it
// next cannot be given this one's answer.
func (x *Exchange) forget(k key, w *waiter) {
	x.mu.Lock()
	defer x.mu.Unlock()
	first := x.waiting[k]
	link := &first
	for *link != w {
		link = &(*link).next
	}
	if *link = w.next; first == nil {
		delete(x.waiting, k)
	} else {
		x.waiting[k] = first
	}
	for len(w.answers) > 0 {
		<-w.answers
	}
	w.resend.Stop()
	waiters.Put(w)
}

var (
	errSilence     = errors.New("the request was sent, and nothing came back")
	errUnreachable = errors.New("the NATS server cannot be reached")
)

func (x *Exchange) await(ctx context.Context, msg *nats.Msg, w *waiter, deadline time.Time) (*wire.Reply, error) {
	schedule, cause := retry.Schedule(250*time.Millisecond, time.Second), errSilence
	for ctx.Err() == nil && time.Now().Before(deadline) {
		if err := x.conn.PublishMsg(msg); errors.Is(err, nats.ErrMaxPayload) {
			return nil, fmt.Errorf("%w: %w", ErrRefused, err)
		} else if err != nil {
			cause = errUnreachable
		}
		sent, heard := time.Now(), false
		w.resend.Reset(min(schedule.NextBackOff(), deadline.Sub(sent)))
		for waiting := true; waiting; {
			select {
			case o := <-w.answers:
				if o.err != nil || o.reply.Error == nil || o.reply.Error.Code != wire.Busy {
					return o.result()
				}
				cause, heard = o.reply.Error, true
			case <-w.resend.C:
				if waiting = false; !heard { // a short timeout must leave time for another server
					x.silence.Missed(x.conn, sent, min(max(x.timeout/4, time.Second/2), failover.Patience))
				}
			case <-ctx.Done():
				waiting = false
			case <-x.closed:
				return nil, fmt.Errorf("%w: the client is closed", ErrUnavailable)
			}
		}
	}
	why := ctx.Err()
	if why == nil {
		why = context.DeadlineExceeded
	}
	if busy, ok := errors.AsType[*wire.Error](cause); ok {
		return nil, fmt.Errorf("%w (%w)", &failure{ErrUnavailable, busy, "the monitor stayed busy: "}, why)
	}
	return nil, fmt.Errorf("%w: %w (%w)", ErrUnavailable, cause, why)
}

func (o outcome) result() (*wire.Reply, error) {
	switch {
	case o.err != nil:
		return nil, o.err
	case o.reply.Error == nil:
		return o.reply, nil
	case o.reply.Error.Code == wire.Unavailable:
		return o.reply, &failure{ErrUnavailable, o.reply.Error, "the monitor cannot decide: "}
	}
	return o.reply, &failure{ErrRefused, o.reply.Error, ""}
}

// A failure is an error of a known kind, in the monitor's own words.
type failure struct {
	kind    error
	said    *wire.Error
	preface string
}

func (f *failure) Error() string   { return f.preface + f.said.Message }
func (f *failure) Unwrap() []error { return []error{f.kind, f.said} }
