package scenario

import (
	"context"
	"encoding/json"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
)

// OnBus plays through a monitor.
func OnBus(client *bus.Client) Backend {
	return func(ctx context.Context, policy *checker.Policy) (Session, error) {
		session, err := client.Open(ctx, policy)
		return busSession{session, client}, err
	}
}

type busSession struct {
	*bus.Session
	client *bus.Client
}

func (s busSession) Answer(ctx context.Context, approval string, with Answer) error {
	switch with {
	case Once:
		return s.client.Approve(ctx, approval, 0)
	case ForSession:
		return s.client.ApproveForSession(ctx, approval)
	}
	return s.client.Deny(ctx, approval)
}

func (s busSession) Play(ctx context.Context, step *Step, call bus.Call, output checker.Output) (outcome Outcome, err error) {
	var allowed *bus.Step
	switch {
	case step.Tool != "":
		allowed, err = s.Check(ctx, call)
	case step.Delegate != "":
		allowed, err = s.Delegate(ctx, step.Delegate, step.Keep, call)
	default:
		return outcome, s.Narrow(ctx, *step.Keep, call)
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

// Pending returns the step's call as the bus would deliver it to the checker.
func (step *Step) Pending(policy *checker.Policy, call bus.Call) (pending checker.Call, err error) {
	pending = checker.Call{
		ID: call.ID, Tool: call.Tool, Delegate: step.Delegate, Subject: call.Subject, Actor: call.Actor, Purpose: call.Purpose,
		Facts: checker.FieldsOf(call.Facts), Inputs: call.Inputs, Hint: call.Hint, LocalDeny: call.LocalDeny,
	}
	if step.Tool != "" {
		pending.Args, pending.ArgsDigest, err = policy.TypedArgs(call.Tool, call.Args, nil)
	} else if step.Keep != nil {
		keep, _ := json.Marshal(step.Keep) // ParseJSON reports a failure
		pending.Keep, err = checker.ParseJSON(keep)
	}
	return pending, err
}
