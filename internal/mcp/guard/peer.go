package guard

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	maxInFlight = 1024
	// cancelGrace is how long a cancelled request may still be at work.
	cancelGrace = 2 * time.Second
)

// A peer is one connection to the server: a process, an HTTP session, or one
// exchange outside any session.
type peer struct {
	*session
	catalog catalog
	down    atomic.Pointer[outage]

	mu      sync.Mutex
	pending map[string]*request // by the key of their ids
	// answered has the keys of the latest replies, which a stream may replay.
	answered []key
	revision string // as negotiated by initialize
	elicits  bool   // as the client has said in initialize
	closed   *rpc.Error
}

func newPeer(s *session) *peer { return &peer{session: s, pending: map[string]*request{}} }

// A request is a client's message, from its arrival until nothing more can
// come of it. Only those with a method and an id are ever pending.
type request struct {
	*rpc.Message
	route
	// ctx ends if the request is cancelled or over.
	ctx     context.Context
	cancel  context.CancelFunc
	arrived time.Time
	// term is the session in which it arrived, or the first. It ends with that, and
	// is empty if it needs none. It does not change once the request is over.
	term string
	// resumed is the question of ours that it has come back to answer.
	resumed *resumption
	// yield lets the calls behind this one go ahead of it.
	yield func()
	// done is closed when it is over. reply is then its reply, if it had one.
	done  chan struct{}
	reply []byte

	// sending is held while the request is written, so that its cancellation
	// cannot overtake it.
	sending sync.Mutex
	sent    bool
	permit  *permit // under the peer's lock
}

// A route is what a transport knows of a message.
type route struct {
	// ask reaches the server that the message is bound for.
	ask rpc.Asker
	// tell sends the client a message of ours, before the reply. It may be nil.
	tell func(message []byte)
	// revision is the one in the HTTP header.
	revision string
	// held keeps the reply for whoever waits on done, and own keeps it from
	// the client altogether.
	held, own bool
	// resumable says that the reply may come again, on another stream.
	resumable bool
	// distant says that the server is reached over a network.
	distant bool
}

// begin takes in a message. It must be called in order of arrival.
func (p *peer) begin(ctx context.Context, m *rpc.Message, via route) (*request, *rpc.Error) {
	if m.Method == "notifications/cancelled" {
		p.cancel(rpc.KeyOf(m.Params.Get("requestId")))
	}
	r := &request{route: via, arrived: time.Now(), yield: func() {}, done: make(chan struct{})}
	if r.Message, r.resumed = p.resume(m); !via.own && !isFree(r.Message) {
		r.term, _ = p.current() // whatever is wrong stops it later
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.closed != nil:
		return nil, p.closed
	case m.IsRequest() && p.pending[m.Key] != nil:
		return nil, rpc.Errorf(rpc.InvalidRequest, "a request with the id %s is still in flight", safetext.Short(string(m.ID)))
	case m.IsRequest() && len(p.pending) >= maxInFlight && !via.own:
		return nil, rpc.Errorf(rpc.InternalError, "%d requests are in flight, which is the limit", maxInFlight)
	}
	if m.Method == "initialize" {
		p.elicits = takesForms(m.Params.Object("capabilities"))
	}
	r.ctx, r.cancel = context.WithCancel(ctx)
	if m.IsRequest() {
		p.pending[m.Key] = r
	}
	return r, nil
}

// refuse returns the reply to a message that was not taken in. That never
// bears an id in flight, whose request would seem to have failed.
func (p *peer) refuse(id []byte, fault *rpc.Error) []byte {
	p.guard.Notef("refused a message: %s", reason(fault))
	if p.find(rpc.KeyOf(id)) != nil {
		id = nil
	}
	return fault.Reply(id)
}

func (p *peer) find(key string) *request {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.pending[key]
}

// send runs write unless the request has been cancelled, and reports which.
func (p *peer) send(r *request, write func()) bool {
	r.sending.Lock()
	defer r.sending.Unlock()
	if r.sent = r.ctx.Err() == nil; r.sent {
		write()
	}
	return r.sent
}

func (p *peer) cancel(key string) {
	r := p.find(key)
	if r == nil || r.own {
		return
	}
	r.cancel()
	r.sending.Lock()
	defer r.sending.Unlock()
	if r.sent {
		p.giveUp(r, cancelGrace)
	}
}

// giveUp ends a request that has had no reply by then. A later one is dropped.
func (p *peer) giveUp(r *request, after time.Duration) {
	go func() {
		select {
		case <-r.done:
		case <-time.After(after):
			p.end(r, nil)
		}
	}()
}

// take claims the right to finish a request, and its permit. Only the first
// claim succeeds.
func (p *peer) take(r *request) (_ *permit, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.IsRequest() && p.pending[r.Key] != r {
		return nil, false
	} else if r.IsRequest() {
		delete(p.pending, r.Key)
	}
	return r.permit, true
}

// finish returns the reply, unless the transport will fetch that itself.
func (r *request) finish(reply []byte) []byte {
	r.reply = reply
	r.cancel()
	close(r.done)
	if r.held {
		return nil
	}
	return reply
}

// end finishes a request that has no output, with a reply of our own or none.
// It returns what to send to the client.
func (p *peer) end(r *request, reply []byte) []byte {
	permit, ok := p.take(r)
	if !ok {
		return nil
	}
	p.void(permit)
	return r.finish(reply)
}

// close fails every request, now and later, and returns their replies.
func (p *peer) close(why *rpc.Error) (replies [][]byte) {
	p.mu.Lock()
	p.closed = why
	pending := slices.Collect(maps.Values(p.pending))
	p.mu.Unlock()
	for _, r := range pending {
		replies = append(replies, p.end(r, why.Reply(r.ID)))
	}
	return replies
}

// busy counts the requests in flight that will end by themselves, and returns one.
func (p *peer) busy() (one *request, count int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range p.pending {
		if r.Method != "subscriptions/listen" {
			one, count = r, count+1
		}
	}
	return one, count
}
