package guard

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	// drainTimeout is how long requests get once the client's input has ended.
	drainTimeout = 5 * time.Second
	// startTimeout comes before that, for a server that has yet to say anything.
	startTimeout = time.Minute
	// exitTimeout is how long an idle server gets to exit by itself.
	exitTimeout = time.Second
)

// ErrServerEnded means that the server ended before its client did.
var ErrServerEnded = errors.New("the server ended")

type stdio struct {
	*peer
	ctx      context.Context
	toClient *rpc.LineWriter
	server   rpc.Conn
	distant  bool
	// turn is closed once the latest call has gone to the server, or never will.
	turn chan struct{}
	// deciding has a place for each message that is being decided on.
	deciding chan struct{}
}

// ServeStdio relays between a client and a server until either ends, or ctx
// does. It then stops the server.
func (g *Guard) ServeStdio(ctx context.Context, session string, in io.Reader, out io.Writer, server rpc.Conn) error {
	_, distant := server.(*remote.Conn)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := &stdio{
		peer: newPeer(g.session(session)), ctx: ctx, toClient: rpc.NewLineWriter(out), server: server, distant: distant,
		turn: make(chan struct{}), deciding: make(chan struct{}, 2*maxInFlight),
	}
	close(s.turn)
	clientEnded, serverSpoke, serverEnded := make(chan struct{}), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(clientEnded)
		eachFrame(rpc.NewLines(in).Next, s.fromClient)
	}()
	go func() {
		defer close(serverEnded)
		spoke := sync.OnceFunc(func() { close(serverSpoke) })
		eachFrame(server.Next, func(f rpc.Frame) {
			spoke()
			for _, message := range s.fromServer(f) {
				if s.toClient.Send(message) != nil {
					cancel()
				}
			}
		})
	}()

	var err error
	patience := exitTimeout
	select {
	case <-serverEnded:
		err = ErrServerEnded
	case <-ctx.Done():
		patience = 0
	case <-clientEnded:
		s.drain(serverSpoke, serverEnded)
	}
	state := server.Stop(patience)
	select {
	case <-serverEnded:
	case <-time.After(exitTimeout): // a process that left the group holds its output, or the client is not reading
	}
	s.failPending(state)
	if err != nil {
		return fmt.Errorf("%w: %s", err, state)
	}
	return nil
}

func eachFrame(next func() (rpc.Frame, error), handle func(rpc.Frame)) {
	for {
		f, err := next()
		if err != nil {
			return
		}
		handle(f)
	}
}

// drain waits for the requests in flight, as in `cat calls | racctl guard`,
// for as long as some are being answered.
func (s *stdio) drain(serverSpoke, serverEnded <-chan struct{}) {
	timeout := time.NewTimer(startTimeout)
	defer timeout.Stop()
	turn := s.turn
	for _, before := s.busy(); ; {
		done := turn
		if r, _ := s.busy(); r != nil {
			done = r.done
		} else if turn == nil {
			return
		}
		select {
		case <-done:
			if done == turn {
				turn = nil
			}
		case <-serverSpoke:
			serverSpoke = nil
			timeout.Reset(drainTimeout)
		case <-timeout.C:
			_, left := s.busy()
			if left >= before {
				return
			}
			before = left
			timeout.Reset(drainTimeout)
		case <-serverEnded:
			return
		case <-s.ctx.Done():
			return
		}
	}
}

func (s *stdio) failPending(state string) {
	replies := s.close(rpc.Errorf(rpc.InternalError, "the server ended before it replied (%s)", state))
	written := make(chan struct{})
	go func() {
		defer close(written)
		for _, reply := range replies {
			s.reply(reply)
		}
		for range cap(s.deciding) { // wait for them all
			s.deciding <- struct{}{}
		}
	}()
	select {
	case <-written:
	case <-time.After(exitTimeout):
	}
}

// reply writes to the client. If that has gone, its input ends too.
func (s *stdio) reply(message []byte) { _ = s.toClient.Send(message) }

func (s *stdio) fromClient(f rpc.Frame) {
	switch {
	case f.Oversized != nil:
		s.reply(s.refuse(f.Oversized.RequestID(), rpc.TooLarge()))
	case bytes.IndexByte(f.Text, '\r') >= 0:
		// To a server that ends lines there, the rest would be a message of its own.
		s.reply(s.refuse(f.Sniff().RequestID(), rpc.Errorf(rpc.ParseError, "the line holds a carriage return")))
	case rpc.IsBatch(f.Text):
		s.batch(f.Text)
	default:
		_, refusal := s.message(f.Text, false)
		s.reply(refusal)
	}
}

