package projection

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams/record"
)

// An ApprovalStatus is what has become of a request for approval.
type ApprovalStatus string

// The statuses of a request.
const (
	Pending  ApprovalStatus = "pending"
	Approved ApprovalStatus = "approved" // and the call may be repeated
	Denied   ApprovalStatus = "denied"   // for the rest of the session
	Spent    ApprovalStatus = "spent"    // used, expired, overtaken by a narrowing, or its session has ended
)

// An answer is the latest one for an operation.
type answer struct {
	record.Answer
	by           string
	denied, used bool
	losses       int // the lineage's, when it was given or last used
	earlier      *answer
}

func (s *Session) status(a *answer, now time.Time) ApprovalStatus {
	switch {
	case a == nil:
		return Pending
	case a.denied:
		return Denied
	case a.ForSession && a.losses != s.lineage.Losses(), !a.ForSession && (a.used || now.After(a.Expires)):
		return Spent
	}
	return Approved
}

// admitting returns the approvals that between them waive all of a call's
// grounds, or nil.
func (s *Session) admitting(r *record.Record, event *checker.Event, verdict checker.Verdict) (approvals []*answer) {
	own := s.answers[event.Operation()]
	status := s.status(own, r.Time)
	switch {
	case status == Denied:
		return nil
	case status == Approved && len(own.Grounds) == 0 && s.admitsByRules(r.Version, own, verdict):
		return []*answer{own}
	}
	for _, ground := range verdict.Grounds() {
		a := s.waivers[ground]
		if status == Approved && slices.Contains(own.Grounds, ground) {
			a = own
		}
		if s.status(a, r.Time) != Approved {
			return nil
		}
		if !slices.Contains(approvals, a) {
			approvals = append(approvals, a)
		}
	}
	return approvals
}

// approvalID names a request by what it asks and by the answer before it, so
// a repeated call raises the same request until that is answered. The id
// starts with the session's, and a dot.
func (s *Session) approvalID(asks record.Answer) string {
	var previous string
	if a := s.answers[asks.Operation]; a != nil {
		previous = a.Approval
	}
	text := fmt.Appendf(nil, "%s %q %q", asks.Operation, asks.Rules, previous)
	for _, ground := range asks.Grounds {
		text = append(text, ground[:]...)
	}
	// 80 bits, so that an agent cannot find two calls that share a request.
	return fmt.Sprintf("%s.%.10x", s.id, sha256.Sum256(text))
}

// ApprovalStatus returns the status of a request that this session raised.
func (s *Session) ApprovalStatus(id string, now time.Time) ApprovalStatus {
	if s.state != Open {
		return Spent
	}
	for _, latest := range s.answers {
		for a := latest; a != nil; a = a.earlier {
			if a.Approval == id && a == latest {
				return s.status(a, now)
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
		Grounds:   asked.Step.Grounds,
	}
	return a, a.Approval == s.approvalID(a)
}

func (s *Session) decideAnswer(d *Decision, a record.Answer) error {
	if err := s.open(); err != nil {
		return err
	}
	r := d.Record
	denied := r.Kind == record.Denied
	latest := s.answers[a.Operation]
	a.ForSession = a.ForSession && !denied
	if latest != nil && latest.Approval == a.Approval && latest.denied == denied && latest.ForSession == a.ForSession && s.status(latest, r.Time) != Spent {
		d.Record = nil
		return nil
	}
	if a.Approval != s.approvalID(a) || s.status(latest, r.Time) == Denied {
		return errors.New("the request has been answered already")
	}
	if a.ForSession && len(a.Grounds) == 0 {
		return errors.New("an earlier release raised the request, so it can be approved only once")
	}
	if a.Expires = a.Expires.UTC().Truncate(time.Microsecond); denied || a.ForSession {
		a.Expires = time.Time{}
	} else if !a.Expires.After(r.Time) {
		return errors.New("the approval would expire at once")
	}
	r.Answer = &a
	d.commit = func() error {
		if s.answers == nil {
			s.answers, s.waivers = map[checker.Digest]*answer{}, map[checker.Digest]*answer{}
		}
		s.answers[a.Operation] = &answer{Answer: a, by: r.By, denied: denied, losses: s.lineage.Losses(), earlier: latest}
		for i := 0; a.ForSession && i < len(a.Grounds); i++ {
			s.waivers[a.Grounds[i]] = s.answers[a.Operation]
		}
		return nil
	}
	return nil
}
