package streams

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/racmon/racmon/internal/base/ident"
)

// A snapshot is stored in parts, each of which starts with their number. They
// have a stream of their own, where the newest push out nothing but the oldest.
const (
	snapshotStream   = "RAC_SNAPSHOTS"
	snapshotPrefix   = "rac.snapshot."
	snapshotPart     = 256 << 10
	maxSnapshotParts = 255
)

func snapshotSubject(session string, part int) string {
	return snapshotPrefix + session + "." + strconv.Itoa(part)
}

// SaveSnapshot keeps bytes for a session, in place of the last. They may be
// dropped at any time.
func (l *Ledger) SaveSnapshot(ctx context.Context, session string, snapshot []byte) error {
	if err := ident.Check("session id", session); err != nil {
		return err
	}
	parts := (len(snapshot) + snapshotPart - 1) / snapshotPart
	if parts > maxSnapshotParts {
		return fmt.Errorf("the snapshot has %d bytes, and the limit is %d", len(snapshot), maxSnapshotParts*snapshotPart)
	}
	if err := l.prepareSnapshots(ctx); err != nil {
		return err
	}
	for i := range parts {
		part := snapshot[i*snapshotPart : min((i+1)*snapshotPart, len(snapshot))]
		if _, err := l.publish(ctx, &nats.Msg{Subject: snapshotSubject(session, i), Data: append([]byte{byte(parts)}, part...)}); err != nil {
			return err
		}
	}
	return nil
}

func (l *Ledger) prepareSnapshots(ctx context.Context) error {
	allowance, err := l.allowance(ctx)
	if err != nil {
		return err
	}
	return l.create(ctx, jetstream.StreamConfig{
		Name:              snapshotStream,
		Description:       "racmon: what spares a monitor the reading of a long session",
		Subjects:          []string{snapshotPrefix + ">"},
		Storage:           jetstream.FileStorage,
		Replicas:          l.layout.Replicas,
		MaxMsgsPerSubject: 1,
		MaxBytes:          allowance.share(32, 512<<20),
		MaxAge:            30 * 24 * time.Hour,
		AllowDirect:       true,
	})
}

// Snapshot returns what some replica has of a session's, or an error. The bytes
// may be old, or a mixture of several, so the caller must authenticate them.
func (l *Ledger) Snapshot(ctx context.Context, session string) ([]byte, error) {
	if err := ident.Check("session id", session); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout/2)
	defer cancel()
	count, first, err := l.snapshotPart(ctx, session, 0)
	if err != nil {
		return nil, err
	}
	parts := make([][]byte, count)
	parts[0] = first
	var fetching errgroup.Group
	fetching.SetLimit(8)
	for i := 1; i < count; i++ {
		fetching.Go(func() (err error) {
			_, parts[i], err = l.snapshotPart(ctx, session, i)
			return err
		})
	}
	if err := fetching.Wait(); err != nil {
		return nil, err
	}
	return bytes.Join(parts, nil), nil
}

func (l *Ledger) snapshotPart(ctx context.Context, session string, i int) (parts int, part []byte, err error) {
	reply, err := l.js.Conn().RequestWithContext(ctx, l.subject("DIRECT.GET."+snapshotStream), query{Last: snapshotSubject(session, i)}.encode())
	if err != nil {
		return 0, nil, err
	}
	if len(reply.Data) == 0 || reply.Data[0] == 0 {
		return 0, nil, errors.New("the session has no whole snapshot")
	}
	return int(reply.Data[0]), reply.Data[1:], nil
}
