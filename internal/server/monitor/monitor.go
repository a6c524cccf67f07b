// Package monitor answers pending requests. It is the shell around the
// projection: it takes requests off the bus, stores what each decision says to
// store, and replies.
//
// Safety rests on the ledger alone. An answer is sent only after its record
// has won a compare-and-set or, if it has no chained record, after the
// ledger's leader has confirmed the tail that it was decided on. Leases merely
// keep monitors from doing each other's work.
package monitor

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// Config is what a monitor runs on.
type Config struct {
	JetStream jetstream.JetStream
	Ledger    *streams.Ledger
	Log       *slog.Logger
	// Idle is how long an unused session stays in memory. The default is a minute.
	Idle time.Duration
	// Quota bounds the bytes that one controller has had stored lately. If 0, only
	// the store's free room does.
	Quota int64
	// Signer may be nil.
	Signer *checkpoint.Signer
	// Secret is known only to monitors. Without one there are no snapshots.
	Secret []byte
	// Check finds more reasons for [streams.ErrUnsafe] than the ledger's own. It may be nil.
	Check func(context.Context) error
	// WriteError reports that the server's disk has failed it. It may be nil,
	// and must be quick.
	WriteError func() error
	// Watched reports whether anyone subscribes to a subject, so that notices
	// for nobody need not be made. It may be nil, and must be quick.
	Watched func(subject string) bool
	// Observe is told of each answered request. It may be nil, and must be quick.
	Observe func(Answered)
}

// Answered describes one answered request, for metrics.
type Answered struct {
	// Op is empty for a request that was turned away before it was decoded.
	Op string
	// Error is the reply's error code, if it has one.
	Error string
	// Record is what was stored, or nil.
	Record *record.Record
	// Took runs from leaving the pending stream to the reply.
	Took time.Duration
}

// Stats is a monitor's present state.
type Stats struct {
	Partitions int // owned
	Sessions   int // in memory
	Queued     int // requests taken off the bus and not yet answered
	Pending    int // requests still on the bus, for all monitors
	Store      Store
	// Fault is why the monitor cannot decide at present, or nil.
	Fault error
}

// A Monitor decides the requests of the partitions that it owns.
type Monitor struct {
	Config
	id       string
	policies projection.Policies
	sessions sessions
	owner    owner
	room     room
	saver    saver
	held     heldCalls
	failures throttle

	unsafe atomic.Pointer[error] // set while the ledger fails its check

	stop       context.CancelFunc
	background sync.WaitGroup
}

// Start returns once the monitor is taking requests.
func Start(ctx context.Context, config Config) (*Monitor, error) {
	config.Idle = cmp.Or(config.Idle, time.Minute)
	m := &Monitor{Config: config, id: strings.ToLower(rand.Text()[:10])}
	m.sessions.init(m.serve)
	m.owner = owner{monitor: m, consumers: map[int]*consumer{}}
	m.room = room{monitor: m, meters: map[string]*written{}, doubt: true}
	m.saver.monitor = m
	m.room.refresh(ctx)
	if err := m.owner.start(ctx); err != nil {
		return nil, err
	}
	ctx, m.stop = context.WithCancel(context.WithoutCancel(ctx))
	m.every(ctx, renewEvery, m.owner.reconcile)
	m.every(ctx, min(config.Idle, 5*time.Second), func(context.Context) { m.sessions.evict(config.Idle) })
	m.every(ctx, time.Minute, func(context.Context) { m.held.expire(time.Now()) })
	m.every(ctx, saveEvery, func(ctx context.Context) { m.saver.round(ctx, false) })
	if config.Ledger.Layout().Replicas > 1 {
		m.every(ctx, renewEvery, m.watchPending())
	}
	perStream := time.Duration(config.Ledger.Layout().Streams) * 15 * time.Millisecond // both ask about each
	m.every(ctx, max(2*time.Second, perStream), m.checkLedger)
	m.every(ctx, max(time.Second, perStream), m.room.poll)
	return m, nil
}

func (m *Monitor) every(ctx context.Context, interval time.Duration, task func(context.Context)) {
	m.background.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
				task(ctx)
			}
		}
	})
}

// ID returns the name under which the monitor holds its lease.
func (m *Monitor) ID() string { return m.id }

// Stats returns the monitor's present state. It asks the server for the
// length of the pending stream.
func (m *Monitor) Stats(ctx context.Context) Stats {
	store, full := m.room.state("")
	stats := Stats{Partitions: int(m.owner.owned.Load()), Store: store, Fault: cmp.Or(m.ledgerFault(), load(&m.owner.fault), full)}
	stats.Sessions, stats.Queued = m.sessions.count()
	if stream, err := m.JetStream.Stream(ctx, pendingStream); err == nil {
		stats.Pending = int(stream.CachedInfo().State.Msgs)
	}
	return stats
}

// ledgerFault returns why nothing that the ledger says can be trusted, or nil.
func (m *Monitor) ledgerFault() error {
	if m.WriteError != nil {
		if err := m.WriteError(); err != nil {
			return fmt.Errorf("%w until racmon restarts: %w", streams.ErrNotStored, err)
		}
	}
	return load(&m.unsafe)
}

func load(fault *atomic.Pointer[error]) error {
	if err := fault.Load(); err != nil {
		return *err
	}
	return nil
}

// A throttle lets a few lines a second into the log, so that a controller whose
// every request fails cannot fill the disk with that.
type throttle struct {
	mu     sync.Mutex
	second int64
	lines  int
}

func (t *throttle) allow() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now := time.Now().Unix(); now != t.second {
		t.second, t.lines = now, 0
	}
	t.lines++
	return t.lines <= 3
}

// Drain gives up the monitor's partitions, and answers the requests that it has
// taken, and saves its long sessions. It stops when ctx ends.
func (m *Monitor) Drain(ctx context.Context) error {
	m.stop()
	m.background.Wait()
	m.owner.leave(ctx)
	err := m.sessions.wait(ctx)
	m.saver.round(ctx, true)
	return err
}
