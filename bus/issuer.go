package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams/record"
)

// OpenOptions are the optional parts of opening a session.
type OpenOptions struct {
	// ID names the session: 1 to 64 of A-Z a-z 0-9 _ -. The default is random.
	// Opening an open session again, with the same policy and controller,
	// changes nothing and resets nothing.
	ID string
	// Controller is the one controller that may use the session. The default
	// is this client's.
	Controller string
	// Request is the user's own words, as for [Session.AddRequest].
	Request string
	// About is recorded with the opening, by a monitor that knows of it.
	About *About
}

// About tells a session from others in lists. It decides nothing.
type About = record.About

// Open opens a session for this client's controller. It needs an issuer.
func (c *Client) Open(ctx context.Context, policy *checker.Policy) (*Session, error) {
	return c.OpenWith(ctx, policy, OpenOptions{})
}

// OpenWith is [Client.Open] with options.
func (c *Client) OpenWith(ctx context.Context, policy *checker.Policy, options OpenOptions) (*Session, error) {
	s := c.Session(cmp.Or(options.ID, ident.New()))
	opening := &record.Opening{Controller: cmp.Or(options.Controller, c.config.Controller.Name), About: options.About}
	opening.Manifest, opening.Grant = policy.Documents()
	open := &wire.Request{Op: wire.Open, Opening: opening}
	if options.Request != "" {
		request, err := policy.Request(options.Request)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrRefused, err)
		}
		open.Request = &request
	}
	_, err := s.send(ctx, wire.Issuer, "open", open)
	if said, ok := errors.AsType[*wire.Error](err); ok && said.Code == wire.Malformed && strings.Contains(said.Message, `unknown field "about"`) {
		opening.About = nil // an earlier release's monitor
		_, err = s.send(ctx, wire.Issuer, "open", open)
	}
	if err != nil {
		return nil, fmt.Errorf("opening a session: %w", err)
	}
	s.policy.Store(policy)
	return s, nil
}

// AddRequest passes on what the user has said, at each turn. The names in it
// become the anchor [checker.FromRequest]. Only those and a hash leave this
// process. Pass no text that anyone else wrote. It needs an issuer.
func (s *Session) AddRequest(ctx context.Context, words string) error {
	policy, err := s.Policy(ctx)
	if err != nil {
		return err
	}
	request, err := policy.Request(words)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	_, err = s.send(ctx, wire.Issuer, ident.New(), &wire.Request{Op: wire.AddRequest, Request: &request})
	return err
}

// Revoke ends a session at once: every later call is blocked, retries of
// accepted ones too. It needs an issuer.
func (c *Client) Revoke(ctx context.Context, session, reason string) error {
	_, err := c.Session(session).send(ctx, wire.Issuer, ident.New(), &wire.Request{Op: wire.Revoke, Reason: reason})
	return err
}

// Approve lets the call that raised a request run once, if it is repeated
// within validFor, or 15 minutes if that is zero. It needs an issuer, whose
// name the ledger keeps.
func (c *Client) Approve(ctx context.Context, approval string, validFor time.Duration) error {
	millis := validFor.Milliseconds()
	if validFor > 0 {
		millis = max(millis, 1) // zero would mean the default
	}
	return c.answer(ctx, &wire.Request{Op: wire.Approve, Approval: approval, ValidFor: millis})
}

// ApproveForSession lets that call run, and any other that fails only in the
// same ways, for the same actions on the same resources. It holds until the
// session ends or something more is taken away. It needs an issuer.
func (c *Client) ApproveForSession(ctx context.Context, approval string) error {
	return c.answer(ctx, &wire.Request{Op: wire.Approve, Approval: approval, ForSession: true})
}

// Deny refuses a request for approval. That call raises no further request in
// its session. It needs an issuer.
func (c *Client) Deny(ctx context.Context, approval string) error {
	return c.answer(ctx, &wire.Request{Op: wire.Deny, Approval: approval})
}

func (c *Client) answer(ctx context.Context, request *wire.Request) error {
	_, err := c.about(ctx, request)
	return err
}

// about sends an issuer's request to the session of the approval that it names.
func (c *Client) about(ctx context.Context, request *wire.Request) (*wire.Reply, error) {
	session, ok := wire.ApprovalSession(request.Approval)
	if !ok {
		return nil, fmt.Errorf("%w: %s is not the id of a request for approval", ErrRefused, safetext.Quote(request.Approval))
	}
	return c.Session(session).send(ctx, wire.Issuer, ident.New(), request)
}

// Checkpoint has a monitor sign the state of the ledger, and returns the
// signed note. It needs an issuer.
func (c *Client) Checkpoint(ctx context.Context) (note string, err error) {
	reply, err := c.Session(ident.New()).send(ctx, wire.Issuer, "checkpoint", &wire.Request{Op: wire.Checkpoint})
	if err != nil {
		return "", err
	}
	return reply.Checkpoint, nil
}
