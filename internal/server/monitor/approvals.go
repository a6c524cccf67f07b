package monitor

import (
	"cmp"
	"context"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams/record"
)

const (
	defaultApproval = 15 * time.Minute
	longestApproval = 7 * 24 * time.Hour
)

func (t *task) approvalStatus(ctx context.Context) (*wire.Reply, error) {
	if err := t.inspect(ctx); err != nil {
		return nil, err
	}
	return &wire.Reply{Status: string(t.view.ApprovalStatus(t.request.Approval, time.Now()))}, nil
}

// answer records an issuer's approval or denial of a request.
func (t *task) answer(ctx context.Context) (*wire.Reply, error) {
	validFor := cmp.Or(t.request.ValidFor, defaultApproval.Milliseconds())
	if validFor < 0 || validFor > longestApproval.Milliseconds() {
		return nil, malformed("an approval lasts for at most 7 days")
	}
	asked, err := t.findRequest(ctx)
	if err != nil {
		return nil, err
	}
	kind := record.Approved
	if t.request.Op == wire.Deny {
		kind = record.Denied
	}
	_, err = t.settle(ctx, func() (record.Record, error) {
		answer, _ := t.view.Proposal(asked) // Decide says why one is not pending
		answer.Expires, answer.ForSession = time.Now().Add(time.Duration(validFor)*time.Millisecond), t.request.ForSession
		return record.Record{Kind: kind, Answer: &answer}, nil
	})
	return &wire.Reply{Status: string(kind)}, err
}

// findRequest reads the rejected stream, which is not trusted: the projection
// accepts an answer only if the request's id is the hash of what it asks.
func (t *task) findRequest(ctx context.Context) (*record.Record, error) {
	for entry, err := range t.Ledger.Rejected(ctx, t.session.id, record.Asked, 0) {
		if err != nil {
			return nil, err
		}
		if r, err := record.Unseal(entry.Stored); err == nil && r.Kind == record.Asked && r.Step.Approval == t.request.Approval {
			return r, nil
		}
	}
	return nil, &wire.Error{Code: wire.Refused, Message: "there is no request for approval " + safetext.Quote(t.request.Approval)}
}
