package bus

import (
	"context"
	"errors"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/wire"
)

// CheckAll is [Session.Check] for up to 256 calls that run together or not at
// all. If one is blocked, that is the error, and none of them has narrowed the
// session or spent its limits. It does not wait for an approval.
func (s *Session) CheckAll(ctx context.Context, calls []Call) ([]*Step, error) {
	if len(calls) == 0 {
		return nil, nil
	}
	pending, steps := make([]checker.Call, len(calls)), make([]*Step, len(calls))
	var unknown error
	for i, call := range calls {
		var err error
		if pending[i], unknown, err = s.prepare(ctx, call); err != nil {
			return nil, err
		}
		steps[i] = s.step(&pending[i], call)
	}
	together := len(calls)
	if policy := s.policy.Load(); policy != nil && policy.Shadow() { // each has a verdict to tell
		together = 1
	}
	for i := 0; i < len(calls); i += together {
		request := &wire.Request{Op: wire.Check, Call: &pending[i], More: pending[i+1 : i+together], Traceparent: calls[i].Traceparent}
		if err := s.ask(ctx, steps[i], request); err != nil {
			if block, ok := errors.AsType[*BlockedError](err); ok {
				for j, step := range steps {
					if step.id == block.CallID {
						block.Tool = step.tool
						s.attach(ctx, block, calls[j])
					}
				}
			}
			return nil, err
		}
	}
	if unknown != nil {
		return nil, unknown
	}
	return steps, nil
}
