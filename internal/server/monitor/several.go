package monitor

import (
	"context"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

const maxCallsTogether = 256

// settleCalls decides a check's calls. It accepts none unless a rehearsal has
// allowed them all, and returns the decision on the first, or the block.
func (t *task) settleCalls(ctx context.Context) (*projection.Decision, error) {
	if len(t.request.More) == 0 {
		return t.settle(ctx, t.proposeCall)
	}
	if len(t.request.More) >= maxCallsTogether {
		return nil, malformed("a check has at most 256 calls")
	}
	if block, err := t.rehearse(ctx); block != nil || err != nil {
		return block, err
	}
	first, err := t.settle(ctx, t.proposeCall)
	for d, i := first, 0; err == nil && d.Allowed && i < len(t.request.More); i++ {
		if t.stored != nil {
			t.announce(t.stored)
		}
		if d, err = t.settle(ctx, func() (record.Record, error) { return t.proposal(t.request.More[i]), nil }); err == nil && !d.Allowed {
			return d, nil // another monitor came between
		}
	}
	return first, err
}

func (t *task) rehearse(ctx context.Context) (block *projection.Decision, err error) {
	err = t.attempt(ctx, func() error {
		if err := t.confirm(ctx); err != nil {
			return err
		}
		first, refusal := t.proposeCall()
		proposals := []record.Record{first}
		for _, call := range t.request.More {
			proposals = append(proposals, t.proposal(call))
		}
		for i := range proposals {
			proposals[i].Time, proposals[i].By = time.Now(), t.job.from.Name
		}
		if refusal == nil {
			block, refusal = t.view.Rehearse(proposals)
		}
		if refusal != nil {
			return &wire.Error{Code: wire.Refused, Message: refusal.Error()}
		}
		if block == nil {
			return nil
		}
		t.stored = block.Record
		return t.reject(ctx, block)
	})
	return block, err
}

func (t *task) proposal(call checker.Call) record.Record {
	return record.Record{Kind: record.Accepted, Step: &record.Step{Call: call, Traceparent: t.request.Traceparent}}
}
