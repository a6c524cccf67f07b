package guard

import (
	"context"
	"errors"
	"slices"
	"time"
)

const (
	allNames = 1 << 30
	// namesTimeout bounds the wait for other calls on paths.
	namesTimeout = 30 * time.Second
)

// holdNames keeps this guard's other calls from moving the files that a request
// names, from before it is checked until it is over. It returns its share.
func (p *peer) holdNames(v *view, r *request, ops []operation) (share int64, err error) {
	switch {
	// A subscription opens no file and never ends, and an answer is awaited by a call that holds a share.
	case p.guard.Paths.Remote, r.Method == "subscriptions/listen", r.Method == "", r.Method == "tasks/update":
		return 0, nil
	// A tool with two path arguments may move or link one to the other.
	case slices.ContainsFunc(ops, func(op operation) bool { return v.pathArgs(op.tool) > 1 }), listsTheBase(r):
		share = allNames
	case slices.ContainsFunc(ops, func(op operation) bool { return v.pathArgs(op.tool) > 0 }):
		share = 1
	default:
		return 0, nil
	}
	if names := p.guard.names; !names.TryAcquire(share) {
		ctx, cancel := context.WithTimeout(r.ctx, namesTimeout)
		defer cancel()
		if names.Acquire(ctx, share) != nil {
			return 0, errors.New("it must wait for other calls on files, and those are still running; try again")
		}
	}
	return share, nil
}
