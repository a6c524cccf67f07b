package bus

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/transport/wire"
)

// A Call is a pending tool call, as its controller observed it.
type Call struct {
	// ID makes a retry safe: a call is accepted at most once under its ID, and
	// gets that allow again. It is 1 to 64 of A-Z a-z 0-9 _ -. The default is random.
	ID   string
	Tool string
	// Args is a JSON object, of any size. Only the arguments that the policy
	// reads, and a digest of them all, leave this process.
	Args json.RawMessage
	// ResolvePath, if set, turns each path argument into the absolute name of
	// the file that the tool will really open. An error blocks the call.
	ResolvePath func(path string) (string, error)

	// Subject defaults to the grant's, and Actor to Subject.
	Subject, Actor string
	Purpose        string
	Facts          map[string]checker.JSON
	// Inputs cite the anchors that the call's data came from. Under the default
	// lineage, context, none are needed.
	Inputs []checker.Input
	// Hint is the predecessor that the planner claims. It is only recorded.
	Hint string
	// LocalDeny says that the controller's own access control refused the call.
	LocalDeny bool
	// Traceparent is a W3C trace context, which is kept with the step.
	Traceparent string

	// AwaitApproval is how long to wait for a person's answer, if the call
	// raises a request for approval. The default is not to wait.
	AwaitApproval time.Duration
}

// A Step is a call that may run.
type Step struct {
	session *Session
	id      string
	tool    string
	shadow  *BlockedError
}

// ID returns the call's id.
func (st *Step) ID() string { return st.id }

// WouldBlock returns the block that the call would have got, if it is allowed
// only because the grant is in shadow mode. Otherwise it returns nil.
func (st *Step) WouldBlock() *BlockedError { return st.shadow }

// Check asks whether a call may run. It may if and only if the error is nil,
// and then the step is already durable in the ledger. A verdict of block is a
// [*BlockedError].
func (s *Session) Check(ctx context.Context, call Call) (*Step, error) {
	pending := call.pending()
	// A session that is not ours has no policy to show. The call is sent all
	// the same, so that the monitor blocks it and records the attempt.
	policy, err := s.Policy(ctx)
	if err == nil {
		if pending.Args, pending.ArgsDigest, err = policy.TypedArgs(call.Tool, call.Args, call.ResolvePath); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrRefused, err)
		}
	} else if !errors.Is(err, ErrRefused) {
		return nil, err
	}
	step, unchecked := s.decide(ctx, pending, call)
	if unchecked == nil && policy == nil { // opened in between, and the arguments went unseen
		return nil, err
	}
	return step, unchecked
}

// Delegate hands authority to another actor, as a step of its own. keep, which
// may be nil, binds that actor and all to whom it delegates. by says who is
// delegating, and has no Tool.
func (s *Session) Delegate(ctx context.Context, to string, keep *checker.Profile, by Call) (*Step, error) {
	if to == "" {
		return nil, fmt.Errorf("%w: a delegation needs a delegatee", ErrRefused)
	}
	pending := by.pending()
	pending.Delegate = to
	if keep != nil {
		text, err := json.Marshal(keep)
		if err == nil {
			pending.Keep, err = checker.ParseJSON(text)
		}
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrRefused, err)
		}
	}
	return s.decide(ctx, pending, by)
}

func (c Call) pending() *checker.Call {
	return &checker.Call{
		ID: cmp.Or(c.ID, ident.New()), Tool: c.Tool, Subject: c.Subject, Actor: c.Actor, Purpose: c.Purpose,
		Facts: checker.FieldsOf(c.Facts), Inputs: c.Inputs, Hint: c.Hint, LocalDeny: c.LocalDeny,
	}
}

func (s *Session) decide(ctx context.Context, pending *checker.Call, call Call) (*Step, error) {
	step, err := s.ask(ctx, pending, call.Traceparent)
	if block, ok := errors.AsType[*BlockedError](err); ok && block.Approval != "" && call.AwaitApproval > 0 {
		if s.awaitAnswer(ctx, block.Approval, call.AwaitApproval) {
			return s.ask(ctx, pending, call.Traceparent)
		}
	}
	return step, err
}

func (s *Session) ask(ctx context.Context, pending *checker.Call, traceparent string) (*Step, error) {
	reply, err := s.send(ctx, wire.Controller, pending.ID, &wire.Request{Op: wire.Check, Call: pending, Traceparent: traceparent})
	if err != nil {
		return nil, err
	}
	step := &Step{session: s, id: pending.ID, tool: pending.Tool}
	if reply.Decision == wire.Allow && !reply.Shadow {
		return step, nil
	}
	step.shadow = &BlockedError{
		Session: s.id, CallID: pending.ID, Tool: pending.Tool,
		Violations: reply.Violations, Permitted: reply.Permitted, Approval: reply.Approval,
	}
	if reply.Decision != wire.Allow {
		return nil, step.shadow
	}
	return step, nil
}

// awaitAnswer reports whether a request for approval was answered in time.
func (s *Session) awaitAnswer(ctx context.Context, approval string, patience time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return retry.Do(ctx, 0, func() error {
		reply, err := s.send(ctx, wire.Controller, ident.New(), &wire.Request{Op: wire.Await, Approval: approval})
		if err == nil && reply.Status == "pending" {
			return errors.New("pending")
		}
		return err
	}) == nil
}
