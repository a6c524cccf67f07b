package streams

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/mod/semver"
)

// The metadata of the accepted streams. Only the first has the id, and in a
// ledger of the first release only the first has any.
const (
	idKey         = "racmon.ledger"
	partitionsKey = "racmon.partitions"
	streamsKey    = "racmon.streams"
	replicasKey   = "racmon.replicas"
	// formerIDKey takes the place of idKey in a retired generation, so that a
	// release that knows of no others refuses it.
	formerIDKey = "racmon.was"
)

const (
	// leastServer is the first release of nats-server that has batched direct gets.
	leastServer = "v2.11"
	// maxRecordBytes is what a server takes in one message by default.
	maxRecordBytes = 1 << 20
)

func (a *api) checkVersion() error {
	version := a.js.Conn().ConnectedServerVersion()
	if release := semver.MajorMinor("v" + version); release != "" && semver.Compare(release, leastServer) < 0 {
		return fmt.Errorf("%w: nats-server %s is too old to read it; upgrade to %s or later", ErrUnsafe, version, leastServer[1:])
	}
	return nil
}

func acceptedName(stream int) string {
	if stream == 0 {
		return acceptedStream
	}
	return acceptedStream + "_" + strconv.Itoa(stream)
}

func ledgerOf(c jetstream.StreamConfig) string {
	return cmp.Or(c.Metadata[idKey], c.Metadata[formerIDKey])
}

func layoutOf(c jetstream.StreamConfig) Layout {
	field := func(key string) int { return int(number(c.Metadata[key])) }
	return Layout{Partitions: field(partitionsKey), Streams: field(streamsKey), Replicas: max(field(replicasKey), c.Replicas)}
}

// config returns a generation's settings, without a limit.
func (ln *lane) config(g *generation) jetstream.StreamConfig {
	c := jetstream.StreamConfig{
		Name:        g.name,
		Description: "racmon: accepted steps, the only source of authority",
		Subjects:    []string{ln.filter(g)},
		Storage:     jetstream.FileStorage,
		Replicas:    ln.layout.Replicas,
		Discard:     jetstream.DiscardNew,
		DenyDelete:  true,
		DenyPurge:   true,
		AllowDirect: true,
		Duplicates:  100 * time.Millisecond, // the least: a starting server reads back that much, for message ids
		Metadata: map[string]string{
			partitionsKey: strconv.Itoa(ln.layout.Partitions),
			streamsKey:    strconv.Itoa(ln.layout.Streams),
			replicasKey:   strconv.Itoa(ln.layout.Replicas),
		},

		AllowAtomicPublish: true,
	}
	if ln.index < 0 {
		c.Description, c.Discard, c.Duplicates = "racmon: blocked calls, as evidence", jetstream.DiscardOld, time.Minute
		c.DenyPurge = g.number > 0 // permissions keep monitors from purging the first
	}
	return c
}

// Check reads back the settings and the state of every accepted stream. It
// returns [ErrUnsafe] if one is missing, was replaced, has lost records, could
// lose or gain some, or cannot take every record.
func (l *Ledger) Check(ctx context.Context) error {
	if err := l.checkVersion(); err != nil {
		return err
	}
	var unsure error
	for _, ln := range l.accepted {
		err := ln.check(ctx)
		if errors.Is(err, ErrUnsafe) {
			return err
		}
		if unsure = cmp.Or(unsure, err); ctx.Err() != nil {
			break
		}
	}
	return unsure
}

func (ln *lane) check(ctx context.Context) error {
	g, state, err := ln.state(ctx, query{})
	if err != nil {
		return err
	}
	config, subject := state.Config, ln.filter(g)
	if ln.index == 0 && ledgerOf(config) != ln.id {
		return fmt.Errorf("%w: %s was replaced by another stream of that name", ErrUnsafe, g.name)
	}
	if retired(state) {
		subject = g.end
	}
	replicas := cmp.Or(int(number(config.Metadata[replicasKey])), ln.layout.Replicas)
	if faults := unsafeSettings(config, subject, replicas); faults != nil {
		return fmt.Errorf("%w: %s has %s", ErrUnsafe, g.name, strings.Join(faults, ", "))
	}
	hole, err := ln.lastHole(ctx, g, state)
	if hole > 0 {
		return fmt.Errorf("%w: %s has lost %d of its records", ErrUnsafe, g.name, state.State.LastSeq-state.State.Msgs)
	}
	return err
}

func unsafeSettings(c jetstream.StreamConfig, subject string, replicas int) (faults []string) {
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
		{c.Sealed, "been sealed"},
		{c.Replicas < replicas, fmt.Sprintf("fewer replicas than the ledger's %d", replicas)},
		{c.MaxMsgSize > 0 && c.MaxMsgSize < maxRecordBytes, "a max_msg_size below 1 MiB"},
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
