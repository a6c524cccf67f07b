package monitor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams"
)

// The streams in this file are kept in memory. They hold no authority, and are
// created again whenever a server's restart has lost them.
const (
	pendingStream = "RAC_PENDING"
	leaseStream   = "RAC_LEASES"

	partitionPrefix = "rac.partition."
	leasePrefix     = "rac.lease."

	leastBytes = 64 << 10
)

func pendingConfig(layout streams.Layout) jetstream.StreamConfig {
	published := wire.Sender{Role: "*", Name: "*"}.PendingSubject("*")
	return jetstream.StreamConfig{
		Name:        pendingStream,
		Description: "racmon: requests that await a monitor",
		Subjects:    []string{published},
		SubjectTransform: &jetstream.SubjectTransformConfig{
			Source:      published,
			Destination: fmt.Sprintf("%s{{partition(%d,3)}}.{{wildcard(1)}}.{{wildcard(2)}}.{{wildcard(3)}}", partitionPrefix, layout.Partitions),
		},
		Storage:           jetstream.MemoryStorage,
		Retention:         jetstream.WorkQueuePolicy,
		Replicas:          layout.Replicas,
		MaxAge:            time.Minute,
		MaxBytes:          256 << 20,
		MaxMsgsPerSubject: 1024,
		Duplicates:        100 * time.Millisecond, // the least: nothing here relies on message ids
	}
}

func consumerConfig(partition int) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Durable:       "partition-" + strconv.Itoa(partition),
		FilterSubject: partitionPrefix + strconv.Itoa(partition) + ".>",
		AckWait:       2 * time.Second,
		MaxDeliver:    3,
		MaxAckPending: 4096,
		MemoryStorage: true,
	}
}

// parsePending reads the subject under which a request was stored.
func parsePending(subject string) (from wire.Sender, session string, ok bool) {
	_, rest, _ := strings.Cut(strings.TrimPrefix(subject, partitionPrefix), ".")
	role, rest, _ := strings.Cut(rest, ".")
	name, session, _ := strings.Cut(rest, ".")
	from = wire.Sender{Role: wire.Role(role), Name: name}
	return from, session, slices.Contains([]wire.Role{wire.Controller, wire.Issuer, wire.Operator}, from.Role) && ident.Valid(name) && ident.Valid(session)
}

func leaseConfig(layout streams.Layout) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:              leaseStream,
		Description:       "racmon: the monitors that are alive",
		Subjects:          []string{leasePrefix + "*"},
		Storage:           jetstream.MemoryStorage,
		Replicas:          layout.Replicas,
		MaxAge:            leaseTTL,
		MaxMsgsPerSubject: 1,
		MaxBytes:          leastBytes,
	}
}

// Error codes of the server that the client library has no names for.
const (
	codeNoPeers          jetstream.ErrorCode = 10005
	codeTooManyConsumers jetstream.ErrorCode = 10026
	codeTooManyStreams   jetstream.ErrorCode = 10027
	codeNoMemory         jetstream.ErrorCode = 10028
	codeNoTier           jetstream.ErrorCode = 10120
	codeTooManyUnacked   jetstream.ErrorCode = 10121
	codeStreamTooLarge   jetstream.ErrorCode = 10122
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, refusal.ErrorCode)
}

func lacksMemory(err error) bool {
	return hasCode(err, codeNoMemory, codeStreamTooLarge) || hasCode(err, codeNoPeers) && strings.Contains(err.Error(), "insufficient")
}

func overLimit(err error) bool {
	return lacksMemory(err) || hasCode(err, codeTooManyConsumers, codeTooManyStreams)
}

// ensure returns a volatile stream, which it creates if need be, as large as the
// account allows.
func ensure(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		for stream, err = js.CreateStream(ctx, config); lacksMemory(err) && config.MaxBytes > leastBytes; {
			config.MaxBytes /= 2
			stream, err = js.CreateStream(ctx, config)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("preparing %s: %w", config.Name, err)
	}
	return stream, nil
}

// checkLedger stops all decisions while the ledger is unsafe.
func (m *Monitor) checkLedger(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	err := m.Ledger.Check(ctx)
	if err == nil && m.Check != nil {
		err = m.Check(ctx)
	}
	switch {
	case errors.Is(err, streams.ErrUnsafe):
		if m.unsafe.Swap(&err) == nil {
			m.Log.Error("blocking every call", "cause", err)
		}
	case err == nil && m.unsafe.Swap(nil) != nil:
		m.Log.Info("the ledger is safe again")
	case err != nil && ctx.Err() == nil && load(&m.owner.fault) == nil:
		m.Log.Warn("could not check the ledger", "cause", err)
	}
}
