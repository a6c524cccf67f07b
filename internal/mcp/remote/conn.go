package remote

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	// maxQueued is more than a guard lets be in flight.
	maxQueued = 4096
	// noticeTimeout is how long a notification holds up the messages behind it.
	noticeTimeout = 5 * time.Second
)

// A Conn is an [rpc.Conn] to a Streamable HTTP server. A request that the
// server does not answer gets an error with the code [rpc.Undelivered].
type Conn struct {
	url       *url.URL
	transport http.RoundTripper
	notef     func(format string, args ...any)
	ctx       context.Context
	stop      context.CancelFunc
	queue     chan *call
	frames    chan rpc.Frame
	// renewing is held while an MCP session that has ended is replaced.
	renewing sync.Mutex

	mu       sync.Mutex
	session  session
	greeting *rpc.Message // the client's initialize
	calls    map[string]*call
	bindings map[string][]binding // of each tool that has been listed
	deafen   context.CancelFunc   // ends the stream of the server's own messages
}

// A session is what each request repeats of what came before it.
type session struct{ id, revision string }

// A call is a message on its way.
type call struct {
	*rpc.Message
	ctx    context.Context
	cancel context.CancelFunc
}

// Open returns a connection. Nothing is sent before the first message is.
func Open(endpoint *url.URL, transport http.RoundTripper, notef func(format string, args ...any)) *Conn {
	c := &Conn{
		url: endpoint, transport: transport, notef: notef, queue: make(chan *call, maxQueued), frames: make(chan rpc.Frame),
		calls: map[string]*call{}, bindings: map[string][]binding{}, deafen: func() {},
	}
	c.ctx, c.stop = context.WithCancel(context.Background())
	go c.dispatch()
	return c
}

// Send returns before the message has been sent.
func (c *Conn) Send(message []byte) error {
	m, fault := rpc.Parse(message)
	if fault != nil {
		return fault
	}
	next := &call{Message: m}
	next.ctx, next.cancel = context.WithCancel(c.ctx)
	c.mu.Lock()
	if m.IsRequest() {
		c.calls[m.Key] = next
	}
	c.mu.Unlock()
	if m.Method == "" { // what is ahead in the queue may be waiting for this answer
		go c.run(next)
		return nil
	}
	select {
	case c.queue <- next:
		return nil
	case <-c.ctx.Done():
		return io.ErrClosedPipe
	}
}

// dispatch keeps the order that matters. Nothing passes initialize or a
// notification, and other requests run side by side.
func (c *Conn) dispatch() {
	for {
		select {
		case <-c.ctx.Done():
			return
		case next := <-c.queue:
			switch {
			case next.Method == "initialize":
				c.run(next)
			case next.IsRequest():
				go c.run(next)
			default:
				c.notify(next)
			}
		}
	}
}

func (c *Conn) notify(notice *call) {
	c.mu.Lock()
	stateless, cancelled := c.session.revision >= rpc.StatelessRevision, c.calls[rpc.KeyOf(notice.Params.Get("requestId"))]
	c.mu.Unlock()
	if notice.Method == "notifications/cancelled" {
		if cancelled != nil {
			defer cancelled.cancel()
		}
		if stateless { // there, to close its stream is to cancel a request
			notice.cancel()
			return
		}
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		c.run(notice)
	}()
	select {
	case <-done:
	case <-time.After(noticeTimeout):
	}
}

// run sends a message, and sees to it that a request gets a reply.
func (c *Conn) run(next *call) {
	defer next.cancel()
	reply, err := c.exchange(next.ctx, next.Message)
	c.mu.Lock()
	if c.calls[next.Key] == next {
		delete(c.calls, next.Key)
	}
	c.mu.Unlock()
	switch {
	case next.ctx.Err() != nil:
	case err != nil:
		if c.notef("%v", err); next.IsRequest() {
			c.deliver(rpc.Frame{Text: rpc.Errorf(rpc.Undelivered, "%v", err).Reply(next.ID)})
		}
	case next.IsRequest():
		c.deliver(reply)
	case next.Method == "notifications/initialized":
		c.listen()
	}
}

// deliver makes one line of a message. Where a line may break, JSON allows a space.
func (c *Conn) deliver(f rpc.Frame) {
	for i, b := range f.Text {
		if b == '\n' || b == '\r' {
			f.Text[i] = ' '
		}
	}
	select {
	case c.frames <- f:
	case <-c.ctx.Done():
	}
}

// Next returns the server's next message, from whichever stream.
func (c *Conn) Next() (rpc.Frame, error) {
	select {
	case f := <-c.frames:
		return f, nil
	case <-c.ctx.Done():
		return rpc.Frame{}, io.EOF
	}
}

// Stop drops every stream, and ends the MCP session.
func (c *Conn) Stop(patience time.Duration) string {
	c.stop()
	c.mu.Lock()
	s := c.session
	c.session.id = ""
	c.mu.Unlock()
	if s.id != "" {
		ctx, cancel := context.WithTimeout(context.Background(), cmp.Or(patience, time.Second))
		defer cancel()
		if resp, err := c.transport.RoundTrip(c.request(ctx, http.MethodDelete, s, nil)); err == nil {
			resp.Body.Close()
		}
	}
	return "the connection was closed"
}

func (c *Conn) current() session {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.session
}

func (c *Conn) request(ctx context.Context, method string, s session, body []byte) *http.Request {
	req, _ := http.NewRequestWithContext(ctx, method, c.url.String(), bytes.NewReader(body)) // the URL has been parsed
	req.Header.Set("Accept", EventStream)
	if body != nil {
		req.Header.Set("Accept", JSONType+", "+EventStream)
		req.Header.Set("Content-Type", JSONType)
	}
	if s.id != "" {
		req.Header.Set(SessionHeader, s.id)
	}
	if s.revision != "" {
		req.Header.Set(RevisionHeader, headerValue(s.revision))
	}
	return req
}

var errSessionEnded = errors.New("the server has ended the MCP session")
