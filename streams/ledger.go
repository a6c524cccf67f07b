// Package streams keeps the ledger in JetStream: it creates the streams,
// checks that they cannot lose records, appends to them and reads them.
//
// A read is whole, or it yields an error. It proves that by itself, since the
// server steps over what it cannot load, and asks other replicas before it
// reports damage.
package streams

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"sync/atomic"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	acceptedStream = "RAC_ACCEPTED"
	rejectedStream = "RAC_REJECTED"
)

var (
	// ErrNoLedger means that the server has no trace of a ledger.
	ErrNoLedger = errors.New("the server has no ledger")
	// ErrUnsafe means that a part of the ledger is gone, or could lose records.
	ErrUnsafe = errors.New("the ledger is not safe to use")
	// ErrLayout means that a layout cannot be had.
	ErrLayout = errors.New("the layout is not possible")
)

// A Layout is what is fixed when a ledger is created.
type Layout struct {
	// Partitions is the number of units of work that monitors share: 1 to 256.
	Partitions int
	// Streams is the number of accepted streams that the partitions are dealt
	// to: 1 to Partitions.
	Streams  int
	Replicas int
}

func (l Layout) check() error {
	if l.Partitions < 1 || l.Partitions > 256 || l.Streams < 1 || l.Streams > l.Partitions || l.Replicas < 1 || l.Replicas > 5 {
		return fmt.Errorf("%w: a ledger has 1 to 256 partitions, no more streams than partitions, and 1 to 5 replicas, not %d, %d and %d",
			ErrLayout, l.Partitions, l.Streams, l.Replicas)
	}
	return nil
}

// Stream returns the index of the accepted stream that holds a session. Its
// partition is the one that the NATS server's partition function gives.
func (l Layout) Stream(session string) int {
	h := fnv.New32a()
	_, _ = h.Write([]byte(session)) // a hash never fails
	return int(h.Sum32()%uint32(l.Partitions)) % l.Streams
}

// A Ledger is the accepted and rejected streams. It is safe for concurrent use.
type Ledger struct {
	api
	id       string
	layout   Layout
	accepted []*lane
	rejected *lane

	writer        atomic.Bool // it may publish, so it helps a rewrite along
	grouping      bool
	limit         int64
	acceptedHoles []uint64
}

func newLedger(js jetstream.JetStream) *Ledger {
	l := &Ledger{api: api{js: js}}
	l.accepted, l.rejected = []*lane{l.newLane(0)}, l.newLane(-1)
	return l
}

// ID tells this ledger from any other that has had the same stream names.
func (l *Ledger) ID() string { return l.id }

// Layout returns the ledger's layout.
func (l *Ledger) Layout() Layout { return l.layout }

func (l *Ledger) laneOf(session string) *lane { return l.accepted[l.layout.Stream(session)] }

func (l *Ledger) checkStream(stream int) error {
	if stream < 0 || stream >= len(l.accepted) {
		return fmt.Errorf("the ledger has no stream %d", stream)
	}
	return nil
}

func (l *Ledger) lanes() []*lane { return append(slices.Clip(l.accepted), l.rejected) }

// Open finds an existing ledger. It needs only the right to read.
func Open(ctx context.Context, js jetstream.JetStream) (*Ledger, error) {
	l := newLedger(js)
	if err := l.checkVersion(); err != nil {
		return nil, err
	}
	open := func() error { return l.open(ctx) }
	if l.clustered() {
		open = func() error { return l.patiently(ctx, func() error { return l.open(ctx) }) }
	}
	if err := open(); err != nil {
		return nil, err
	}
	return l, nil
}

func (l *Ledger) open(ctx context.Context) error {
	_, state, err := l.accepted[0].state(ctx, query{})
	if errors.Is(err, ErrVanished) {
		return l.explainAbsence(ctx)
	} else if err != nil {
		return err
	}
	config := state.Config
	l.id, l.layout = ledgerOf(config), layoutOf(config)
	if l.layout.check() != nil || l.id == "" {
		return fmt.Errorf("%w: %s lacks racmon's metadata, so racmon did not create it", ErrUnsafe, config.Name)
	}
	if config.Metadata[replicasKey] == "" && l.clustered() { // of the first release: its other streams tell
		if sibling, err := l.info(ctx, checkpointStream, query{}); err == nil {
			l.layout.Replicas = max(l.layout.Replicas, sibling.Config.Replicas)
		} else if !missing(err) {
			return err
		}
	}
	for i := 1; i < l.layout.Streams; i++ {
		l.accepted = append(l.accepted, l.newLane(i))
	}
	return nil
}

// explainAbsence tells a ledger that has lost its first stream from none. The
// other streams are created after that one, so any of them is a witness.
func (l *Ledger) explainAbsence(ctx context.Context) error {
	names, err := l.names(ctx)
	if err != nil {
		return err
	}
	if _, err := l.accepted[0].find(ctx); !errors.Is(err, ErrVanished) {
		if err != nil {
			return err
		}
		return l.open(ctx) // another monitor has just created it
	}
	for _, name := range names {
		if name == acceptedStream || name == checkpointStream || len(l.rejected.numbers([]string{name})) > 0 {
			return fmt.Errorf("%w: %s %w, though %s is there", ErrUnsafe, acceptedStream, ErrVanished, name)
		}
	}
	return ErrNoLedger
}
