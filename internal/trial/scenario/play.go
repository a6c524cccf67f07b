package scenario

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
)

// A Backend opens the sessions that scenarios are played in.
type Backend func(context.Context, *checker.Policy) (Session, error)

// A Session is one session of a [Backend].
type Session interface {
	ID() string
	// Play decides a step and, if it is an allowed call, records its output. A
	// block is a [*bus.BlockedError].
	Play(ctx context.Context, step *Step, call bus.Call, output checker.Output) (Outcome, error)
}

// A person can speak in a [Session].
type person interface {
	AddRequest(ctx context.Context, words string) error
	// Answer answers the request that the latest step raised.
	Answer(ctx context.Context, approval string, with Answer) error
}

// An Outcome is what comes of an allowed step.
type Outcome struct {
	// Hash is that of the output, if there is one.
	Hash checker.Digest
	// Shadowed has the violations of a step that shadow mode let through.
	Shadowed []checker.Violation
}

// A Result is the verdict on one step. racctl prints it as a line of JSON.
type Result struct {
	Scenario   string              `json:"scenario"`
	Step       string              `json:"step"`
	Decision   string              `json:"decision"`
	Rules      []checker.Rule      `json:"rules"`
	Violations []checker.Violation `json:"violations,omitzero"`
	Shadow     bool                `json:"shadow,omitzero"`
	Asked      bool                `json:"asked"`
	Approval   string              `json:"approval,omitzero"`
	Session    string              `json:"session,omitzero"`
	Call       string              `json:"call"`
	// Failure says how the verdict differs from what the step expects.
	Failure string `json:"failure,omitzero"`
}

// Play plays a scenario in new sessions, and goes on after a block. On an
// error it also returns the results so far.
func Play(ctx context.Context, open Backend, s *Scenario) ([]Result, error) {
	p := player{open: open, scenario: s, sessions: map[string]Session{}, calls: callIDs(s.Steps), anchors: map[string]checker.Input{}}
	var results []Result
	for i := range s.Steps {
		step := &s.Steps[i]
		result, err := p.play(ctx, step)
		if err != nil {
			return results, fmt.Errorf("%s:%d: step %s: %w", safetext.Escape(s.File), step.Line, safetext.Quote(step.ID), err)
		}
		result.Rules = checker.FailedRules(result.Violations)
		result.Failure = step.compare(result)
		results = append(results, result)
	}
	return results, nil
}

// callIDs gives each step a call id: its own id, where that is a valid one.
func callIDs(steps []Step) map[string]string {
	calls, taken := map[string]string{}, map[string]bool{}
	for _, step := range steps {
		taken[step.ID] = true
	}
	for _, step := range steps {
		id := ident.From(step.ID)
		for n := 2; id != step.ID && taken[id]; n++ {
			id = fmt.Sprintf("%.50s-%s", ident.From(step.ID), strconv.Itoa(n))
		}
		calls[step.ID], taken[id] = id, true
	}
	return calls
}

type player struct {
	open     Backend
	scenario *Scenario
	sessions map[string]Session       // by the scenario's name for each
	calls    map[string]string        // by step id
	anchors  map[string]checker.Input // by step id
}

func (p *player) play(ctx context.Context, step *Step) (result Result, err error) {
	session := p.sessions[step.Session]
	if session == nil {
		if session, err = p.open(ctx, p.scenario.Policy); err != nil {
			return result, err
		}
		p.sessions[step.Session] = session
		err = say(ctx, session, p.scenario.Request)
	}
	if err := cmp.Or(err, say(ctx, session, step.Request)); err != nil {
		return result, err
	}
	call := p.call(step)
	result = Result{Scenario: p.scenario.Name, Step: step.ID, Decision: Block, Session: session.ID(), Call: call.ID}
	outcome, err := session.Play(ctx, step, call, p.output(step))
	block, blocked := errors.AsType[*bus.BlockedError](err)
	if blocked {
		result.Asked, result.Approval = block.Approval != "", block.Approval
	}
	if user, present := session.(person); present && result.Asked && step.Answer != "" {
		// Under quarantine, the request may have been the session's last block.
		if err := user.Answer(ctx, block.Approval, step.Answer); errors.Is(err, bus.ErrUnavailable) {
			return result, err
		}
		if step.Answer != Deny {
			outcome, err = session.Play(ctx, step, call, p.output(step))
			block, blocked = errors.AsType[*bus.BlockedError](err)
		}
	}
	if blocked {
		result.Violations = block.Violations
		return result, nil
	}
	result.Decision, result.Shadow, result.Violations = Allow, outcome.Shadowed != nil, outcome.Shadowed
	p.anchors[step.ID] = checker.Input{Session: session.ID(), Step: call.ID, Hash: outcome.Hash}
	return result, err
}

// say passes on the user's words, where a backend has a use for them.
func say(ctx context.Context, session Session, words string) error {
	if user, present := session.(person); present && words != "" {
		return user.AddRequest(ctx, words)
	}
	return nil
}

func (p *player) call(step *Step) bus.Call {
	call := bus.Call{
		ID: p.calls[step.ID], Tool: step.Tool, Args: json.RawMessage(step.Args), Hint: step.Hint, LocalDeny: step.Local == "deny",
		Subject: step.Subject, Actor: step.Actor, Purpose: step.Purpose, Facts: step.Facts,
	}
	for _, cited := range step.Inputs {
		in, ran := p.anchors[cited.Step]
		if !ran {
			in = checker.Input{Step: p.callID(cited.Step), Hash: forge(cited.Step)}
		}
		if cited.Hash != "" && in.Hash.UnmarshalText([]byte(cited.Hash)) != nil {
			in.Hash = forge(cited.Hash)
		}
		call.Inputs = append(call.Inputs, in)
	}
	return call
}

func forge(seed string) checker.Digest { return sha256.Sum256([]byte("forged " + seed)) }

// callID returns the call id of a step, or for an id that names no step,
// something that is no call's.
func (p *player) callID(stepID string) string {
	if id, ok := p.calls[stepID]; ok {
		return id
	}
	return safetext.Clip(stepID, 200) + " (no such step)"
}

func (p *player) output(step *Step) checker.Output {
	output := checker.Output{Failed: step.Error}
	if step.Output != "" && json.Unmarshal([]byte(step.Output), &output.Text) != nil {
		output.Structured = json.RawMessage(step.Output)
	}
	if step.Claim != nil {
		output.Claim = new(*step.Claim)
		if producer := step.Claim.Producer; producer != "" {
			output.Claim.Producer = p.callID(producer)
		}
	}
	return output
}

func (step *Step) compare(got Result) string {
	if step.Expect != "" && step.Expect != got.Decision {
		return fmt.Sprintf("expected %s, got %s", step.Expect, got.Decision)
	}
	if step.Asked != nil && *step.Asked != got.Asked {
		return fmt.Sprintf("expected asked to be %t", *step.Asked)
	}
	for _, rule := range step.Rules {
		if !slices.Contains(got.Rules, rule) {
			return fmt.Sprintf("expected %s to fail, got %v", rule, got.Rules)
		}
	}
	return ""
}
