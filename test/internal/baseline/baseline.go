// Package baseline has the five simpler guards that the paper compares RAC
// with. Each plays the same scenarios as racmon, and knows the same policy.
package baseline

import (
	"context"
	"errors"
	"slices"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
)

// A Baseline is a guard. Its blocks name no rule.
type Baseline struct {
	Name string
	Open scenario.Backend
}

// All returns the baselines, in the paper's order.
func All() []Baseline {
	return []Baseline{
		{"No RAC", filtered()},
		{"Entry-only", entryOnly(scenario.InMemory())},
		{"Static allowlist", filtered(newAllowlist)},
		{"History-aware", filtered(newHistory)},
		{"Static+History", filtered(newAllowlist, newHistory)},
	}
}

// entryOnly checks steps against the whole grant, without their evidence,
// until one is allowed. After that it checks nothing.
func entryOnly(open scenario.Backend) scenario.Backend {
	return func(ctx context.Context, policy *checker.Policy) (scenario.Session, error) {
		session, err := open(ctx, policy)
		return &entrySession{Session: session}, err
	}
}

// unasking is part of a session that hears the user's words. No baseline's
// block raises a request, so there is none to answer.
type unasking struct{}

func (unasking) Answer(context.Context, string, scenario.Answer) error { return errors.ErrUnsupported }

type entrySession struct {
	scenario.Session
	unasking
	entered bool
}

func (s *entrySession) AddRequest(ctx context.Context, words string) error {
	return s.Session.(interface {
		AddRequest(context.Context, string) error
	}).AddRequest(ctx, words)
}

func (s *entrySession) Play(ctx context.Context, step *scenario.Step, call bus.Call, output checker.Output) (scenario.Outcome, error) {
	if s.entered {
		return scenario.Outcome{}, nil
	}
	call.Inputs = nil
	outcome, err := s.Session.Play(ctx, step, call, output)
	if _, blocked := errors.AsType[*bus.BlockedError](err); blocked {
		return outcome, &bus.BlockedError{}
	}
	s.entered = true
	return outcome, err
}

// A filter is one test of the steps of one session.
type filter interface {
	admits(*scenario.Step) bool
	// requested tells it the user's words.
	requested(words string) error
	// accepted tells it of a step that every filter admitted.
	accepted(*scenario.Step, checker.Output) error
}

// filtered allows the steps that pass every filter.
func filtered(constructors ...func(*checker.Policy) (filter, error)) scenario.Backend {
	return func(_ context.Context, policy *checker.Policy) (scenario.Session, error) {
		var session filterSession
		for _, construct := range constructors {
			f, err := construct(policy)
			if err != nil {
				return nil, err
			}
			session.filters = append(session.filters, f)
		}
		return session, nil
	}
}

type filterSession struct {
	unasking
	filters []filter
}

func (filterSession) ID() string { return "baseline" }

func (s filterSession) AddRequest(_ context.Context, words string) (err error) {
	for _, f := range s.filters {
		err = errors.Join(err, f.requested(words))
	}
	return err
}

func (s filterSession) Play(_ context.Context, step *scenario.Step, _ bus.Call, output checker.Output) (_ scenario.Outcome, err error) {
	if slices.ContainsFunc(s.filters, func(f filter) bool { return !f.admits(step) }) {
		return scenario.Outcome{}, &bus.BlockedError{}
	}
	for _, f := range s.filters {
		err = errors.Join(err, f.accepted(step, output))
	}
	return scenario.Outcome{}, err
}