// message starts a message on its way, or refuses it.
func (s *stdio) message(raw []byte, held bool) (r *request, refusal []byte) {
	m, fault := rpc.ParseStrictly(raw)
	if fault == nil && s.takeAnswer(m) {
		return nil, nil
	} else if fault == nil {
		r, fault = s.begin(s.ctx, m, route{ask: s.ask, tell: s.reply, held: held, distant: s.distant})
	}
	if fault != nil {
		return nil, s.refuse(rpc.Sniff(raw).RequestID(), fault)
	}
	if isFree(r.Message) {
		s.forward(r)
		return r, nil
	}
	// Calls are decided in order, but off this goroutine, so that a cancellation
	// can overtake them. So can an answer, which an earlier call may be waiting for.
	var previous chan struct{}
	if m.Method != "" {
		turn := make(chan struct{})
		previous, s.turn, r.yield = s.turn, turn, sync.OnceFunc(func() { close(turn) })
	}
	s.deciding <- struct{}{}
	go func() {
		defer func() { r.yield(); <-s.deciding }()
		if previous != nil {
			s.awaitTurn(r, previous)
		}
		s.forward(r)
	}()
	return r, nil
}

// awaitTurn ends a request at once if it is cancelled, but keeps its place: the
// calls behind it must not pass those ahead.
func (s *stdio) awaitTurn(r *request, previous <-chan struct{}) {
	select {
	case <-previous:
	case <-r.ctx.Done():
		if s.ctx.Err() == nil && r.IsRequest() {
			s.end(r, nil)
		}
		<-previous
	}
}

func (s *stdio) forward(r *request) {
	raw, err := s.admit(r)
	switch {
	case err != nil && r.ctx.Err() == nil:
		if denial := s.end(r, s.denial(r, err)); r.IsRequest() {
			s.reply(denial)
		}
	case err != nil, !s.send(r, func() { _ = s.server.Send(raw) }): // the server's end fails the request
		if s.ctx.Err() == nil {
			s.end(r, nil) // cancelled, so no reply is due
		}
	case !r.IsRequest():
		s.end(r, nil)
	}
}

// batch sends on each message by itself, and gathers the replies.
func (s *stdio) batch(raw []byte) {
	s.mu.Lock()
	revision := s.revision
	s.mu.Unlock()
	items, fault := splitBatch(raw, revision)
	if fault != nil {
		s.reply(s.refuse(nil, fault))
		return
	}
	var replies [][]byte
	var awaited []*request
	for _, item := range items {
		if r, refusal := s.message(item, true); refusal != nil {
			replies = append(replies, refusal)
		} else if r != nil && r.IsRequest() {
			awaited = append(awaited, r)
		}
	}
	s.deciding <- struct{}{}
	go func() {
		defer func() { <-s.deciding }()
		for _, r := range awaited {
			if <-r.done; r.reply != nil {
				replies = append(replies, r.reply)
			}
		}
		if replies != nil {
			s.reply(rpc.List(replies))
		}
	}()
}

const maxBatch = 256

func splitBatch(raw []byte, revision string) ([][]byte, *rpc.Error) {
	if fault := rpc.Validate(raw); fault != nil {
		return nil, fault
	}
	items, _ := rpc.Items(raw)
	if revision != batchRevision || len(items) == 0 || len(items) > maxBatch {
		return nil, rpc.Errorf(rpc.InvalidRequest, "batches exist only in revision %s, and hold 1 to %d messages", batchRevision, maxBatch)
	}
	return items, nil
}

func (s *stdio) ask(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
	r, fault := s.begin(ctx, ownRequest(method, params), route{held: true, own: true})
	if fault != nil {
		return nil, fault
	}
	go func() { _ = s.server.Send(r.Raw) }() // a server that is not reading must not hold us past ctx
	select {
	case <-r.done:
	case <-ctx.Done():
		s.end(r, nil)
		return nil, ctx.Err()
	}
	reply, _ := rpc.Parse(r.reply) // it has been parsed or made here
	return reply, nil
}

func ownRequest(method string, params rpc.Object) *rpc.Message {
	return rpc.Request("racmon-"+ident.New(), method, params)
}
