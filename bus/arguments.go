package bus

import (
	"context"
	"fmt"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/wire"
)

// attachTimeout is how long a block may be held up by handing its arguments over.
const attachTimeout = 2 * time.Second

// attach hands a blocked call's whole arguments to the monitor, if it has raised
// a request and its caller wants that. If it fails, the approver is told that they are missing.
func (s *Session) attach(ctx context.Context, block *BlockedError, call Call) {
	if block.Approval == "" || !call.ShowApprover || call.Tool == "" {
		return
	}
	request := &wire.Request{Op: wire.Attach, Approval: block.Approval}
	if len(call.Args) == 0 {
		request.Args = []byte("{}")
	} else if len(call.Args) <= wire.MaxHeldBytes {
		request.Args = call.Args
	}
	ctx, cancel := context.WithTimeout(ctx, attachTimeout)
	defer cancel()
	_, _ = s.send(ctx, wire.Controller, ident.New(), request)
}

// Arguments returns all the arguments of the call that raised an open request for
// approval, checked against digest, which is that call's ArgsDigest in the ledger.
// If the monitor does not hold them, the error is [ErrRefused] and says why. It
// needs an issuer.
func (c *Client) Arguments(ctx context.Context, approval string, digest checker.Digest) (checker.JSON, error) {
	reply, err := c.about(ctx, &wire.Request{Op: wire.Arguments, Approval: approval})
	if err != nil {
		return "", err
	}
	whole, err := wire.WholeArgs(reply.Args, digest)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return whole, nil
}
