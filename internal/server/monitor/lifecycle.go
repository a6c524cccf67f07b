package monitor

import (
	"context"
	"errors"
	"os"

	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

var errNoSession = errors.New("the session is unknown, or belongs to another controller")

// ping fails if the sender's calls would, or for another role if everyone's would.
func (t *task) ping(ctx context.Context) (*wire.Reply, error) {
	reply := &wire.Reply{Monitor: t.Monitor.id, Version: version.String()}
	if t.job.from.Role == wire.Controller {
		_, err := t.room.state(t.job.from.Name)
		return reply, err
	}
	t.room.refresh(ctx)
	s, err := t.room.state("")
	reply.PID = os.Getpid()
	reply.Store = &wire.Store{Used: s.Total(), Rejected: s.Rejected, Limit: s.Limit, RejectedLimit: s.RejectedLimit, Stopped: s.Stopped[:min(len(s.Stopped), 100)]}
	return reply, err
}

// inspect brings the view up to date for a request that only reads it.
func (t *task) inspect(ctx context.Context) error {
	if err := t.attempt(ctx, func() error { return t.confirm(ctx) }); err != nil {
		return err
	}
	if state := t.view.State(); audit.Removed(state) && t.mayUse() {
		return &wire.Error{Code: wire.Refused, Message: "the session was " + string(state)}
	}
	if t.view.Policy() == nil || !t.mayUse() {
		return &wire.Error{Code: wire.Refused, Message: errNoSession.Error()}
	}
	return nil
}

func (t *task) describe(ctx context.Context) (*wire.Reply, error) {
	if err := t.inspect(ctx); err != nil {
		return nil, err
	}
	opening := &record.Opening{Controller: t.view.Controller()}
	opening.Manifest, opening.Grant = t.view.Policy().Documents()
	return &wire.Reply{Status: string(t.view.State()), Opening: opening}, nil
}

func (t *task) open(ctx context.Context) (*wire.Reply, error) {
	if t.request.Opening == nil {
		return nil, malformed("an open needs an opening")
	}
	if t.view == nil { // nearly always new, and the compare-and-set finds out if not
		t.view = projection.New(t.session.id, &t.policies)
	}
	reply, err := t.change(ctx, record.Record{Kind: record.Opened, Opening: t.request.Opening})
	if err != nil || t.request.Words == "" && t.request.Request == nil {
		return reply, err
	}
	if t.stored != nil {
		t.announce(t.stored)
	}
	return t.addRequest(ctx)
}

func (t *task) close(ctx context.Context) (*wire.Reply, error) {
	return t.change(ctx, record.Record{Kind: record.Closed, Reason: t.request.Reason})
}

func (t *task) revokeOnRequest(ctx context.Context) (*wire.Reply, error) {
	return t.change(ctx, record.Record{Kind: record.Revoked, Reason: t.request.Reason})
}

// change settles a proposal that opens or ends the session.
func (t *task) change(ctx context.Context, proposal record.Record) (*wire.Reply, error) {
	_, err := t.settle(ctx, func() (record.Record, error) {
		if !t.mayUse() {
			return proposal, errNoSession
		}
		return proposal, nil
	})
	if err != nil && (proposal.Kind == record.Opened || t.view == nil || !audit.Removed(t.view.State()) || !t.mayUse()) { // one that was removed has ended
		return nil, err
	}
	return &wire.Reply{Status: string(t.view.State())}, nil
}
