package bus

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams/record"
)

// A Session is a handle on one session. It holds no authority, so any number
// of handles, in any number of processes, may share a session. It is safe for
// concurrent use.
type Session struct {
	client *Client
	id     string
	policy atomic.Pointer[checker.Policy]
	// head is the latest seen. It goes with each request, so that a monitor
	// notices a ledger that has lost its tail.
	head atomic.Pointer[record.Head]
}

// Session returns a handle on a session that was opened elsewhere.
func (c *Client) Session(id string) *Session { return &Session{client: c, id: id} }

// ID returns the session's id.
func (s *Session) ID() string { return s.id }

// Policy returns the policy that the session was opened with.
func (s *Session) Policy(ctx context.Context) (*checker.Policy, error) {
	if policy := s.policy.Load(); policy != nil {
		return policy, nil
	}
	reply, err := s.send(ctx, s.client.leastRole(), ident.New(), &wire.Request{Op: wire.Describe})
	if err != nil {
		return nil, err
	}
	if reply.Opening == nil {
		return nil, errors.New("the monitor did not send the session's policy")
	}
	policy, err := checker.ParsePolicy([]byte(reply.Opening.Manifest), []byte(reply.Opening.Grant))
	if err != nil {
		return nil, fmt.Errorf("the monitor reads the session's policy and this client cannot, so upgrade the client: %w", err)
	}
	s.policy.Store(policy)
	return policy, nil
}

// Close ends the session. Its controller or an issuer may, and closing a
// session that has ended does nothing.
func (s *Session) Close(ctx context.Context) error { return s.CloseWith(ctx, "") }

// CloseWith is [Session.Close] with a reason, which is recorded.
func (s *Session) CloseWith(ctx context.Context, reason string) error {
	role := wire.Controller
	if s.client.issuer != nil {
		role = wire.Issuer
	}
	_, err := s.send(ctx, role, ident.New(), &wire.Request{Op: wire.Close, Reason: reason})
	return err
}

func (c *Client) leastRole() wire.Role {
	if c.controller != nil {
		return wire.Controller
	}
	return wire.Issuer
}

func (s *Session) send(ctx context.Context, role wire.Role, id string, request *wire.Request) (*wire.Reply, error) {
	x, err := s.client.as(role)
	if err != nil {
		return nil, err
	}
	request.Head = s.head.Load()
	reply, err := x.Do(ctx, s.id, id, request)
	if err == nil && reply.Head != nil {
		s.advance(reply.Head)
	}
	return reply, err
}

func (s *Session) advance(head *record.Head) {
	for {
		seen := s.head.Load()
		if seen != nil && seen.Position >= head.Position || s.head.CompareAndSwap(seen, head) {
			return
		}
	}
}
