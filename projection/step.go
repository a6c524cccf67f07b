package projection

import (
	"fmt"
	"regexp"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/streams/record"
)

var traceparent = regexp.MustCompile(`^[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$`)

func (s *Session) decideStep(d *Decision, proposed *record.Step) error {
	call := proposed.Call
	if err := call.Validate(); err != nil {
		return err
	}
	r := d.Record
	r.Step = &record.Step{Call: call}
	if traceparent.MatchString(proposed.Traceparent) { // W3C Trace Context says to ignore a bad one
		r.Step.Traceparent = proposed.Traceparent
	}
	// The session comes before the retry: an allow does not outlive a revocation.
	if err := s.usable(r.By); err != nil {
		d.reject(record.Blocked, checker.Violation{Rule: checker.SessionOK, Field: "session", Evidence: err.Error()})
		return nil //nolint:nilerr // a block is a decision
	}
	digest := call.Digest()
	if earlier := s.step(call.ID); earlier != nil {
		if earlier.call == digest {
			d.Record, d.Allowed, d.Position = nil, true, earlier.position
		} else {
			d.reject(record.Blocked, checker.Violation{Rule: checker.EventOK, Field: "id", Evidence: "another call was accepted under the id " + call.ID})
		}
		return nil
	}

	event, err := s.event(r.Version, call)
	if err != nil {
		return err
	}
	verdict := s.lineage.Check(event, r.Time)
	r.Step.Accesses, r.Step.Predecessors = event.Accesses(), verdict.Predecessors
	d.Inherited, d.Remaining, d.Violations = verdict.Inherited, verdict.Remaining, verdict.Violations

	var approvals []*answer
	if verdict.Askable() {
		if approvals = s.admitting(r, event, verdict); approvals != nil {
			verdict, r.Step.Approval = verdict.Waive(checker.FailedRules(verdict.Violations)), approvals[0].Approval
		}
	}
	if !verdict.Allowed() {
		s.decideRejection(d, event, verdict)
		return nil
	}
	r.Step.Basis = verdict.Successor.ID()
	d.Allowed, d.Position, d.verdict = true, r.Position, verdict
	d.commit = func() error {
		s.steps[call.ID] = &step{position: r.Position, tool: call.Tool, call: digest}
		err := s.lineage.Accept(verdict)
		for _, a := range approvals { // what the approved call itself takes away is nothing new
			a.used, a.losses = true, s.lineage.Losses()
		}
		return err
	}
	return nil
}

// decideRejection applies the grant's response to a failed check.
func (s *Session) decideRejection(d *Decision, event *checker.Event, verdict checker.Verdict) {
	step, earlier := d.Record.Step, s.answers[event.Operation()]
	step.Basis = verdict.Inherited.ID()
	switch {
	case s.policy.Shadow() && !step.Call.LocalDeny:
		d.reject(record.Shadowed, verdict.Violations...)
		d.Allowed = true
	case !verdict.Askable():
		d.reject(record.Blocked, verdict.Violations...)
	case earlier != nil && earlier.denied:
		verdict.Violations[0].Evidence += "; " + earlier.by + " denied the request to approve it"
		d.reject(record.Blocked, verdict.Violations...)
	default:
		step.Grounds = verdict.Grounds()
		step.Approval = s.approvalID(record.Answer{Operation: event.Operation(), Rules: checker.FailedRules(verdict.Violations), Grounds: step.Grounds})
		d.reject(record.Asked, verdict.Violations...)
	}
}

func (d *Decision) reject(kind record.Kind, violations ...checker.Violation) {
	d.Record.Kind, d.Record.Step.Violations, d.Violations = kind, violations, violations
}

func (s *Session) decideOutput(d *Decision, o checker.Observation) error {
	if err := o.Validate(); err != nil {
		return err
	}
	r := d.Record
	if err := s.usable(r.By); err != nil {
		return err
	}
	r.Result = &record.Result{Observation: o}
	digest := o.Digest()
	st := s.step(o.Step)
	switch {
	case st == nil && s.policy.Shadow():
		r.Result.Observation.Links = nil
		r.Kind, d.Unanchored = record.ShadowOutput, "the call ran in shadow mode, and was not accepted"
		return nil
	case st != nil && st.output == digest:
		d.Record, d.Unanchored = nil, st.unanchored
		return nil
	}
	anchor, err := s.lineage.Verify(o)
	if err != nil {
		return err
	}
	r.Result.Anchored, r.Result.Basis, r.Result.Observation.Links = anchor.Verified, anchor.Successor.ID(), anchor.Links
	d.Unanchored, d.Inherited, d.Remaining = anchor.Reason, anchor.Inherited, anchor.Successor
	d.commit = func() error {
		st.output, st.unanchored = digest, anchor.Reason
		return s.lineage.Attach(anchor)
	}
	return nil
}

func describeEnding(r *record.Record) string {
	text := fmt.Sprintf("the session was %s", r.Kind)
	if r.By != "" {
		text += " by " + safetext.Short(r.By)
	}
	if r.Reason != "" {
		text += ": " + safetext.Short(r.Reason)
	}
	return text
}

// Quarantine reports whether the grant has the session revoked after this
// many blocks, and returns the proposal that does it. The caller counts,
// because blocks are no part of the chain.
func (s *Session) Quarantine(blocks int) (revocation record.Record, due bool) {
	if s.state != Open || s.policy.Quarantine() == 0 || blocks < s.policy.Quarantine() {
		return record.Record{}, false
	}
	return record.Record{Kind: record.Revoked, Reason: "quarantined after " + safetext.Count(blocks, "block")}, true
}
