package guard

import (
	"cmp"
	"encoding/json"
	"errors"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	// blockKey is where a blocked tool call has its details, in _meta.
	blockKey = "io.github.racmon/block"
	// protocolPrefix starts the keys of _meta that MCP itself defines.
	protocolPrefix = "io.modelcontextprotocol/"

	batchRevision     = "2025-03-26" // the only one with batches
	statelessRevision = "2026-07-28" // the first with no initialize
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
	if fault, ok := err.(*rpc.Error); ok { //nolint:errorlint // a wrapped one is the server's
		p.guard.Notef("refused a message: %s", reason(err))
		return fault.Reply(r.ID)
	}
	if errors.Is(err, bus.ErrUnavailable) {
		err = noMonitor{err}
	}
	p.guard.Notef("%s", reason(err))
	return p.failure(r, "racmon blocked this call: ", err)
}

type noMonitor struct{ error }

func (e noMonitor) Unwrap() error { return e.error }
func (e noMonitor) Error() string {
	return e.error.Error() + ". With no monitor, every call is blocked: ask the user to start racmon, then try again."
}

// failure returns a tool error, which a model gets to read, wherever the
// protocol has room for one, and otherwise a JSON-RPC error.
func (p *peer) failure(r *request, preface string, err error) []byte {
	fault := &rpc.Error{Code: rpc.NoVerdict, Message: preface + err.Error()}
	d := details{Session: p.id, Rules: []checker.Rule{}}
	if block, ok := errors.AsType[*bus.BlockedError](err); ok {
		fault.Code, fault.Message = rpc.Blocked, block.Error()
		d = details{p.id, block.CallID, block.Rules(), block.Violations, block.Permitted, block.Approval}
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
	return cmp.Or(r.Params.Object("_meta").Text(protocolPrefix+"protocolVersion"), r.revision) >= statelessRevision
}
