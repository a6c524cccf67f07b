package monitor

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams"
)

// patience is how long the monitor retries the ledger for one request. Then it
// answers busy, with the cause, and the sender tries again.
const patience = 5 * time.Second

// An operation handles one kind of request.
type operation struct {
	handle func(*task, context.Context) (*wire.Reply, error)
	only   wire.Role // empty: either
}

var operations = map[wire.Op]operation{
	wire.Ping:       {(*task).ping, ""},
	wire.Describe:   {(*task).describe, ""},
	wire.Close:      {(*task).close, ""},
	wire.Await:      {(*task).approvalStatus, ""},
	wire.Check:      {(*task).check, wire.Controller},
	wire.Record:     {(*task).recordOutput, wire.Controller},
	wire.Attach:     {(*task).attach, wire.Controller},
	wire.Arguments:  {(*task).arguments, wire.Issuer},
	wire.Open:       {(*task).open, wire.Issuer},
	wire.AddRequest: {(*task).addRequest, wire.Issuer},
	wire.Revoke:     {(*task).revokeOnRequest, wire.Issuer},
	wire.Approve:    {(*task).answer, wire.Issuer},
	wire.Deny:       {(*task).answer, wire.Issuer},
	wire.Checkpoint: {(*task).checkpoint, wire.Issuer},
	wire.Receipt:    {(*task).receipt, ""},
	wire.Removal:    {(*task).signRemoval, wire.Operator},
}

// serve answers one job. No other job of the session runs meanwhile.
func (m *Monitor) serve(s *session, j *job) {
	defer func() {
		// One session's request must not take down the others.
		if cause := recover(); cause != nil {
			*s = session{id: s.id}
			m.Log.Error("a request caused a panic; please report it", "session", s.id, "cause", cause, "stack", string(debug.Stack()))
			m.turnAway(j, wire.Unavailable, errors.New("the monitor failed on this request"))
		}
	}()
	if j.visit != nil {
		j.visit(s)
		return
	}
	request, err := wire.DecodeRequest(j.encoding, j.body)
	if err != nil {
		m.turnAway(j, wire.Malformed, err)
		return
	}
	op, known := operations[request.Op]
	if !known {
		m.turnAway(j, wire.Malformed, fmt.Errorf("there is no operation %s", safetext.Quote(string(request.Op))))
		return
	}
	deadline := time.UnixMilli(request.Deadline)
	if late := time.Since(deadline); late > 0 {
		m.turnAway(j, wire.Unavailable, fmt.Errorf("the request arrived %s past its deadline; if it was just sent, compare the two clocks", late.Round(time.Millisecond)))
		return
	}

	// Each exchange with the server has its own time limit. The deadline ends the retrying.
	t := &task{Monitor: m, session: s, job: j, request: request, deadline: deadline}
	reply, err := t.run(context.Background(), op)
	if err != nil {
		reply = &wire.Reply{Error: t.explain(err)}
	}
	if s.view != nil && t.mayUse() {
		reply.Head = new(s.view.Head())
	}
	m.reply(j, reply)
	if t.lost { // another replica may answer next time
		s.view, s.sequence = nil, 0
	}
	if t.stored != nil {
		m.announce(t.stored)
	}
	m.observe(j, request.Op, reply, t.stored)
	m.saver.consider(s)
}

func (t *task) run(ctx context.Context, op operation) (*wire.Reply, error) {
	operator := t.job.from.Role == wire.Operator
	if op.only != "" && op.only != t.job.from.Role && (!operator || t.request.Op != wire.Checkpoint) {
		return nil, &wire.Error{Code: wire.Refused, Message: fmt.Sprintf("%s needs the credentials of the role %s", t.request.Op, op.only)}
	}
	if operator && op.only == "" && t.request.Op != wire.Ping {
		return nil, &wire.Error{Code: wire.Refused, Message: fmt.Sprintf("%s needs the credentials of a controller or an issuer", t.request.Op)}
	}
	if err := t.ledgerFault(); err != nil {
		return nil, err
	}
	return op.handle(t, ctx)
}

// explain turns an error into what the sender is told.
func (t *task) explain(err error) *wire.Error {
	if refusal, ok := errors.AsType[*wire.Error](err); ok {
		return refusal
	}
	code := wire.Busy
	if errors.Is(err, streams.ErrNotStored) || errors.Is(err, streams.ErrUnsafe) {
		code = wire.Unavailable
	}
	if t.failures.allow() {
		t.Log.Warn("a request got no decision", "session", t.session.id, "op", t.request.Op, "cause", err)
	}
	return &wire.Error{Code: code, Message: safetext.Escape(err.Error())}
}

// mayUse reports whether the sender may know of the session.
func (t *task) mayUse() bool {
	return t.job.from.Role == wire.Issuer || t.job.from.Role == wire.Controller && t.job.from.Name == t.view.Controller()
}

func malformed(message string) error { return &wire.Error{Code: wire.Malformed, Message: message} }
