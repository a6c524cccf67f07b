package scenario

import (
	"context"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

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
	asked  *record.Record // the latest block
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
	if step.Tool == "" {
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
	s.blocks, s.asked = s.blocks+1, d.Record
	if revocation, due := s.view.Quarantine(s.blocks); due {
		if _, err := s.settle(revocation); err != nil {
			return err
		}
	}
	return &bus.BlockedError{Violations: d.Violations, Approval: d.Record.Step.Approval}
}

func (s *memorySession) AddRequest(_ context.Context, words string) error {
	request, err := s.view.Policy().Request(words)
	if err == nil {
		_, err = s.settle(record.Record{Kind: record.Requested, Request: &request})
	}
	return err
}

func (s *memorySession) Answer(_ context.Context, _ string, with Answer) error {
	answer, _ := s.view.Proposal(s.asked) // Decide says why one is not pending
	answer.Expires, answer.ForSession = time.Now().Add(time.Hour), with == ForSession
	proposal := record.Record{Kind: record.Approved, Answer: &answer}
	if with == Deny {
		proposal.Kind = record.Denied
	}
	_, err := s.settle(proposal)
	return err
}
