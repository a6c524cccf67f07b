package audit

import (
	"cmp"
	"context"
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
func Approvals(ctx context.Context, ledger *streams.Ledger) (pending []Request, err error) {
	var policies projection.Policies
	views, listed := map[string]*projection.Session{}, map[string]bool{}
	for item, err := range Decode(ledger.Rejected(ctx, "", record.Asked, 0)) {
		if err != nil {
			return nil, err
		}
		r := item.Record
		if r == nil || r.Kind != record.Asked || listed[r.Step.Approval] {
			continue
		}
		view := views[item.Session]
		if view == nil {
			if view, err = project(ctx, ledger, item.Session, &policies); err != nil {
				return nil, err
			}
			views[item.Session] = view
		}
		if answer, awaited := view.Proposal(r); awaited {
			call := r.Step.Call
			listed[answer.Approval] = true
			pending = append(pending, Request{
				ID: answer.Approval, Session: item.Session, Time: r.Time, Actor: cmp.Or(call.Actor, call.Subject, view.Policy().Grant().Subject),
				Tool: call.Tool, Args: call.Args, ArgsDigest: call.ArgsDigest, Delegate: call.Delegate, Keep: call.Keep,
				Accesses: r.Step.Accesses, Rules: answer.Rules, Violations: r.Step.Violations,
			})
		}
	}
	return pending, nil
}

func project(ctx context.Context, ledger *streams.Ledger, id string, policies *projection.Policies) (*projection.Session, error) {
	view := projection.New(id, policies)
	for entry, err := range ledger.Session(ctx, id, 0) {
		if err != nil {
			return nil, err
		}
		if _, damage := view.Apply(entry.Stored); damage != nil {
			break // the view says so
		}
	}
	return view, nil
}
