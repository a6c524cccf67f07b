package scenario

import (
	"context"
	"encoding/json"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

// OnBus plays through a monitor.
func OnBus(client *bus.Client) Backend {
	return func(ctx context.Context, policy *checker.Policy) (Session, error) {
		session, err := client.Open(ctx, policy)
		return busSession{session}, err
	}
}

type busSession struct{ *bus.Session }

func (s busSession) Play(ctx context.Context, step *Step, call bus.Call, output checker.Output) (outcome Outcome, err error) {
	var allowed *bus.Step
	if step.Delegate != "" {
		allowed, err = s.Delegate(ctx, step.Delegate, step.Keep, call)
	} else {
		allowed, err = s.Check(ctx, call)
	}
	if err != nil {
		return outcome, err
	}
	if block := allowed.WouldBlock(); block != nil {
		outcome.Shadowed = block.Violations
	}
	if step.Delegate != "" {
		return outcome, nil
	}
	anchor, err := allowed.Record(ctx, output)
	outcome.Hash = anchor.Input.Hash
	return outcome, err
}

// InMemory plays with no server. It makes the monitor's decisions, and stores
// them nowhere.
func InMemory() Backend {
	var policies projection.Policies
	var opened atomic.Int64
	return func(_ context.Context, policy *checker.Policy) (Session, error) {
		id := "test-" + strconv.FormatInt(opened.Add(1), 10)
		s := memorySession{view: projection.New(id, &policies), id: id}
		opening := &record.Opening{Controller: "test"}
		opening.Manifest, opening.Grant = policy.Documents()
		_, err := s.settle(record.Record{Kind: record.Opened, Opening: opening})
		return &s, err
	}
}

type memorySession struct {
	view   *projection.Session
	id     string
	blocks int
}

func (s *memorySession) ID() string { return s.id }

func (s *memorySession) settle(proposal record.Record) (*projection.Decision, error) {
	if proposal.Time = time.Now(); proposal.Kind != record.Revoked {
		proposal.By = "test"
	}
	d, err := s.view.Decide(proposal)
	if err != nil {
		return nil, err
	}
	return d, s.view.Commit(d)
}

func (s *memorySession) Play(_ context.Context, step *Step, call bus.Call, output checker.Output) (outcome Outcome, err error) {
	policy := s.view.Policy()
	pending, err := step.Pending(policy, call)
	if err != nil {
		return outcome, err
	}
	d, err := s.settle(record.Record{Kind: record.Accepted, Step: &record.Step{Call: pending}})
	switch {
	case err != nil:
		return outcome, err
	case !d.Allowed:
		return outcome, s.block(d)
	}
	outcome.Shadowed = d.Record.Step.Violations
	if step.Delegate != "" {
		return outcome, nil
	}
	observed, err := policy.Observe(call.ID, call.Tool, output)
	if err == nil {
		outcome.Hash = observed.Hash
		_, err = s.settle(record.Record{Kind: record.Output, Result: &record.Result{Observation: observed}})
	}
	return outcome, err
}

func (s *memorySession) block(d *projection.Decision) error {
	s.blocks++
	if revocation, due := s.view.Quarantine(s.blocks); due {
		if _, err := s.settle(revocation); err != nil {
			return err
		}
	}
	return &bus.BlockedError{Violations: d.Violations, Approval: d.Record.Step.Approval}
}

// Pending returns the step's call as the bus would deliver it to the checker.
func (step *Step) Pending(policy *checker.Policy, call bus.Call) (pending checker.Call, err error) {
	pending = checker.Call{
		ID: call.ID, Tool: call.Tool, Delegate: step.Delegate, Subject: call.Subject, Actor: call.Actor, Purpose: call.Purpose,
		Facts: checker.FieldsOf(call.Facts), Inputs: call.Inputs, Hint: call.Hint, LocalDeny: call.LocalDeny,
	}
	if step.Delegate == "" {
		pending.Args, pending.ArgsDigest, err = policy.TypedArgs(call.Tool, call.Args, nil)
	} else if step.Keep != nil {
		keep, _ := json.Marshal(step.Keep) // ParseJSON reports a failure
		pending.Keep, err = checker.ParseJSON(keep)
	}
	return pending, err
}
