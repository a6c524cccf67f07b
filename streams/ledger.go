// Package streams keeps the ledger in JetStream: it creates the streams,
// checks that they cannot lose records, appends to them and reads them.
package streams

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/fnv"
	"strconv"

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
	js     jetstream.JetStream
	id     string
	layout Layout
	groups []group // by stream; nil without group commit
}

// ID tells this ledger from any other that has had the same stream names.
func (l *Ledger) ID() string { return l.id }

// Layout returns the ledger's layout.
func (l *Ledger) Layout() Layout { return l.layout }

// Open finds an existing ledger. It needs only the right to read.
func Open(ctx context.Context, js jetstream.JetStream) (*Ledger, error) {
	// The rejected stream is created last, so if it was there before we looked
	// for the accepted stream, that was there too.
	_, witness := js.Stream(ctx, rejectedStream)
	if witness != nil && !errors.Is(witness, jetstream.ErrStreamNotFound) {
		return nil, fmt.Errorf("looking for %s: %w", rejectedStream, witness)
	}
	stream, err := js.Stream(ctx, acceptedStream)
	switch missing := errors.Is(err, jetstream.ErrStreamNotFound); {
	case missing && witness == nil:
		return nil, fmt.Errorf("%w: %s has vanished, though %s is there", ErrUnsafe, acceptedStream, rejectedStream)
	case missing:
		return nil, ErrNoLedger
	case err != nil:
		return nil, fmt.Errorf("looking for %s: %w", acceptedStream, err)
	}
	config := stream.CachedInfo().Config
	l := &Ledger{js: js, id: config.Metadata[idKey], layout: Layout{Replicas: config.Replicas}}
	l.layout.Partitions, _ = strconv.Atoi(config.Metadata[partitionsKey]) // check refuses zero
	l.layout.Streams, _ = strconv.Atoi(config.Metadata[streamsKey])
	if l.layout.check() != nil || l.id == "" {
		return nil, fmt.Errorf("%w: %s lacks racmon's metadata, so racmon did not create it", ErrUnsafe, acceptedStream)
	}
	return l, nil
}

// Create makes a ledger. Where several monitors do so at once, they all get
// the one that was first.
func Create(ctx context.Context, js jetstream.JetStream, layout Layout) (*Ledger, error) {
	if err := layout.check(); err != nil {
		return nil, err
	}
	for i := layout.Streams - 1; i >= 0; i-- { // the first stream says that the others exist
		config := acceptedConfig(i, layout.Replicas)
		if i == 0 {
			config.Metadata = map[string]string{
				idKey:         rand.Text(),
				partitionsKey: strconv.Itoa(layout.Partitions),
				streamsKey:    strconv.Itoa(layout.Streams),
			}
		}
		if err := create(ctx, js, config); err != nil {
			return nil, err
		}
	}
	l, err := Open(ctx, js)
	if err != nil {
		return nil, err
	}
	return l, l.Prepare(ctx)
}

// Prepare readies a ledger for writing. It runs [Ledger.Check], and creates
// the streams of blocks and of checkpoints if they are missing, since they
// hold no authority.
func (l *Ledger) Prepare(ctx context.Context) error {
	if err := l.Check(ctx); err != nil {
		return err
	}
	return errors.Join(create(ctx, l.js, checkpointConfig(l.layout.Replicas)), create(ctx, l.js, rejectedConfig(l.layout.Replicas)))
}

// create leaves a stream that exists as it is.
func create(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) error {
	if _, err := js.CreateStream(ctx, config); err != nil && !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return fmt.Errorf("creating %s: %w", config.Name, err)
	}
	return nil
}
