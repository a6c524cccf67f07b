package projection

import (
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/streams/record"
)

const maxReasonBytes = 1024

// A Decision is what a proposal comes to. The zero Decision allows nothing.
type Decision struct {
	// Record must be durable before anyone acts on the decision, and Stored is
	// its encoding. It is nil for a retry of what the chain already holds.
	Record *record.Record
	Stored []byte

	// Allowed says that a proposed call may run. If Record is
	// [record.Shadowed], it runs in spite of its Violations.
	Allowed bool
	// Position is that of the accepted step.
	Position int
	// Violations has the rules that a call failed, also if they were waived.
	Violations []checker.Violation

	// Unanchored says why a proposed output has no anchor, if it has none.
	Unanchored string

	// Inherited and Remaining are the basis before and after a call or an
	// output, where the checker was asked.
	Inherited, Remaining *checker.Basis

	session *Session
	verdict checker.Verdict
	commit  func() error
}

// Decide says what a proposal adds to the ledger, and changes nothing.
//
// A proposal is a record with only its Kind, Time, By and the asker's own
// words filled in: the Opening, the Request, the Step's Call and Traceparent,
// the Result's Observation, the Answer or the Reason. A call is proposed as
// [record.Accepted], and gets a decision whenever it is well formed. Any other
// proposal that the session does not admit gets an error.
//
// The caller has authenticated By, as a controller for calls and outputs and
// as an issuer for openings, requests, answers and revocations.
func (s *Session) Decide(proposal record.Record) (*Decision, error) {
	return s.decide(proposal, record.Current())
}

// decide goes by the rules of a format version.
func (s *Session) decide(proposal record.Record, version int) (*Decision, error) {
	head := s.Head()
	d := &Decision{session: s, Record: &record.Record{
		Version:  version,
		Session:  s.id,
		Position: head.Position + 1,
		Kind:     proposal.Kind,
		Time:     proposal.Time.UTC().Truncate(time.Microsecond),
		By:       proposal.By,
		Prev:     head.Hash,
	}}
	if d.Record.Time.Before(s.clock) { // a slow clock must not bring back what has expired
		d.Record.Time = s.clock
	}
	var err error
	switch kind := proposal.Kind; {
	case kind == record.Opened && proposal.Opening != nil:
		err = s.decideOpening(d, proposal.Opening)
	case kind == record.Requested && proposal.Request != nil:
		err = s.decideRequest(d, *proposal.Request)
	case kind == record.Accepted && proposal.Step != nil:
		err = s.decideStep(d, proposal.Step)
	case kind == record.Output && proposal.Result != nil:
		err = s.decideOutput(d, proposal.Result.Observation)
	case (kind == record.Approved || kind == record.Denied) && proposal.Answer != nil:
		err = s.decideAnswer(d, *proposal.Answer)
	case kind == record.Closed || kind == record.Revoked:
		err = s.decideEnding(d, proposal.Reason)
	default:
		err = fmt.Errorf("a %.64q record cannot be proposed, or lacks its part", kind)
	}
	if err == nil && d.Record != nil {
		d.Stored, err = d.Record.Seal()
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

// Commit folds in a decision of this session once its record is durable. It
// does nothing for a record that is not chained: a block changes no authority.
func (s *Session) Commit(d *Decision) error {
	if d.Record == nil || !d.Record.Kind.Chained() {
		return nil
	}
	if d.session != s || d.Record.Prev != s.Head().Hash {
		return errors.New("the session has changed since the decision")
	}
	if err := d.commit(); err != nil {
		return err
	}
	s.hashes, s.clock, s.version = append(s.hashes, d.Record.Hash), d.Record.Time, d.Record.Version
	return nil
}

// errNoSession reads the same for an unknown session and for another
// controller's, so that ids cannot be probed.
var errNoSession = errors.New("the session is unknown, or belongs to another controller")

// usable is SessionOK.
func (s *Session) usable(controller string) error {
	if s.state != Damaged && s.controller != controller {
		return errNoSession
	}
	return s.open()
}

func (s *Session) open() error {
	switch s.state {
	case Open:
		return nil
	case Unknown:
		return errNoSession
	}
	return errors.New(s.ending)
}

func (s *Session) decideOpening(d *Decision, o *record.Opening) error {
	if err := errors.Join(ident.Check("session id", s.id), ident.Check("controller", o.Controller)); err != nil {
		return err
	}
	policy, err := s.policies.parse(o.Manifest, o.Grant)
	if err != nil {
		return err
	}
	opening := record.Opening{Controller: o.Controller}
	opening.Manifest, opening.Grant = policy.Documents()
	if s.state == Open {
		if manifest, grant := s.policy.Documents(); opening == (record.Opening{Controller: s.controller, Manifest: manifest, Grant: grant}) {
			d.Record = nil
			return nil
		}
		return errors.New("the session is already open, with another policy or controller")
	}
	if s.state != Unknown {
		return s.open()
	}
	if opening.About, err = s.vetAbout(o.About); err != nil {
		return err
	}
	d.Record.Opening = &opening
	d.commit = func() error {
		s.state, s.controller, s.policy = Open, o.Controller, policy
		s.lineage, s.steps = checker.NewLineage(policy, s.id), map[string]*step{}
		return nil
	}
	return nil
}

func (s *Session) decideEnding(d *Decision, reason string) error {
	if len(reason) > maxReasonBytes || !utf8.ValidString(reason) {
		return fmt.Errorf("a reason is at most %d bytes of UTF-8", maxReasonBytes)
	}
	if s.state == Closed || s.state == Revoked {
		d.Record = nil
		return nil
	}
	r := d.Record
	r.Reason = reason
	d.commit = func() error {
		s.state, s.ending = State(r.Kind), describeEnding(r)
		s.lineage, s.steps, s.frozen, s.answers, s.waivers = nil, nil, nil, nil, nil
		return nil
	}
	return s.open()
}
