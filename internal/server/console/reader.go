package console

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/progress"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams"
)

const (
	// The reader rests between updates for ten times as long as the last took, within these bounds.
	shortestRest, longestRest = 400 * time.Millisecond, 3 * time.Second
	// firstWait is how long a request waits for the first snapshot, before it reports progress.
	firstWait = 500 * time.Millisecond
	// A session's history is kept for this long after its page last asked.
	keepHistory  = 15 * time.Second
	maxHistories = 16
	// quickRecords is about how many can be read within firstWait.
	quickRecords = 50_000
)

// A reader follows the ledger while someone is looking.
type reader struct {
	conn   *nats.Conn
	ledger *streams.Ledger
	cancel context.CancelFunc
	done   chan struct{}

	index *audit.Index
	meter progress.Meter // of the first reading
	// recent stands in for the first page, while a large ledger is first read.
	recent   atomic.Pointer[[]audit.Overview]
	snapshot atomic.Pointer[snapshot]
	first    chan struct{} // closed once there is a snapshot

	dialing sync.Mutex
	issuer  *bus.Client // nil until one is needed

	mu        sync.Mutex
	histories map[string]*history
}

// A snapshot is what goes with the index. It never changes.
type snapshot struct {
	pending []audit.Request
	err     error // why it may be out of date
}

func startReader(ctx context.Context, dial func() (*nats.Conn, error)) (*reader, error) {
	conn, err := dial()
	if err != nil {
		return nil, err
	}
	r := &reader{conn: conn, done: make(chan struct{}), first: make(chan struct{}), histories: map[string]*history{}}
	js, err := jetstream.New(conn)
	if err == nil {
		r.ledger, err = streams.Open(ctx, js)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	r.index = audit.NewIndex(r.ledger)
	ctx, r.cancel = context.WithCancel(context.WithoutCancel(ctx))
	go r.follow(ctx)
	return r, nil
}

func (r *reader) stop() {
	r.cancel()
	r.conn.Close()
	<-r.done
	r.dialing.Lock()
	defer r.dialing.Unlock()
	if r.issuer != nil {
		r.issuer.Close()
	}
}

func (r *reader) follow(ctx context.Context) {
	defer close(r.done)
	r.preview(ctx)
	index, queue := r.index, audit.NewQueue(r.ledger)
	var latest snapshot
	var version uint64
	for {
		start := time.Now()
		latest.err = index.Update(ctx, &r.meter)
		if latest.err == nil && index.Version() != version {
			if latest.err = queue.Update(ctx, index); latest.err == nil {
				version, latest.pending = index.Version(), queue.Pending()
			}
		}
		if r.snapshot.Swap(new(latest)) == nil {
			close(r.first)
		}
		r.forget()
		select {
		case <-ctx.Done():
			return
		case <-time.After(min(max(10*time.Since(start), shortestRest), longestRest)):
		}
	}
}

// preview finds the latest sessions of a ledger that takes seconds to read.
func (r *reader) preview(ctx context.Context) {
	lengths, err := r.ledger.Lengths(ctx)
	var total uint64
	for _, length := range lengths {
		total += length
	}
	if err == nil && total > quickRecords {
		if recent, err := audit.Recent(ctx, r.ledger, lengths, sessionsPerPage); err == nil { // or else the page waits for the index
			r.recent.Store(&recent)
		}
	}
}

// current returns nil while the ledger is being read for the first time.
func (r *reader) current() (*snapshot, error) {
	select {
	case <-r.first:
		s := r.snapshot.Load()
		return s, s.err
	case <-time.After(firstWait):
		return nil, nil
	}
}

// history returns the cache of one session, which may be empty.
func (r *reader) history(id string) *history {
	r.mu.Lock()
	defer r.mu.Unlock()
	h := r.histories[id]
	if h == nil {
		if h = new(history); len(r.histories) == maxHistories {
			clear(r.histories)
		}
		r.histories[id] = h
	}
	h.asked = time.Now()
	return h
}

func (r *reader) forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.histories, func(id string, h *history) bool { return time.Since(h.asked) > keepHistory || r.index.Removed(id) })
}
