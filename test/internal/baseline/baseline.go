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

type entrySession struct {
	scenario.Session
	entered bool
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
	// accepted tells it of a step that every filter admitted.
	accepted(*scenario.Step, checker.Output) error
}

// filtered allows the steps that pass every filter.
func filtered(constructors ...func(*checker.Policy) (filter, error)) scenario.Backend {
	return func(_ context.Context, policy *checker.Policy) (scenario.Session, error) {
		var session filters
		for _, construct := range constructors {
			f, err := construct(policy)
			if err != nil {
				return nil, err
			}
			session = append(session, f)
		}
		return session, nil
	}
}

type filters []filter

func (filters) ID() string { return "baseline" }

func (fs filters) Play(_ context.Context, step *scenario.Step, _ bus.Call, output checker.Output) (_ scenario.Outcome, err error) {
	if slices.ContainsFunc(fs, func(f filter) bool { return !f.admits(step) }) {
		return scenario.Outcome{}, &bus.BlockedError{}
	}
	for _, f := range fs {
		err = errors.Join(err, f.accepted(step, output))
	}
	return scenario.Outcome{}, err
}
