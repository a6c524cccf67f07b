package audit

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// A Request is a call that awaits a person's answer.
type Request struct {
	ID      string    `json:"id"`
	Session string    `json:"session"`
	Time    time.Time `json:"time"`
	Actor   string    `json:"actor"`

	Tool       string              `json:"tool,omitzero"`
	Args       checker.Fields      `json:"args,omitzero"`
	ArgsDigest checker.Digest      `json:"args_digest,omitzero"`
	Delegate   string              `json:"delegate,omitzero"`
	Keep       checker.JSON        `json:"keep,omitzero"`
	Accesses   []checker.Access    `json:"accesses,omitzero"`
	Rules      []checker.Rule      `json:"rules"`
	Violations []checker.Violation `json:"violations"`
}

// Approvals returns the requests that await an answer, oldest first.
func Approvals(ctx context.Context, ledger *streams.Ledger) ([]Request, error) {
	q := NewQueue(ledger)
	if err := q.Update(ctx, nil); err != nil {
		return nil, err
	}
	return q.Pending(), nil
}

// A Queue follows the requests for approval. It keeps only the sessions that
// have one pending. It is not safe for concurrent use.
type Queue struct {
	ledger   *streams.Ledger
	policies projection.Policies
	rejected uint64 // how far the stream has been read
	sessions map[string]*asking
}

// An asking is a session with requests that may be pending.
type asking struct {
	view     *projection.Session
	sequence uint64                    // of view's head
	asked    map[string]*record.Record // by request: the first record that raised it
	checked  bool                      // asked is pending as of view
}

// NewQueue returns a queue that has read nothing yet.
func NewQueue(ledger *streams.Ledger) *Queue {
	return &Queue{ledger: ledger, sessions: map[string]*asking{}}
}

// Update reads what has been stored since the last update. With an index,
// which may be nil, it passes over the sessions that the index shows unchanged.
func (q *Queue) Update(ctx context.Context, index *Index) error {
	for entry, err := range q.ledger.Rejected(ctx, "", record.Asked, q.rejected) {
		if _, lost := errors.AsType[*streams.LostError](err); lost && index != nil { // which reports it
			break
		} else if err != nil {
			return err
		}
		q.rejected = entry.Sequence
		if r, err := record.Unseal(entry.Stored); err == nil && r.Kind == record.Asked {
			q.add(entry.Session, r)
		}
	}
	for id, s := range q.sessions {
		if s.checked && index != nil && index.records(id) <= s.view.Head().Position {
			continue
		}
		s.checked = false
		for entry, err := range q.ledger.Session(ctx, id, s.sequence) {
			if _, lost := errors.AsType[*streams.LostError](err); lost {
				_ = s.view.Lose(err) // the view says so
				break
			} else if err != nil {
				return err
			}
			s.sequence = entry.Sequence
			if _, damage := s.view.Apply(entry.Stored); damage != nil {
				break // the view says so
			}
		}
		maps.DeleteFunc(s.asked, func(_ string, r *record.Record) bool {
			_, pending := s.view.Proposal(r)
			return !pending
		})
		if s.checked = true; len(s.asked) == 0 {
			delete(q.sessions, id)
		}
	}
	return nil
}

func (q *Queue) add(session string, r *record.Record) {
	s := q.sessions[session]
	if s == nil {
		s = &asking{view: projection.New(session, &q.policies), asked: map[string]*record.Record{}}
		q.sessions[session] = s
	}
	if s.asked[r.Step.Approval] == nil {
		s.asked[r.Step.Approval], s.checked = r, false
	}
}

// Pending returns the requests that await an answer, oldest first.
func (q *Queue) Pending() (pending []Request) {
	for session, s := range q.sessions {
		if !s.checked {
			continue
		}
		subject := s.view.Policy().Grant().Subject
		for id, r := range s.asked {
			call := r.Step.Call
			pending = append(pending, Request{
				ID: id, Session: session, Time: r.Time, Actor: cmp.Or(call.Actor, call.Subject, subject),
				Tool: call.Tool, Args: call.Args, ArgsDigest: call.ArgsDigest, Delegate: call.Delegate, Keep: call.Keep,
				Accesses: r.Step.Accesses, Rules: checker.FailedRules(r.Step.Violations), Violations: r.Step.Violations,
			})
		}
	}
	slices.SortFunc(pending, func(a, b Request) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID)) })
	return pending
}
