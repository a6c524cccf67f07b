package guard

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/transport/wire"
)

const (
	// blockKey is where a blocked tool call has its details, in _meta.
	blockKey = "io.github.racmon/block"

	batchRevision = "2025-03-26" // the only one with batches
)

// details is a block for programs. With no verdict, it has no rules.
type details struct {
	Session    string              `json:"session"`
	Step       string              `json:"step,omitzero"`
	Rules      []checker.Rule      `json:"rules"`
	Violations []checker.Violation `json:"violations,omitzero"`
	Permitted  []string            `json:"permitted,omitzero"`
	Approval   string              `json:"approval,omitzero"`
}

// denial returns the reply to a request that was not admitted.
func (p *peer) denial(r *request, err error) []byte {
	if r.ctx.Err() != nil {
		return rpc.Errorf(rpc.InternalError, "the request was cancelled before it reached the server").Reply(r.ID)
	}
	if ask, ok := errors.AsType[*inputRequired](err); ok {
		return rpc.Reply(r.ID, ask.result)
	}
	if fault, ok := err.(*rpc.Error); ok { //nolint:errorlint // a wrapped one is the server's
		p.guard.Notef("refused a message: %s", reason(err))
		return fault.Reply(r.ID)
	}
	err = withAdvice(err)
	p.guard.Notef("%s", reason(err))
	return p.failure(r, "racmon blocked this call: ", err)
}

// withAdvice says what to do about a missing verdict. A monitor that has said
// why it cannot decide is running, and starting another would not help.
func withAdvice(err error) error {
	if !errors.Is(err, bus.ErrUnavailable) {
		return err
	}
	if said, answered := errors.AsType[*wire.Error](err); answered {
		return fmt.Errorf("the monitor is running, but cannot decide: %s. Calls are blocked for as long as that lasts: tell the user", said.Message)
	}
	return fmt.Errorf("%w. With no monitor, every call is blocked: ask the user to start racmon, then try again", err)
}

// failure returns a tool error, which a model gets to read, wherever the
// protocol has room for one, and otherwise a JSON-RPC error.
func (p *peer) failure(r *request, preface string, err error) []byte {
	fault := &rpc.Error{Code: rpc.NoVerdict, Message: preface + err.Error()}
	d := details{Session: cmp.Or(r.term, p.id), Rules: []checker.Rule{}}
	if block, ok := errors.AsType[*bus.BlockedError](err); ok {
		fault.Code, fault.Message = rpc.Blocked, block.Error()
		d = details{block.Session, block.CallID, block.Rules(), block.Violations, block.Permitted, block.Approval}
		if errors.Is(err, errSaidNo) {
			fault.Message += "\n" + saidNo
		} else if slices.Contains(d.Rules, checker.SessionOK) {
			fault.Message += "\nOnly the user can begin a new session. Tell them."
		}
	}
	fault.Data, _ = json.Marshal(d) // it holds only strings
	if r.Method != "tools/call" || r.Params.Get("task") != nil && !r.isStateless() {
		return fault.Reply(r.ID)
	}
	text := rpc.Object{}.With("type", rpc.Quote("text")).With("text", rpc.Quote(fault.Message))
	result := rpc.Object{}.
		With("content", rpc.List([][]byte{text.JSON()})).
		With("isError", []byte("true")).
		With("_meta", rpc.Object{}.With(blockKey, fault.Data).JSON())
	if r.isStateless() {
		result = result.With("resultType", rpc.Quote("complete"))
	}
	return rpc.Reply(r.ID, result)
}

// isStateless reports whether the request is of revision 2026-07-28 or later.
func (r *request) isStateless() bool {
	return cmp.Or(r.Revision(), r.revision) >= rpc.StatelessRevision
}
