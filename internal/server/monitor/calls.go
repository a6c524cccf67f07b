package monitor

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

func (t *task) check(ctx context.Context) (*wire.Reply, error) {
	r := t.request
	switch {
	case r.Call == nil:
		return nil, malformed("a check needs a call")
	case cmp.Or(r.Call.ID, t.job.id) != t.job.id:
		return nil, malformed("the call's id is not the one in the " + wire.ReplyHeader + " header")
	case len(r.Args) > 0 && (len(r.Call.Args) > 0 || !r.Call.ArgsDigest.IsZero()):
		return nil, malformed("a check has either whole arguments or typed ones")
	}
	if reply := t.blocks.find(t.job); reply != nil {
		return reply, nil
	}
	d, err := t.settleCalls(ctx)
	if err != nil {
		return nil, err
	}
	reply := verdictOf(d)
	if d.Allowed {
		return reply, nil
	}
	if id := d.Record.Step.Call.ID; id != t.job.id {
		reply.Step = id
	}
	if err := t.quarantine(ctx); err != nil {
		return nil, err
	}
	if reply.Approval != "" {
		t.expectArguments(d.Record)
	}
	t.blocks.add(t.job, reply)
	return reply, nil
}

func (t *task) proposeCall() (_ record.Record, err error) {
	call := *t.request.Call
	call.ID = t.job.id
	if policy := t.view.Policy(); policy != nil && call.Delegate == "" && call.Keep == "" && len(call.Args) == 0 && call.ArgsDigest.IsZero() && t.mayUse() {
		call.Args, call.ArgsDigest, err = policy.TypedArgs(call.Tool, t.request.Args, nil)
	}
	return t.proposal(call), err
}

func verdictOf(d *projection.Decision) *wire.Reply {
	reply := &wire.Reply{Decision: wire.Block, Position: d.Position}
	if d.Allowed {
		reply.Decision = wire.Allow
	}
	if r := d.Record; r != nil && !r.Kind.Chained() {
		reply.Shadow, reply.Violations, reply.Approval = r.Kind == record.Shadowed, d.Violations, r.Step.Approval
		if d.Inherited != nil {
			reply.Permitted = d.Inherited.Describe()
			reply.Permitted = reply.Permitted[:min(len(reply.Permitted), 32)]
		}
	}
	return reply
}

// quarantine revokes a session that has had as many blocks as its grant allows.
// It runs before the verdict is sent, so the next call finds the session gone.
func (t *task) quarantine(ctx context.Context) error {
	if t.view.State() != projection.Open || !t.mayUse() || t.view.Policy().Quarantine() == 0 {
		return nil
	}
	err := t.attempt(ctx, func() error {
		count, cancel := context.WithTimeout(ctx, writeTimeout)
		defer cancel()
		blocks, err := t.Ledger.Blocks(count, t.session.id, t.job.from.Name)
		if revocation, due := t.view.Quarantine(blocks); due {
			return t.revoke(ctx, revocation.Reason)
		}
		return err
	})
	if errors.Is(err, streams.ErrNotStored) {
		return nil // nothing can be accepted either, and the next block tries again
	}
	return err
}

func (t *task) recordOutput(ctx context.Context) (*wire.Reply, error) {
	r := t.request
	if (r.Observation == nil) == (r.Output == nil) {
		return nil, malformed("a record has either an observation or a step and its output")
	}
	var observed checker.Observation
	d, err := t.settle(ctx, func() (_ record.Record, err error) {
		switch policy := t.view.Policy(); {
		case r.Observation != nil:
			observed = *r.Observation
		case policy == nil || !t.mayUse():
			err = errNoSession
		default:
			tool, _ := t.view.Tool(r.Step)
			observed, err = policy.Observe(r.Step, cmp.Or(tool, r.Tool), *r.Output)
		}
		return record.Record{Kind: record.Output, Result: &record.Result{Observation: observed}}, err
	})
	if err != nil {
		return nil, err
	}
	return &wire.Reply{Anchor: &checker.Input{Session: t.session.id, Step: observed.Step, Hash: observed.Hash}, Unanchored: d.Unanchored}, nil
}

// recentBlocks remembers a session's latest blocks. A sender that repeats a
// request has several copies in flight. Once it has been told block, a later
// copy must not be accepted just because the session has moved on.
type recentBlocks []recentBlock

type recentBlock struct {
	from   wire.Sender
	id     string
	digest checker.Digest
	reply  *wire.Reply
}

const maxRecentBlocks = 64

func (b recentBlocks) find(j *job) *wire.Reply {
	for _, block := range b {
		if block.digest == j.digest && block.id == j.id && block.from == j.from {
			return block.reply
		}
	}
	return nil
}

func (b *recentBlocks) add(j *job, reply *wire.Reply) {
	if len(*b) == maxRecentBlocks {
		*b = slices.Delete(*b, 0, 1)
	}
	*b = append(*b, recentBlock{j.from, j.id, j.digest, reply})
}
