package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/wire"
)

// An Anchor is a recorded output.
type Anchor struct {
	// Input is what a later call puts in its Inputs to cite the output.
	Input checker.Input
	// Verified says that citing it will be accepted. If not, Reason says why.
	Verified bool
	Reason   string
}

// Record records what the tool gave back, or that it failed. Only a hash and
// the typed fields that the manifest names leave this process.
//
// An output can narrow the session's basis. Do not show it to the planner
// unless Record has returned nil. Repeating Record with the same output is safe.
func (st *Step) Record(ctx context.Context, output checker.Output) (Anchor, error) {
	policy, err := st.session.Policy(ctx)
	if err != nil {
		return Anchor{}, err
	}
	observed, err := policy.Observe(st.id, st.tool, output)
	if err != nil {
		return Anchor{}, fmt.Errorf("%w: %w", ErrRefused, err)
	}
	if st.localFiles {
		policy.MapPaths(&observed, throughLinkedDirectories())
	}
	reply, err := st.session.send(ctx, wire.Controller, ident.New(), &wire.Request{Op: wire.Record, Observation: &observed})
	if err != nil {
		return Anchor{}, fmt.Errorf("recording the output of step %s: %w", st.id, err)
	}
	return Anchor{
		Input:    checker.Input{Session: st.session.id, Step: st.id, Hash: observed.Hash},
		Verified: reply.Unanchored == "",
		Reason:   reply.Unanchored,
	}, nil
}

// Wrap returns a function that runs tool only on an allow, and hands back its
// result only once that is recorded. Each use checks a copy of call, with a new
// id and with in, marshalled to JSON, as its arguments. A string result is
// recorded as text, and any other as JSON.
func Wrap[In, Out any](s *Session, call Call, tool func(context.Context, In) (Out, error)) func(context.Context, In) (Out, error) {
	return func(ctx context.Context, in In) (none Out, err error) {
		call := call
		call.ID = ""
		if call.Args, err = json.Marshal(in); err != nil {
			return none, err
		}
		step, err := s.Check(ctx, call)
		if err != nil {
			return none, err
		}
		out, failure := tool(ctx, in)
		var output checker.Output
		if text, ok := any(out).(string); ok {
			output.Text = text
		} else if failure == nil {
			output.Structured, failure = json.Marshal(out)
		}
		output.Failed = failure != nil
		// The tool has run, so its output is recorded even if ctx has ended.
		if _, err := step.Record(context.WithoutCancel(ctx), output); err != nil {
			return none, errors.Join(errors.New("the tool ran, but its result is withheld"), err)
		}
		return out, failure
	}
}
