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

// isFree reports whether a message goes to the server with no decision.
func isFree(m *rpc.Message) bool {
	if m.Method == "" {
		return m.Error == nil && string(m.Result) == "{}"
	}
	return mcpname.ClassOf(m.Method) == mcpname.Free && m.Params.Get("inputResponses") == nil
}

// admit decides on a message. It returns the bytes to send to the server,
// unless there is an error.
func (p *peer) admit(r *request) ([]byte, error) {
	switch {
	case r.resumed != nil && r.resumed.question == nil:
		return nil, errStaleAnswer
	case isFree(r.Message):
		return r.Raw, nil
	case r.ctx.Err() != nil:
		return nil, r.ctx.Err()
	case r.Method == "":
		return p.admitAnswer(r), nil
	case mcpname.Retired(r.Method) && r.isStateless():
		return nil, rpc.Errorf(rpc.MethodNotFound, "revision %s has no method %s", rpc.StatelessRevision, r.Method)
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

// enter returns the view of the session in which a request arrived.
func (p *peer) enter(r *request) (*view, error) {
	v, err := p.load(r.ctx)
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.term == "" && (!r.IsRequest() || p.pending[r.Key] == r) {
		r.term = v.handle.ID()
	}
	if r.term != v.handle.ID() {
		return nil, errReset
	}
	return v, nil
}

func (p *peer) admitRequest(r *request) error {
	v, err := p.enter(r)
	if err != nil {
		return err
	}
	if r.resumed != nil {
		if err := p.heed(r.ctx, r.resumed.question, r.resumed.choice); err != nil {
			return err
		}
	}
	ops, fault := v.operations(r.ctx, r.Message)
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
	v, err := p.enter(r)
	if err == nil {
		err = v.unknown
	}
	if err == nil && p.withholdsRoots(v, r, r.Result) {
		p.guard.Notef("the client's roots are withheld, so the server keeps its own directories")
		return rpc.Reply(r.ID, rpc.Object{{Key: "roots", Value: []byte("[]")}})
	}
	if err == nil {
		err = p.authorize(v, r, v.answers(r.Result, r.Error)) // an error's text reaches the server as well
	}
	if err == nil {
		return r.Raw
	}
	p.guard.Notef("withheld an answer from the server: %s", reason(err))
	return rpc.Errorf(rpc.Blocked, "the answer was withheld").Reply(r.ID) // the grant is no business of the server's
}

// reason is an error on one line, for the operator.
func reason(err error) string {
	if block, ok := errors.AsType[*bus.BlockedError](err); ok {
		brief := *block
		brief.Permitted, brief.Approval = nil, ""
		next := "racctl explain " + block.Session + " " + block.CallID
		if block.Approval != "" {
			next += "; racctl approve " + block.Approval
		}
		return fmt.Sprintf("%s (%s)", strings.ReplaceAll(brief.Error(), "\n", " "), next)
	}
	return strings.TrimPrefix(err.Error(), "racmon: ")
}
