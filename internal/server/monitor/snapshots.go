package monitor

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"sync"
	"time"

	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// A snapshot spares a monitor the reading of a long session. It is only a cache:
// whatever is wrong with one, the chain is read instead.
const (
	// snapshotFormat tells apart the snapshots of builds that have no version.
	snapshotFormat = 1
	saveEvery      = 5 * time.Second
	// leastUnsaved is the number of records that are worth a snapshot.
	leastUnsaved = 256
	// seekSnapshotAt is the position at which a session that is being read shows
	// that it is not a short one.
	seekSnapshotAt = 16
)

// sealing returns the cipher of a session's snapshots. Its key needs the monitors'
// secret, so nobody else can forge one, and the session's first record, so one
// that outlives an erasure cannot be read.
func (m *Monitor) sealing(opening []byte) (cipher.AEAD, error) {
	key := hmac.New(sha256.New, m.Secret)
	key.Write(fmt.Appendf(nil, "racmon snapshot %d\n%s\n%s\n", snapshotFormat, version.String(), m.Ledger.ID()))
	key.Write(opening)
	block, err := aes.NewCipher(key.Sum(nil))
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// skipToTail brings the view to the ledger's tail by way of a snapshot, or
// changes nothing.
func (t *task) skipToTail(ctx context.Context, opening []byte) (skipped bool) {
	if t.Secret == nil {
		return false
	}
	tail := make(chan streams.Entry, 1)
	go func(id string) { // meanwhile, since the server must load a file for each
		entry, _ := t.Ledger.Tail(ctx, id) // the zero Entry matches no snapshot
		tail <- entry
	}(t.session.id)
	view := *t.view
	sequence, err := t.restore(ctx, &view, opening)
	if err != nil {
		t.Log.Debug("reading a session without a snapshot", "session", t.session.id, "cause", err)
		return false
	}
	saved := view.Head()
	// Either the next record links to the snapshot's head, or that is the tail.
	for entry, err := range t.Ledger.Session(ctx, t.session.id, sequence) {
		if err != nil {
			return false
		}
		if _, err := view.Apply(entry.Stored); err != nil {
			return false
		}
		sequence = entry.Sequence
	}
	if view.Head() == saved {
		last := <-tail
		if r, err := record.Unseal(last.Stored); err != nil || r.Head() != saved || last.Sequence != sequence {
			return false
		}
	}
	t.Log.Info("took a session from its snapshot", "session", t.session.id, "position", saved.Position)
	t.view, t.sequence, t.saved = &view, sequence, saved.Position
	return true
}

// restore returns the sequence of the view's new head.
func (t *task) restore(ctx context.Context, view *projection.Session, opening []byte) (sequence uint64, err error) {
	sealed, err := t.Ledger.Snapshot(ctx, t.session.id)
	if err != nil {
		return 0, err
	}
	aead, err := t.sealing(opening)
	if err != nil {
		return 0, err
	}
	plain, err := aead.Open(sealed[:0], nil, sealed, nil)
	if err != nil {
		return 0, err
	}
	snapshot := plain[:len(plain)-8]
	return binary.BigEndian.Uint64(plain[len(snapshot):]), view.Restore(snapshot)
}

// A saver takes snapshots, one at a time.
type saver struct {
	monitor *Monitor
	unsaved sync.Map // the ids of the sessions that are worth one
}

// unsaved counts the records that a snapshot would add. It leaves out what is
// little beside the session, which keeps the writing in proportion to the records.
func (s *session) unsaved() int {
	if s.view == nil || s.view.State() != projection.Open {
		return 0
	}
	if position := s.view.Head().Position; position-s.saved >= max(leastUnsaved, position/64) {
		return position - s.saved
	}
	return 0
}

// consider is called by a session's worker, after a request.
func (v *saver) consider(s *session) {
	if s.considered == 0 && s.unsaved() > 0 && v.monitor.Secret != nil {
		s.considered = s.view.Head().Position
		v.unsaved.Store(s.id, nil)
	}
}

// round saves the sessions that have paused or have doubled, or all.
func (v *saver) round(ctx context.Context, all bool) {
	for key := range v.unsaved.Range {
		id := key.(string)
		var snapshot []byte
		var err error
		if ctx.Err() != nil {
			return
		}
		v.monitor.sessions.visit(id, func(s *session) {
			unsaved := s.unsaved()
			if unsaved > 0 {
				position := s.view.Head().Position
				if !all && position != s.considered && unsaved < s.saved {
					s.considered = position
					return
				}
				snapshot, err = s.view.Snapshot()
				snapshot, s.saved = binary.BigEndian.AppendUint64(snapshot, s.sequence), position
			}
			s.considered = 0
			v.unsaved.Delete(id)
		})
		if err == nil && snapshot != nil {
			err = v.save(ctx, id, snapshot)
		}
		if err != nil && ctx.Err() == nil && v.monitor.failures.allow() {
			v.monitor.Log.Warn("a long session has no new snapshot, so it will be slower to load", "session", id, "cause", err)
		}
	}
}

func (v *saver) save(ctx context.Context, id string, snapshot []byte) error {
	m := v.monitor
	if !m.room.spare(int64(len(snapshot))) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	opening, err := m.Ledger.First(ctx, id)
	if err != nil {
		return err
	}
	aead, err := m.sealing(opening.Stored)
	if err != nil {
		return err
	}
	return m.Ledger.SaveSnapshot(ctx, id, aead.Seal(nil, nil, snapshot, nil))
}
