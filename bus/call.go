package bus

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/cenkalti/backoff/v4"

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
	// reads, and a digest of them all, leave this process, but for ShowApprover.
	Args json.RawMessage
	// ShowApprover sends all of Args, up to 256 KiB, if the call raises a request
	// for approval. The monitor holds them in memory, for issuers, until the answer.
	ShowApprover bool
	// ResolvePath, if set, turns each path argument into the absolute name of
	// the file that the tool will really open. An error blocks the call.
	ResolvePath func(path string) (string, error)
	// PathAliases, if set, is called after ResolvePath with the same path. It
	// returns the other absolute names by which the call reaches that file, at
	// most 64. A rule that takes authority away applies if any of them matches.
	PathAliases func(path string) []string
	// LocalFiles says that the resolved names are this machine's. Moving a plain
	// file is then not taken for moving a tree, and a path that the output yields
	// is followed through linked directories, as derived needs it to be.
	LocalFiles bool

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
	session    *Session
	id         string
	tool       string
	shadow     *BlockedError
	localFiles bool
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
	pending, unknown, err := s.prepare(ctx, call)
	if err != nil {
		return nil, err
	}
	step, err := s.decide(ctx, &pending, call)
	if err == nil && unknown != nil { // opened in between, and the arguments went unseen
		return nil, unknown
	}
	return step, err
}

// prepare reduces a call's arguments. A session that is not ours has no policy
// to show, and unknown says so. The call is to be sent all the same, so that
// the monitor blocks it and records the attempt.
func (s *Session) prepare(ctx context.Context, call Call) (pending checker.Call, unknown, err error) {
	pending = call.pending()
	policy, err := s.Policy(ctx)
	if errors.Is(err, ErrRefused) {
		return pending, err, nil
	} else if err != nil {
		return pending, nil, err
	}
	if pending.Args, pending.ArgsDigest, err = policy.TypedArgsOn(call.disk(), call.Tool, call.Args); err != nil {
		return pending, nil, fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return pending, nil, nil
}

// Delegate hands authority to another actor, as a step of its own. keep, which
// may be nil, binds that actor and all to whom it delegates. by says who is
// delegating, and has no Tool.
func (s *Session) Delegate(ctx context.Context, to string, keep *checker.Profile, by Call) (*Step, error) {
	if to == "" {
		return nil, fmt.Errorf("%w: a delegation needs a delegatee", ErrRefused)
	}
	return s.bind(ctx, to, keep, by)
}

// Narrow applies a profile to every later call of the session, as a step of
// its own. It cannot be undone. by says who is narrowing, and has no Tool.
func (s *Session) Narrow(ctx context.Context, keep checker.Profile, by Call) error {
	_, err := s.bind(ctx, "", &keep, by)
	return err
}

func (s *Session) bind(ctx context.Context, to string, keep *checker.Profile, by Call) (*Step, error) {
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
	return s.decide(ctx, &pending, by)
}

func (c Call) pending() checker.Call {
	return checker.Call{
		ID: cmp.Or(c.ID, ident.New()), Tool: c.Tool, Subject: c.Subject, Actor: c.Actor, Purpose: c.Purpose,
		Facts: checker.FieldsOf(c.Facts), Inputs: c.Inputs, Hint: c.Hint, LocalDeny: c.LocalDeny,
	}
}

func (s *Session) step(pending *checker.Call, call Call) *Step {
	return &Step{session: s, id: pending.ID, tool: pending.Tool, localFiles: call.LocalFiles}
}

func (s *Session) decide(ctx context.Context, pending *checker.Call, call Call) (*Step, error) {
	step, request := s.step(pending, call), &wire.Request{Op: wire.Check, Call: pending, Traceparent: call.Traceparent}
	err := s.ask(ctx, step, request)
	block, blocked := errors.AsType[*BlockedError](err)
	if blocked {
		s.attach(ctx, block, call)
	}
	if blocked && block.Approval != "" && call.AwaitApproval > 0 {
		patience, cancel := context.WithTimeout(ctx, call.AwaitApproval)
		defer cancel()
		if s.AwaitAnswer(patience, block.Approval) == nil {
			call.AwaitApproval = 0
			return s.decide(ctx, pending, call)
		}
	}
	if err != nil {
		return nil, err
	}
	return step, nil
}

// ask returns nil if the step may run.
func (s *Session) ask(ctx context.Context, step *Step, request *wire.Request) error {
	reply, err := s.send(ctx, wire.Controller, step.id, request)
	if err != nil || reply.Decision == wire.Allow && !reply.Shadow {
		return err
	}
	block := &BlockedError{
		Session: s.id, CallID: cmp.Or(reply.Step, step.id), Tool: step.tool,
		Violations: reply.Violations, Permitted: reply.Permitted, Approval: reply.Approval,
	}
	if reply.Decision != wire.Allow {
		return block
	}
	step.shadow = block
	return nil
}

// AwaitAnswer returns nil once a request for approval is no longer pending.
// Repeating the call then shows what the answer was.
func (s *Session) AwaitAnswer(ctx context.Context, approval string) error {
	return retry.Do(ctx, 0, func() error {
		reply, err := s.send(ctx, s.client.leastRole(), ident.New(), &wire.Request{Op: wire.Await, Approval: approval})
		if err == nil && reply.Status == "pending" {
			return errors.New("the request for approval has not been answered")
		}
		if errors.Is(err, ErrRefused) {
			return backoff.Permanent(err)
		}
		return err
	})
}
