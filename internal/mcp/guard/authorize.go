package guard

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// A permit is what an admitted request holds until it is over.
type permit struct {
	steps []step
	// names is its share of the guard's.
	names int64
}

// void gives up a permit, which may be nil, for which no output will come.
func (p *peer) void(permit *permit) {
	if permit != nil {
		p.record(permit.steps, noOutput)
		p.guard.names.Release(permit.names)
	}
}

// authorize gives the request a permit, if all of its operations are allowed.
// Once a person has answered a request for approval, it starts afresh: tools
// and files may have changed in the meantime.
func (p *peer) authorize(v *view, r *request, ops []operation) error {
	if len(ops) == 0 {
		return nil
	}
	deadline := time.Now().Add(p.guard.AwaitApproval)
	for answered := []string{""}; ; {
		err := p.attempt(v, r, ops)
		block, blocked := errors.AsType[*bus.BlockedError](err)
		if !blocked || slices.Contains(answered, block.Approval) {
			return err
		}
		if err := p.seekAnswer(v, r, ops, block, deadline); err != nil {
			return err
		}
		answered = append(answered, block.Approval)
	}
}

// seekAnswer returns nil once a person has answered a block's request for
// approval, by any way of asking. Otherwise it returns what the client is told.
// The request holds nothing while it waits.
func (p *peer) seekAnswer(v *view, r *request, ops []operation, block *bus.BlockedError, deadline time.Time) error {
	if p.canAsk(r) {
		if err := p.elicit(v, r, ops, block); !errors.Is(err, errUnanswered) {
			return err
		}
	}
	if time.Now().Before(deadline) {
		r.yield()
		ctx, cancel := context.WithDeadline(r.ctx, deadline)
		defer cancel()
		if v.handle.AwaitAnswer(ctx, block.Approval) == nil {
			return nil
		}
	}
	return block
}

// attempt does all that can fail or wait before it asks for a verdict, since an
// allow spends limits and narrows the session.
func (p *peer) attempt(v *view, r *request, ops []operation) (err error) {
	granted := new(permit)
	defer func() {
		if err != nil {
			p.void(granted)
		}
	}()
	if err := probe(v, r); err != nil {
		return err
	}
	if granted.names, err = p.holdNames(v, r, ops); err != nil {
		return err
	}
	objection := p.vet(v, r)
	if _, turnedAway := errors.AsType[*httpRefusal](objection); turnedAway {
		return objection
	}
	if _, err := p.guard.connect(p.guard.Connect); err != nil {
		return err
	}
	if err := cmp.Or(p.settle(r.ctx), p.lasts(r.term)); err != nil {
		return err
	}
	files := newFiles(p, v, r)
	if granted.steps, err = p.check(v, r, ops, files, objection); err != nil {
		return err
	}
	if v.unknown != nil { // opened just now, so the call was described without its policy
		return v.unknown
	}
	if err := cmp.Or(files.confirm(), p.lasts(r.term)); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.IsRequest() && p.pending[r.Key] != r {
		return errors.New("the request is over")
	}
	if err = r.ctx.Err(); err == nil {
		r.permit = granted
	}
	return err
}

// probe keeps a counted call from being spent on a server that is away, or
// that wants a new token first.
func probe(v *view, r *request) error {
	if !r.distant || !v.countsCalls || !r.IsRequest() {
		return nil
	}
	method := "ping"
	if r.isStateless() {
		method = "server/discover"
	}
	_, err := r.asker().Result(r.ctx, method, nil)
	if isRefusal(err) {
		return nil
	}
	return err
}

// isRefusal reports whether a server answered a request of ours with an error.
func isRefusal(err error) bool {
	_, refused := errors.AsType[*rpc.Error](err)
	return refused
}

// check asks for one verdict on all the operations. objection is the guard's
// own, if it has one, to the first.
func (p *peer) check(v *view, r *request, ops []operation, files *files, objection error) (steps []step, err error) {
	calls, trace := make([]bus.Call, len(ops)), traceparent(r.Params)
	for i, op := range ops {
		paths := files.resolver(op)
		calls[i] = bus.Call{
			Tool: op.name, Args: op.args, ResolvePath: paths.resolve, PathAliases: paths.aliases, LocalFiles: !files.Remote,
			LocalDeny: i == 0 && objection != nil || v.unknown != nil, Traceparent: trace, ShowApprover: true,
		}
	}
	accepted, err := v.handle.CheckAll(r.ctx, calls)
	if block, ok := errors.AsType[*bus.BlockedError](err); ok {
		explain(block, objection)
	}
	for i, st := range accepted {
		if block := st.WouldBlock(); block != nil {
			explain(block, objection)
			p.guard.Notef("shadow mode lets this run: %s", reason(block))
		}
		steps = append(steps, step{st, v.unknown == nil && v.policy.HeedsOutput(ops[i].name)})
	}
	return steps, err
}

// explain puts the reason for our own denial in the monitor's verdict.
func explain(block *bus.BlockedError, objection error) {
	for i, v := range block.Violations {
		if v.Rule == checker.LocalAllow && objection != nil {
			block.Violations[i].Evidence = objection.Error()
		}
	}
}

// traceparent leaves out what is too long to be one. The monitor checks the rest.
func traceparent(params rpc.Object) string {
	if text := params.Object("_meta").Text("traceparent"); len(text) <= 128 {
		return text
	}
	return ""
}
