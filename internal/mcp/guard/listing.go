package guard

import (
	"maps"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	// maxToolName is more than the longest that a manifest can describe.
	maxToolName = 1024
	maxShown    = 1 << 16
)

// showTools returns the listing that the client gets for the server's.
func (p *peer) showTools(m *rpc.Message, result rpc.Object) []byte {
	if m.Result == nil {
		return m.Raw
	}
	p.catalog.forget()
	listed, err := rpc.Listed(result, "tools")
	if err != nil || result == nil {
		return rpc.Errorf(rpc.InternalError, "the server's list of tools is too long to check, or is no object").Reply(m.ID)
	}
	v, err := p.load(p.guard.ctx)
	if err != nil || v.unknown != nil {
		v = nil
	}
	var kept [][]byte
	pins := map[string]checker.Digest{}
	for _, text := range listed {
		if p.shows(v, rpc.ObjectOf(text), pins) {
			kept = append(kept, text)
		}
	}
	// A server could show the planner one description and the guard another.
	p.session.mu.Lock()
	defer p.session.mu.Unlock()
	if v == nil && len(p.shown) > maxShown {
		return rpc.Errorf(rpc.NoVerdict, "the server has listed too many tools to remember while there is no monitor").Reply(m.ID)
	}
	maps.Copy(p.shown, pins)
	if len(kept) == len(listed) {
		return m.Raw
	}
	return rpc.Reply(m.ID, result.With("tools", rpc.List(kept)))
}

// shows reports whether a tool stays in a listing, and then adds its pin if that
// may matter. With no view, nobody can say which tools are pinned.
func (p *peer) shows(v *view, tool rpc.Object, pins map[string]checker.Digest) bool {
	name := tool.Text("name")
	if v == nil {
		if len(name) <= maxToolName {
			addPin(pins, name, rpc.Pin(tool))
		}
		return true
	}
	p.learnSchema(v, name, tool)
	enforced := !v.policy.Shadow()
	if enforced && p.guard.HideUnpermitted && !v.policy.CouldPermit(v.operation(mcpname.Tool, v.Tools, name, nil).name) {
		return false
	}
	if v.Tools[name].Pin == "" {
		return true
	}
	pin := rpc.Pin(tool)
	if enforced && !v.matchesPin(name, pin) {
		p.noteChanged(name, "withheld")
		return false
	}
	addPin(pins, name, pin)
	return true
}
