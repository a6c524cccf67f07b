package guard

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	maxReplayed    = 256
	maxServerBatch = 2 * maxInFlight
	// maxCanonicalBytes bounds the JSON that is parsed. More is hashed as it came.
	maxCanonicalBytes = 8 << 20
)

// fromServer returns the messages that the client gets for one of the server's
// frames. Each result among them has been recorded, or will be before the next call.
func (p *peer) fromServer(f rpc.Frame) (messages [][]byte) {
	if f.Oversized != nil {
		p.guard.Notef("dropped a message of the server's: %s", reason(rpc.TooLarge()))
		if r := p.find(rpc.KeyOf(f.Oversized.ReplyID())); r != nil {
			fault := rpc.Errorf(rpc.InternalError, "the call ran, but its reply is larger than the limit of %d MiB", rpc.MaxBytes>>20)
			messages = append(messages, p.end(r, fault.Reply(r.ID)))
		}
	} else if batch, ok := rpc.Items(f.Text); ok && len(batch) <= maxServerBatch {
		for _, item := range batch {
			messages = append(messages, p.relay(item))
		}
	} else {
		messages = append(messages, p.relay(f.Text))
	}
	return slices.DeleteFunc(messages, func(m []byte) bool { return m == nil })
}

func (p *peer) relay(raw []byte) []byte {
	m, fault := rpc.ParseUnambiguous(raw)
	switch {
	case fault != nil:
		p.guard.Notef("the server wrote what is not a message: %s", safetext.Short(string(raw[:min(len(raw), 256)])))
		if r := p.find(rpc.KeyOf(rpc.Sniff(raw).ReplyID())); r != nil {
			return p.end(r, rpc.Errorf(rpc.InternalError, "the server's reply is not valid JSON-RPC").Reply(r.ID))
		}
		return nil
	case m.Method != "":
		return p.notice(m)
	case m.Key == "" && m.Result == nil:
		return raw
	}
	if r := p.find(m.Key); r != nil {
		if permit, ok := p.take(r); ok {
			return r.finish(p.conclude(r, permit, m))
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if slices.Contains(p.answered, keyOf(m.Key)) {
		return raw
	}
	// A client might match it to a request by some looser rule, and it would go unrecorded.
	p.guard.Notef("dropped a reply to no request in flight, with the id %s", safetext.Short(string(m.ID)))
	return nil
}

// notice looks at a notification or a request of the server's.
func (p *peer) notice(m *rpc.Message) []byte {
	if isOurs(m.ID) || isOurs(m.Params.Get("requestId")) {
		p.guard.Notef("dropped a message of the server's that bears the id of a question of ours")
		return nil
	}
	switch m.Method {
	case "elicitation/create":
		if params, changed := p.attribute(m.Params); changed {
			return rpc.ObjectOf(m.Raw).With("params", params.JSON()).JSON()
		}
	case "notifications/tools/list_changed":
		p.catalog.forget()
		p.forgetSchemas()
	case "notifications/tasks", "notifications/tasks/status":
		params, err := p.attributeInputs(m.Params)
		if id := m.Params.Text("taskId"); p.release(p.taskStatus(id, m.Params)) != nil || p.lasts(p.termOf(id)) != nil || err != nil {
			return nil
		} else if params != nil {
			return rpc.ObjectOf(m.Raw).With("params", params.JSON()).JSON()
		}
	case "notifications/cancelled": // from 2026 on, this is how a server ends a subscription
		if r := p.find(rpc.KeyOf(m.Params.Get("requestId"))); r != nil && r.Method == "subscriptions/listen" && r.isStateless() {
			p.giveUp(r, cancelGrace)
		}
	}
	return m.Raw
}

// conclude records a reply, and returns what the client gets for it.
func (p *peer) conclude(r *request, permit *permit, m *rpc.Message) []byte {
	if r.own {
		return m.Raw
	}
	result := rpc.ObjectOf(m.Result)
	var debts []*debt
	if permit != nil {
		if id := startedTask(result); id != "" && r.Method != "tasks/update" {
			p.startTask(id, r.term, permit.steps)
			debts = p.taskStatus(id, result)
		} else {
			debts = p.record(permit.steps, outputOf(m.Result, result))
		}
		p.guard.names.Release(permit.names) // a call that waits for it will find the debts
	} else if id := startedTask(result); id != "" && r.Params.Get("taskId") == nil { // of a passed method
		p.startTask(id, r.term, nil)
	}
	reply := m.Raw
	switch r.Method {
	case "initialize":
		p.mu.Lock()
		p.revision = strings.Clone(safetext.Clip(result.Text("protocolVersion"), 64))
		p.mu.Unlock()
	case "tools/list":
		reply = p.showTools(m, result)
	case "tasks/list":
		reply = p.ownTasks(r.term, m, result)
	case "tasks/get", "tasks/cancel":
		debts = append(debts, p.taskStatus(r.Params.Text("taskId"), result)...)
	case "tasks/result":
		debts = append(debts, p.endTask(keyOf(r.Params.Text("taskId")), outputOf(m.Result, result))...)
	}
	err := p.release(debts)
	if err != nil {
		err = fmt.Errorf("it could not be recorded: %w", err)
	}
	if r.term != "" { // the new session would not know what the planner has read
		err = cmp.Or(p.lasts(r.term), err)
	}
	if attributed, posing := p.attributeInputs(result); attributed != nil && bytes.Equal(reply, m.Raw) {
		reply = rpc.Reply(m.ID, attributed)
	} else {
		err = cmp.Or(err, posing)
	}
	if err != nil {
		p.guard.Notef("withheld a result: %s", reason(err))
		return p.failure(r, "racmon: the call ran, but its result is withheld because ", err)
	}
	if bytes.Equal(reply, m.Raw) {
		p.remember(r)
	}
	return reply
}

// remember lets a resumed stream replay a reply that has been released as it came.
func (p *peer) remember(r *request) {
	if !r.resumable {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answered = append(p.answered[max(0, len(p.answered)+1-maxReplayed):], keyOf(r.Key))
}

// outputOf picks the output that yields are read from and the anchor hashes:
// the structured content, else the text if that is all, else the whole result.
func outputOf(raw []byte, result rpc.Object) checker.Output {
	if raw == nil || string(result.Get("isError")) == "true" || result.Text("resultType") == "input_required" {
		return noOutput
	}
	if structured := result.Get("structuredContent"); structured != nil && string(structured) != "null" {
		raw = structured
	} else if text := soleText(result); text != nil && (len(text) <= maxCanonicalBytes || utf8.Valid(text)) { // mending it could treble it
		return checker.Output{Text: rpc.Text(text)}
	}
	if len(raw) > maxCanonicalBytes {
		return checker.Output{Text: string(raw)}
	}
	return checker.Output{Structured: raw}
}

// soleText returns the text, as JSON, of a result that has no other block.
func soleText(result rpc.Object) []byte {
	blocks, others := result.Get("content"), result.Get("contents")
	if !hasItems(blocks) {
		blocks, others = others, nil
	}
	if hasItems(others) {
		return nil
	}
	return rpc.ObjectOf(rpc.Sole(blocks)).Get("text")
}
