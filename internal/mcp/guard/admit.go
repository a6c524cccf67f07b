package guard

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// turnTimeout is how long a call that may be waiting for a person holds up the next.
const turnTimeout = time.Second

// A permit is what an admitted request holds until it is over.
type permit struct {
	steps []step
	// names is its share of the guard's.
	names int64
}

// void gives up a permit, which may be nil, for which no output will come.
func (p *peer) void(permit *permit) {
	if permit != nil {
		p.guard.names.Release(permit.names)
		p.record(permit.steps, noOutput)
	}
}

// isFree reports whether a message goes to the server with no decision.
func isFree(m *rpc.Message) bool {
	if m.Method == "" {
		return m.Result == nil || string(m.Result) == "{}"
	}
	return mcpname.ClassOf(m.Method) == mcpname.Free && m.Params.Get("inputResponses") == nil
}

// admit decides on a message. It returns the bytes to send to the server,
// unless there is an error.
func (p *peer) admit(r *request) ([]byte, error) {
	switch {
	case isFree(r.Message):
		return r.Raw, nil
	case r.Method == "":
		return p.admitAnswer(r), nil
	case mcpname.Retired(r.Method) && r.isStateless():
		return nil, rpc.Errorf(rpc.MethodNotFound, "revision %s has no method %s", statelessRevision, r.Method)
	}
	if down := p.down.Load(); down != nil && r.arrived.Before(down.noticed) {
		return nil, down.err // it has waited as long as the call that found that out
	}
	err := p.admitRequest(r)
	if errors.Is(err, bus.ErrUnavailable) && r.ctx.Err() == nil {
		p.down.Store(&outage{time.Now(), err})
	}
	return r.Raw, err
}

// An outage is the latest failure to get a verdict.
type outage struct {
	noticed time.Time
	err     error
}

func (p *peer) admitRequest(r *request) error {
	v, err := p.load(r.ctx)
	if err != nil {
		return err
	}
	ops, fault := v.operations(r.Message)
	if fault == nil {
		fault = p.admitTasks(v, r.Message)
	}
	if fault != nil {
		return fault
	}
	for _, response := range r.Params.Object("inputResponses") {
		if p.withholdsRoots(v, r, response.Value) {
			return errors.New("the client's roots would change which files the server opens; answer with no roots")
		}
	}
	return p.authorize(v, r, ops)
}

// admitAnswer returns what the server gets for an answer to its own request.
func (p *peer) admitAnswer(r *request) []byte {
	v, err := p.load(r.ctx)
	if err == nil {
		err = v.unknown
	}
	if err == nil && p.withholdsRoots(v, r, r.Result) {
		p.guard.Notef("the client's roots are withheld, so the server keeps its own directories")
		return rpc.Reply(r.ID, rpc.Object{{Key: "roots", Value: []byte("[]")}})
	}
	if err == nil {
		err = p.authorize(v, r, v.answers(r.Result))
	}
	if err == nil {
		return r.Raw
	}
	p.guard.Notef("withheld an answer from the server: %s", reason(err))
	return rpc.Errorf(rpc.Blocked, "the answer was withheld").Reply(r.ID) // the grant is no business of the server's
}

// authorize gives the request a permit, if all of its operations are allowed.
func (p *peer) authorize(v *view, r *request, ops []operation) error {
	if len(ops) == 0 {
		return nil
	}
	granted := new(permit)
	paths := &resolver{peer: p, request: r}
	err := p.settle(r.ctx)
	for i := 0; i < len(ops) && err == nil; i++ {
		var accepted *bus.Step
		if accepted, err = p.check(v, r, ops[i], paths); err == nil {
			granted.steps = append(granted.steps, step{accepted, v.heedsOutputs || len(ops[i].tool.Schemas) > 0})
		}
	}
	if err == nil {
		err = v.unknown // opened just now, so the call was described without its policy
	}
	if err == nil {
		granted.names, err = paths.hold(v, ops)
	}
	p.mu.Lock()
	if err == nil {
		err = r.ctx.Err()
	}
	if err == nil && r.IsRequest() && p.pending[r.Key] != r {
		err = errors.New("the request is over")
	}
	if err == nil {
		r.permit = granted
	}
	p.mu.Unlock()
	if err != nil {
		p.void(granted)
	}
	return err
}

func (p *peer) check(v *view, r *request, op operation, paths *resolver) (*bus.Step, error) {
	var stale error
	if op.tool.Pin != "" {
		stale = p.verifyPin(r, op.tool.Pin)
	}
	call := bus.Call{
		Tool: op.name, Args: op.args, ResolvePath: paths.resolve, LocalDeny: stale != nil,
		Traceparent: traceparent(r.Params), AwaitApproval: p.guard.AwaitApproval,
	}
	if call.AwaitApproval > 0 {
		defer time.AfterFunc(turnTimeout, r.yield).Stop()
	}
	accepted, err := v.handle.Check(r.ctx, call)
	if block, ok := errors.AsType[*bus.BlockedError](err); ok {
		explainPin(block, stale)
	} else if err == nil && accepted.WouldBlock() != nil {
		explainPin(accepted.WouldBlock(), stale)
		p.guard.Notef("shadow mode lets this run: %s", reason(accepted.WouldBlock()))
	}
	return accepted, err
}

// traceparent leaves out what is too long to be one. The monitor checks the rest.
func traceparent(params rpc.Object) string {
	if text := params.Object("_meta").Text("traceparent"); len(text) <= 128 {
		return text
	}
	return ""
}

// reason is an error on one line, for the operator.
func reason(err error) string {
	if block, ok := errors.AsType[*bus.BlockedError](err); ok {
		brief := *block
		brief.Permitted = nil
		return fmt.Sprintf("%s (racctl explain %s %s)", strings.ReplaceAll(brief.Error(), "\n", " "), block.Session, block.CallID)
	}
	return strings.TrimPrefix(err.Error(), "racmon: ")
}
