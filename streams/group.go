package streams

import (
	"context"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/synadia-io/orbit.go/jetstreamext"
)

// A server with one replica syncs each record by itself, and syncs an atomic
// batch of any size for the price of about twenty. So records go singly, with
// no delay, until enough are waiting for the disk anyway.
const (
	maxSingles    = 3 // in flight; enough to keep the disk busy
	minBatch      = 24
	maxBatch      = 512
	maxBatchBytes = 4 << 20
)

// EnableGroupCommit has appends that queue up stored as atomic batches. Each
// keeps its own compare-and-set, and is acknowledged after the batch's fsync.
// It pays only on a server that has one replica and syncs every record. Call
// it before the first append.
func (l *Ledger) EnableGroupCommit() { l.grouping = true }

// A group queues the appends to one stream.
type group struct {
	ledger *Ledger

	mu       sync.Mutex
	singles  int
	batching bool
	waiting  []*write
	// crowd estimates how many appenders there are. A batch waits for most of
	// them, or they would split into small batches that take turns.
	crowd int
}

type write struct {
	msg  *nats.Msg
	turn chan turn
}

// A turn tells a waiting appender that its record is stored at sequence, or
// else to send it by itself, as one of the counted singles or not.
type turn struct {
	sequence uint64
	counted  bool
}

func (g *group) append(ctx context.Context, msg *nats.Msg) (uint64, error) {
	w := &write{msg, make(chan turn, 1)}
	g.update(func() { g.waiting = append(g.waiting, w) })
	t := <-w.turn // all that is ahead of it has a time limit
	if t.sequence != 0 {
		return t.sequence, nil
	}
	if t.counted {
		defer g.update(func() { g.singles-- })
	}
	return g.ledger.publish(ctx, msg)
}

// update changes the group's state, and then starts whatever can go.
func (g *group) update(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
	if g.batching {
		return
	}
	if len(g.waiting) >= min(max(minBatch, g.crowd*3/4), maxBatch) {
		n, size := 0, 0
		for ; n < min(len(g.waiting), maxBatch) && size < maxBatchBytes; n++ {
			size += len(g.waiting[n].msg.Data)
		}
		go g.commit(g.waiting[:n:n])
		g.batching, g.waiting = true, g.waiting[n:]
		return
	}
	for ; g.singles < maxSingles && len(g.waiting) > 0; g.singles++ {
		g.waiting[0].turn <- turn{counted: true}
		g.waiting, g.crowd = slices.Delete(g.waiting, 0, 1), max(g.crowd-1, 0)
	}
}

func (g *group) commit(batch []*write) {
	messages := make([]*nats.Msg, len(batch))
	for i, w := range batch {
		messages[i] = w.msg
	}
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	ack, err := jetstreamext.PublishMsgBatch(ctx, g.ledger.js, messages, jetstreamext.BatchFlowControl{AckTimeout: requestTimeout})
	g.update(func() { g.batching, g.crowd = false, len(batch)+len(g.waiting)+g.singles })
	for i, w := range batch {
		if err != nil {
			// One stale record fails them all. Each finds out by itself; if the batch
			// was stored after all, its compare-and-set says so.
			w.turn <- turn{}
		} else {
			w.turn <- turn{sequence: ack.Sequence - uint64(len(batch)-1-i)}
		}
	}
}
