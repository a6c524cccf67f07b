// Package projection folds a session's records into its lineage and bases,
// and decides what may be added to them. It is pure.
//
// [Session.Decide] is the one decision path. The monitor calls it, stores the
// record that it returns, and only then commits. [Session.Apply] reads history
// by deciding every stored record again, so a record that the checker would not
// have written gives no authority, however well it is chained. Each is decided
// by the rules of the format version that it has.
package projection

import (
	"errors"
	"fmt"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/frozen"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/streams/record"
)

// A State is where a session is in its life.
type State string

// The states of a session.
const (
	Unknown State = "unknown"
	Open    State = "open"
	Closed  State = "closed"
	Revoked State = "revoked"
	Damaged State = "damaged"
)

// A Session is the projection of one session's chain. It is not safe for
// concurrent use.
type Session struct {
	id       string
	policies *Policies
	state    State
	ending   string // why the session is not open

	controller string
	policy     *checker.Policy
	lineage    *checker.Lineage
	steps      map[string]*step
	frozen     frozen.Table               // the steps of its snapshot, if it was restored from one
	answers    map[checker.Digest]*answer // by operation
	waivers    map[checker.Digest]*answer // those for the session, by ground
	request    checker.Digest             // of the latest

	hashes  []checker.Digest // by position, less one
	clock   time.Time
	version int // the latest record's format
}

// A step is what a retry of an accepted call or of its output is answered from.
type step struct {
	position     int
	tool         string
	call, output checker.Digest
	unanchored   string // why the output has no anchor
}

// New returns the projection of a session that has no records yet. policies
// may be nil.
func New(id string, policies *Policies) *Session {
	return &Session{id: id, policies: policies, state: Unknown}
}

// State returns the session's state.
func (s *Session) State() State { return s.state }

// Policy returns the policy that the session was opened with, or nil.
func (s *Session) Policy() *checker.Policy { return s.policy }

// Controller returns the one controller that may use the session.
func (s *Session) Controller() string { return s.controller }

// Head returns the latest link of the chain.
func (s *Session) Head() record.Head {
	if len(s.hashes) == 0 {
		return record.Head{}
	}
	return record.Head{Position: len(s.hashes), Hash: s.hashes[len(s.hashes)-1]}
}

// Contains reports whether head is, or once was, this chain's head.
func (s *Session) Contains(head record.Head) bool {
	return head.Position == 0 || head.Position > 0 && head.Position <= len(s.hashes) && s.hashes[head.Position-1] == head.Hash
}

// Tool returns the tool that an accepted step called.
func (s *Session) Tool(stepID string) (name string, accepted bool) {
	if st := s.step(stepID); st != nil {
		return st.tool, true
	}
	return "", false
}

// A DamageError says where and why a session's chain does not verify.
type DamageError struct {
	Session  string
	Position int
	Cause    error
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("session %s, position %d: %v", safetext.Short(e.Session), e.Position, e.Cause)
}

func (e *DamageError) Unwrap() error { return e.Cause }

// Apply folds in the session's next stored record, and returns the decision
// that produced it. After an error, which is a [*DamageError], the session is
// [Damaged] and blocks everything. The one other error is [ErrRemoved].
func (s *Session) Apply(stored []byte) (*Decision, error) {
	r, err := record.Unseal(stored)
	if err != nil {
		if removed := s.applyStub(stored); removed != nil {
			return nil, removed
		}
		return nil, s.damage(err)
	}
	return s.ApplyRecord(r)
}

// ApplyRecord is [Session.Apply] for a record that is already decoded.
func (s *Session) ApplyRecord(r *record.Record) (*Decision, error) {
	d, err := s.redecide(r)
	if err == nil {
		err = s.Commit(d)
	}
	if err != nil {
		return nil, s.damage(err)
	}
	return d, nil
}

func (s *Session) redecide(r *record.Record) (*Decision, error) {
	if s.state == Damaged {
		return nil, errors.New("the record follows a damaged one")
	}
	if r.Session != s.id {
		return nil, fmt.Errorf("the record belongs to session %s", safetext.Quote(r.Session))
	}
	if err := r.Follows(s.Head()); err != nil {
		return nil, err
	}
	if r.Version < s.version { // or a forger could choose the older rules
		return nil, fmt.Errorf("the record has format version %d, after one of version %d", r.Version, s.version)
	}
	switch d, err := s.decide(*r, r.Version); {
	case err != nil:
		return nil, fmt.Errorf("the checker would not have accepted the record: %w", err)
	case d.Record == nil:
		return nil, errors.New("the record repeats what the session already has")
	case !d.Record.Kind.Chained() && len(d.Violations) > 0:
		return nil, fmt.Errorf("the checker would not have accepted the step: %s", d.Violations[0])
	case d.Record.Hash != r.Hash:
		return nil, errors.New("the record is not the one that the checker would have written")
	default:
		return d, nil
	}
}

func (s *Session) damage(cause error) error {
	err := &DamageError{s.id, len(s.hashes) + 1, cause}
	if s.state != Damaged {
		s.state, s.ending = Damaged, "the ledger is damaged at "+err.Error()
	}
	return err
}
