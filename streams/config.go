package streams

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The metadata of the first accepted stream.
const (
	idKey         = "racmon.ledger"
	partitionsKey = "racmon.partitions"
	streamsKey    = "racmon.streams"
)

func acceptedName(stream int) string {
	if stream == 0 {
		return acceptedStream
	}
	return acceptedStream + "_" + strconv.Itoa(stream)
}

func acceptedSubject(stream int, session string) string {
	return "rac.accepted." + strconv.Itoa(stream) + "." + session
}

func acceptedConfig(stream, replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        acceptedName(stream),
		Description: "racmon: accepted steps, the only source of authority",
		Subjects:    []string{acceptedSubject(stream, "*")},
		Storage:     jetstream.FileStorage,
		Replicas:    replicas,
		Discard:     jetstream.DiscardNew,
		DenyDelete:  true,
		DenyPurge:   true,
		AllowDirect: true,

		AllowAtomicPublish: true,
	}
}

func rejectedConfig(replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        rejectedStream,
		Description: "racmon: blocked calls, as evidence",
		Subjects:    []string{rejectedSubject("*", "*", "*")},
		Storage:     jetstream.FileStorage,
		Replicas:    replicas,
		DenyDelete:  true,
		AllowDirect: true,
		Duplicates:  time.Minute,
	}
}

// Check reads back the settings of every accepted stream. It returns
// [ErrUnsafe] if one is missing, was replaced, or could lose or gain records.
func (l *Ledger) Check(ctx context.Context) error {
	for i := range l.layout.Streams {
		name := acceptedName(i)
		stream, err := l.js.Stream(ctx, name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			return fmt.Errorf("%w: %s has vanished", ErrUnsafe, name)
		} else if err != nil {
			return fmt.Errorf("reading the settings of %s: %w", name, err)
		}
		config := stream.CachedInfo().Config
		if i == 0 && config.Metadata[idKey] != l.id {
			return fmt.Errorf("%w: %s was replaced by another stream of that name", ErrUnsafe, name)
		}
		if faults := unsafeSettings(config, acceptedSubject(i, "*")); faults != nil {
			return fmt.Errorf("%w: %s has %s", ErrUnsafe, name, strings.Join(faults, ", "))
		}
	}
	return nil
}

func unsafeSettings(c jetstream.StreamConfig, subject string) (faults []string) {
	for _, setting := range []struct {
		unsafe bool
		name   string
	}{
		{c.Storage != jetstream.FileStorage, "memory storage"},
		{c.PersistMode != jetstream.DefaultPersistMode, "asynchronous persistence"},
		{c.Retention != jetstream.LimitsPolicy, "a retention policy other than limits"},
		{c.Discard != jetstream.DiscardNew, "discard old"},
		{c.MaxAge > 0, "max_age"},
		{c.MaxMsgsPerSubject > 0, "max_msgs_per_subject"},
		{!c.DenyDelete, "deletes allowed"},
		{!c.DenyPurge, "purges allowed"},
		{c.AllowRollup, "rollups allowed"},
		{c.AllowMsgTTL || c.SubjectDeleteMarkerTTL > 0, "message TTLs"},
		{c.AllowMsgSchedules, "message schedules"},
		{c.NoAck, "no acks"},
		{!c.AllowDirect, "no direct gets"},
		{c.Mirror != nil || len(c.Sources) > 0, "another stream as a source"},
		{c.SubjectTransform != nil || !slices.Equal(c.Subjects, []string{subject}), "subjects other than " + subject},
	} {
		if setting.unsafe {
			faults = append(faults, setting.name)
		}
	}
	return faults
}
