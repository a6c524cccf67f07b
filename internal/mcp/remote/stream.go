package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	// maxResumes is how often in a row a reply's stream is opened in vain.
	maxResumes       = 5
	defaultRetry     = time.Second
	shortestRetry    = 10 * time.Millisecond
	longestRetry     = 30 * time.Second
	maxRetryDoubling = 5
)

// A stream is the place reached in one series of events, across responses.
type stream struct {
	lastID string
	retry  time.Duration
	// fruitless counts the responses since the last one with an event.
	fruitless int
}

// read delivers a response's messages, until the reply with this key.
func (c *Conn) read(st *stream, key string, body io.Reader) (reply *rpc.Frame, err error) {
	st.fruitless++
	for events := rpc.NewEvents(body); ; {
		event, err := events.Next()
		if err != nil {
			return nil, nil //nolint:nilerr // a stream may end in any way, and be resumed
		}
		if IsLegacy(event) {
			return nil, ErrLegacy
		}
		if id, ok := event.Field("id"); ok {
			st.lastID = id
		}
		text, _ := event.Field("retry")
		if millis, err := strconv.ParseUint(text, 10, 32); err == nil {
			st.retry = min(max(time.Duration(millis)*time.Millisecond, shortestRetry), longestRetry)
		}
		st.fruitless = 0
		switch name, _ := event.Field("event"); {
		case name != "" && name != "message", len(event.Data.Text) == 0 && event.Data.Oversized == nil:
		case answers(event.Data, key):
			return &event.Data, nil
		default:
			c.deliver(event.Data)
		}
	}
}

// open asks for a stream, from where it was left.
func (c *Conn) open(ctx context.Context, s session, st *stream, key string) (*rpc.Frame, error) {
	req := c.request(ctx, http.MethodGet, s, nil)
	if st.lastID != "" {
		req.Header.Set("Last-Event-ID", st.lastID)
	}
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		st.fruitless++
		return nil, ctx.Err()
	}
	defer resp.Body.Close()
	switch status := resp.StatusCode; {
	case status/100 == 2 && IsEventStream(resp.Header):
		return c.read(st, key, resp.Body)
	case status/100 == 5, status == http.StatusConflict, status == http.StatusTooManyRequests, status == http.StatusUnauthorized:
		st.fruitless++
		return nil, nil
	}
	return nil, fmt.Errorf("the server will not resume its stream: the status is %d", resp.StatusCode)
}

func (st *stream) pause(ctx context.Context) error {
	select {
	case <-time.After(min(st.retry<<min(st.fruitless, maxRetryDoubling), longestRetry)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// follow returns a request's reply from its stream, which it resumes if it can.
func (c *Conn) follow(ctx context.Context, s session, key string, body io.Reader) (rpc.Frame, error) {
	st := &stream{retry: defaultRetry}
	reply, err := c.read(st, key, body)
	for reply == nil && err == nil {
		if st.lastID == "" || s.id == "" || st.fruitless >= maxResumes {
			return rpc.Frame{}, errors.New("the server ended its stream before it replied")
		}
		if err = st.pause(ctx); err == nil {
			reply, err = c.open(ctx, s, st, key)
		}
	}
	if err != nil {
		return rpc.Frame{}, err
	}
	return *reply, nil
}

// listen keeps open the stream on which the server speaks unasked, if it has one.
func (c *Conn) listen() {
	ctx, cancel := context.WithCancel(c.ctx)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.deafen()
	c.deafen = cancel
	s, st := c.session, &stream{retry: defaultRetry}
	go func() {
		for {
			if _, err := c.open(ctx, s, st, ""); err != nil || st.pause(ctx) != nil {
				return
			}
		}
	}()
}
