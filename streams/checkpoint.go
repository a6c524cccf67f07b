package streams

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	checkpointStream  = "RAC_CHECKPOINTS"
	checkpointSubject = "rac.checkpoint"
)

func checkpointConfig(replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        checkpointStream,
		Description: "racmon: signed checkpoints of the ledger",
		Subjects:    []string{checkpointSubject},
		Storage:     jetstream.FileStorage,
		Replicas:    replicas,
		MaxMsgs:     10_000,
		DenyDelete:  true,
	}
}

// StoreCheckpoint keeps a signed note. The latest 10,000 are kept.
func (l *Ledger) StoreCheckpoint(ctx context.Context, note []byte) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := l.publish(ctx, &nats.Msg{Subject: checkpointSubject, Data: note})
	return err
}

// Checkpoint returns the latest signed note, unverified, or nil.
func (l *Ledger) Checkpoint(ctx context.Context) ([]byte, error) {
	entry, err := l.last(ctx, checkpointStream, checkpointSubject)
	return entry.Stored, err
}
