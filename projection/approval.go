package projection

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams/record"
)

// An ApprovalStatus is what has become of a request for approval.
type ApprovalStatus string

// The statuses of a request.
const (
	Pending  ApprovalStatus = "pending"
	Approved ApprovalStatus = "approved" // and the call may be repeated, once
	Denied   ApprovalStatus = "denied"   // for the rest of the session
	Spent    ApprovalStatus = "spent"    // used, expired, or its session has ended
)

// An answer is the latest one for an operation.
type answer struct {
	record.Answer
	by           string
	denied, used bool
	earlier      *answer
}

func (a *answer) status(now time.Time) ApprovalStatus {
	switch {
	case a == nil:
		return Pending
	case a.denied:
		return Denied
	case a.used || now.After(a.Expires):
		return Spent
	}
	return Approved
}

// approvalID names a request by what it asks and by the answer before it, so
// a repeated call raises the same request until that is answered. The id
// starts with the session's, and a dot.
func (s *Session) approvalID(operation checker.Digest, rules []checker.Rule) string {
	var previous string
	if a := s.answers[operation]; a != nil {
		previous = a.Approval
	}
	// 80 bits, so that an agent cannot find two calls that share a request.
	return fmt.Sprintf("%s.%.10x", s.id, sha256.Sum256(fmt.Appendf(nil, "%s %q %q", operation, rules, previous)))
}

// ApprovalStatus returns the status of a request that this session raised.
func (s *Session) ApprovalStatus(id string, now time.Time) ApprovalStatus {
	if s.state != Open {
		return Spent
	}
	for _, latest := range s.answers {
		for a := latest; a != nil; a = a.earlier {
			if a.Approval == id && a == latest {
				return a.status(now)
			} else if a.Approval == id {
				return Spent
			}
		}
	}
	return Pending
}

// Proposal returns what answers the request in an [record.Asked] record of
// this session, and whether that request still awaits an answer.
func (s *Session) Proposal(asked *record.Record) (_ record.Answer, pending bool) {
	if s.state != Open || asked.Kind != record.Asked {
		return record.Answer{}, false
	}
	a := record.Answer{
		Approval:  asked.Step.Approval,
		Operation: s.policy.Event(asked.Step.Call).Operation(),
		Rules:     checker.FailedRules(asked.Step.Violations),
	}
	return a, a.Approval == s.approvalID(a.Operation, a.Rules)
}

func (s *Session) decideAnswer(d *Decision, a record.Answer) error {
	if err := s.open(); err != nil {
		return err
	}
	r := d.Record
	denied := r.Kind == record.Denied
	latest := s.answers[a.Operation]
	if latest != nil && latest.Approval == a.Approval && latest.denied == denied && latest.status(r.Time) != Spent {
		d.Record = nil
		return nil
	}
	if a.Approval != s.approvalID(a.Operation, a.Rules) || latest.status(r.Time) == Denied {
		return errors.New("the request has been answered already")
	}
	if a.Expires = a.Expires.UTC().Truncate(time.Microsecond); denied {
		a.Expires = time.Time{}
	} else if !a.Expires.After(r.Time) {
		return errors.New("the approval would expire at once")
	}
	r.Answer = &a
	d.commit = func() error {
		if s.answers == nil {
			s.answers = map[checker.Digest]*answer{}
		}
		s.answers[a.Operation] = &answer{Answer: a, by: r.By, denied: denied, earlier: latest}
		return nil
	}
	return nil
}
