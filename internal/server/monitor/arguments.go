package monitor

import (
	"context"
	"time"

	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

// expectArguments makes a place for those of a call that has raised a request,
// and fills it if they came with the check.
func (t *task) expectArguments(asked *record.Record) {
	answer, pending := t.view.Proposal(asked)
	if !pending || asked.Step.Call.ArgsDigest.IsZero() {
		return
	}
	call, known := t.held.find(t.session.id, answer.Approval)
	if !known {
		call = heldCall{
			approval: answer.Approval, session: t.session.id, controller: t.job.from.Name,
			operation: answer.Operation, digest: asked.Step.Call.ArgsDigest,
		}
	}
	if call.since = time.Now(); call.args == "" && t.request.Call.ArgsDigest.IsZero() {
		_ = call.fill(t.request.Args) // they are another call's, if the one that asks is among More
	}
	t.held.put(call)
}

func (c *heldCall) fill(args []byte) error {
	whole, err := wire.WholeArgs(args, c.digest)
	if err != nil {
		return err
	}
	if c.tooLarge = len(whole) > wire.MaxHeldBytes; !c.tooLarge {
		c.args = whole
	}
	return nil
}

// heldCall returns what is held for the request that a task names, while that is open.
func (t *task) heldCall(ctx context.Context) (heldCall, error) {
	if err := t.inspect(ctx); err != nil {
		return heldCall{}, err
	}
	if t.view.ApprovalStatus(t.request.Approval, time.Now()) != projection.Pending {
		return heldCall{}, refused("the request is no longer open")
	}
	call, known := t.held.find(t.session.id, t.request.Approval)
	if !known {
		return call, refused("the monitor does not hold them: it has restarted, or they gave way to later ones or are a day old. They come back if the call is repeated")
	}
	return call, nil
}

// attach takes the arguments of a call that was checked without them.
func (t *task) attach(ctx context.Context) (*wire.Reply, error) {
	call, err := t.heldCall(ctx)
	if err != nil {
		return nil, err
	}
	if len(t.request.Args) == 0 {
		call.tooLarge = true
	} else if err := call.fill(t.request.Args); err != nil {
		return nil, refused(err.Error())
	}
	t.held.put(call)
	return &wire.Reply{Status: string(projection.Pending)}, nil
}

func (t *task) arguments(ctx context.Context) (*wire.Reply, error) {
	switch call, err := t.heldCall(ctx); {
	case err != nil:
		return nil, err
	case call.args != "":
		return &wire.Reply{Args: []byte(call.args)}, nil
	case call.tooLarge:
		return nil, refused("they take more than 256 KiB")
	}
	return nil, refused("the client that made the call has not handed them over")
}

func refused(message string) error { return &wire.Error{Code: wire.Refused, Message: message} }
