package monitor

import (
	"slices"
	"sync"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// A controller makes room by losing its own oldest calls, and never another's.
const (
	controllerHeldCalls, controllerHeldBytes = 256, 16 << 20
	totalHeldCalls, totalHeldBytes           = 4096, 64 << 20

	heldLife = 24 * time.Hour
)

// heldCalls has the whole arguments of the calls that await a person's answer.
// They are in this memory only, and decide nothing.
type heldCalls struct {
	mu    sync.Mutex
	calls []heldCall // oldest first
}

type heldCall struct {
	approval, session, controller string
	operation, digest             checker.Digest
	since                         time.Time

	args     checker.JSON // empty until they have been handed over
	tooLarge bool
}

func (h *heldCalls) find(session, approval string) (heldCall, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	i := slices.IndexFunc(h.calls, func(c heldCall) bool { return c.approval == approval && c.session == session })
	if i < 0 {
		return heldCall{}, false
	}
	return h.calls[i], true
}

// put holds a call in place of any for the same request, unless there is no room.
func (h *heldCalls) put(call heldCall) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.calls = slices.DeleteFunc(h.calls, func(c heldCall) bool { return c.approval == call.approval })
	for {
		oldest, own, ownBytes, allBytes := -1, 1, len(call.args), len(call.args)
		for i := range slices.Backward(h.calls) {
			c := &h.calls[i]
			if allBytes += len(c.args); c.controller == call.controller {
				oldest, own, ownBytes = i, own+1, ownBytes+len(c.args)
			}
		}
		if own <= controllerHeldCalls && ownBytes <= controllerHeldBytes && len(h.calls) < totalHeldCalls && allBytes <= totalHeldBytes {
			h.calls = append(h.calls, call)
			return
		}
		if oldest < 0 {
			return
		}
		h.calls = slices.Delete(h.calls, oldest, oldest+1)
	}
}

func (h *heldCalls) drop(over func(heldCall) bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.calls = slices.DeleteFunc(h.calls, over)
}

// follow lets go of the calls whose requests a chained record has ended.
func (h *heldCalls) follow(r *record.Record) {
	if ends(r.Kind) || r.Answer != nil {
		h.drop(func(c heldCall) bool {
			return c.session == r.Session && (r.Answer == nil || c.operation == r.Answer.Operation)
		})
	}
}

// leave lets go of a partition's calls, whose answers another monitor will take.
func (h *heldCalls) leave(partition, of int) {
	each := streams.Layout{Partitions: of, Streams: of}
	h.drop(func(c heldCall) bool { return each.Stream(c.session) == partition })
}

func (h *heldCalls) expire(now time.Time) {
	h.drop(func(c heldCall) bool { return now.Sub(c.since) > heldLife })
}
