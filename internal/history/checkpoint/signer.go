package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/streams"
)

// A Signer signs checkpoints of one ledger. It reads only what has been added
// since the last one, so history that was changed beneath a checkpoint fails
// every later checkpoint too. It is safe for concurrent use.
type Signer struct {
	// Signed is told of each checkpoint. It may be nil, or set before the first.
	Signed func(note string)

	ledger *streams.Ledger
	key    *Key
	// acceptLoss lets its first checkpoint start again from what is there. It is
	// lenient while it does so.
	acceptLoss, lenient bool

	turn  chan struct{} // a lock that a context can give up on
	state Checkpoint
	// earlier is a checkpoint that it cannot go on from, since it has another
	// version or key. It reads the whole ledger then, which must agree with that.
	earlier *Comparison
	signed  time.Time
	rebuilt bool // the cached nodes
}

// NewSigner returns a signer. With acceptLoss it signs what is there although
// records are gone, and its checkpoints then say so.
func NewSigner(ledger *streams.Ledger, key *Key, acceptLoss bool) *Signer {
	s := &Signer{ledger: ledger, key: key, acceptLoss: acceptLoss, turn: make(chan struct{}, 1)}
	s.startOver(time.Time{})
	return s
}

func (s *Signer) startOver(loss time.Time) {
	layout := s.ledger.Layout()
	s.state = Checkpoint{Version: 2, Ledger: s.ledger.ID(), Partitions: layout.Partitions, Streams: make([]Prefix, layout.Streams), Loss: loss}
	s.earlier = nil
}

func (s *Signer) lock(ctx context.Context) (unlock func(), err error) {
	select {
	case s.turn <- struct{}{}:
		return func() { <-s.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Sign signs all that the ledger has now, stores the note and returns it.
func (s *Signer) Sign(ctx context.Context) (string, error) { return s.SignEvery(ctx, 0) }

// SignEvery is Sign for a caller that ticks at this interval. It returns no note
// if the ledger has not grown, or another monitor has signed lately.
func (s *Signer) SignEvery(ctx context.Context, interval time.Duration) (string, error) {
	unlock, err := s.lock(ctx)
	if err != nil {
		return "", err
	}
	defer unlock()
	return s.sign(ctx, interval)
}

func (s *Signer) sign(ctx context.Context, interval time.Duration) (string, error) {
	latest, _, err := s.resume(ctx)
	if err != nil || interval > 0 && time.Since(latest.Time) < interval/2 {
		return "", err
	}
	s.state.Time = time.Now()
	err = s.extend(ctx)
	if _, lost := errors.AsType[*streams.LostError](err); s.acceptLoss && (lost || errors.Is(err, streams.ErrUnsafe)) {
		loss := s.state.Time.Truncate(time.Second)
		if !loss.After(s.state.Loss) {
			loss = s.state.Loss.Add(time.Second)
		}
		s.startOver(loss)
		s.state.Time, s.acceptLoss, s.lenient = time.Now(), false, true
		err = s.extend(ctx)
	}
	if err != nil {
		return "", err
	}
	s.acceptLoss, s.lenient = false, false
	if interval > 0 && s.state.Records() == latest.Records() && s.state.Loss.Equal(latest.Loss) {
		return "", nil
	}
	s.state.handovers, s.signed = s.key.handovers, time.Now()
	signed, err := s.key.sign(s.state.text())
	if err != nil {
		return "", err
	}
	if err := s.ledger.StoreCheckpoint(ctx, signed); err != nil && (interval > 0 || !errors.Is(err, streams.ErrFull)) {
		return "", err // whoever asks for one still gets it from a full store
	}
	if s.Signed != nil {
		s.Signed(string(signed))
	}
	return string(signed), nil
}

// resume catches up with the stored checkpoint. It returns that and its note if
// this key or a later one signed it, and else an empty one.
func (s *Signer) resume(ctx context.Context) (*Checkpoint, []byte, error) {
	note, err := s.ledger.Checkpoint(ctx)
	if err != nil && !errors.Is(err, streams.ErrUnsafe) { // one that cannot be read is replaced
		return nil, nil, err
	}
	latest, _ := Read(note)
	if latest == nil || latest.Ledger != s.state.Ledger || latest.Layout() != s.state.Layout() {
		return new(Checkpoint), nil, nil
	}
	// Not a key before this one: it may have been retired because it was stolen.
	if latest.Version == 1 || !(&Keyring{[]string{s.key.public}}).Signed(note) {
		if s.state.Records() == 0 && s.state.Loss.IsZero() {
			s.earlier, s.state.Loss = latest.Compare(nil), latest.Loss
		}
		return new(Checkpoint), nil, nil
	}
	if latest.Loss.After(s.state.Loss) || latest.Loss.Equal(s.state.Loss) && latest.Records() > s.state.Records() {
		s.state, s.earlier = *latest, nil
		s.state.Streams, s.state.Removals = slices.Clone(latest.Streams), slices.Clone(latest.Removals)
		for i := range s.state.Streams {
			s.state.Streams[i].Tree = latest.Streams[i].clone()
		}
	}
	return latest, note, nil
}

// extend adds what follows the last entries signed, once it has seen that those
// are still there. After an error it goes on where it was.
func (s *Signer) extend(ctx context.Context) error {
	if err := s.state.Reached(ctx, s.ledger); err != nil {
		return err
	}
	for stream := range s.state.Streams {
		p, caching := &s.state.Streams[stream], true
		cache := func(level int, n int64, hash tlog.Hash) {
			if level >= tileLevel && caching {
				caching = s.ledger.Cache(ctx, nodeKey(stream, level, n), hash[:]) == nil // a proof can do without
			}
		}
		for entry, err := range entries(ctx, s.ledger, stream, p.Sequence, math.MaxUint64, s.lenient || s.earlier != nil && !s.state.Loss.IsZero()) {
			if err != nil {
				return err
			}
			p.Last, p.Sequence = HashOf(entry), p.Sequence+1
			if p.add(p.Last, cache); s.earlier != nil {
				s.earlier.Add(stream, entry)
			}
			s.noteRemoval(entry)
		}
	}
	if s.earlier != nil {
		if faults := s.earlier.Faults(); faults != nil {
			return fmt.Errorf("%w: %s", streams.ErrUnsafe, strings.Join(faults, "; "))
		}
		s.earlier = nil
	}
	return nil
}

func (s *Signer) noteRemoval(entry []byte) {
	if note, ok := stored.ParseNote(entry); ok && s.key.Keyring().Signed(note) {
		if r, err := ReadRemoval(note); err == nil {
			removals := slices.Concat(s.state.Removals, []Removal{*r})
			slices.SortStableFunc(removals, func(a, b Removal) int { return a.Time.Compare(b.Time) })
			s.state.Removals = removals[max(len(removals)-listedRemovals, 0):]
		}
	}
}

// SignRemoval signs an operator's proposal, with that operator's name and the time.
func (s *Signer) SignRemoval(proposal, operator string) (string, error) {
	r, err := ReadRemoval([]byte(proposal))
	if err != nil {
		return "", err
	}
	r.Ledger, r.Time, r.By, r.handovers = s.ledger.ID(), time.Now(), operator, s.key.handovers
	signed, err := s.key.sign(r.Text())
	return string(signed), err
}

// ErrTooSoon means that no checkpoint covers an entry yet, and the last is too
// recent for another. Controllers ask for proofs, and must not flood the store.
var ErrTooSoon = errors.New("the next checkpoint is less than a second away")

// Prove returns the proof that an entry is in a checkpoint, and that
// checkpoint's note: the one given, or else the latest.
func (s *Signer) Prove(ctx context.Context, entry streams.Entry, note string) (tlog.RecordProof, string, error) {
	unlock, err := s.lock(ctx)
	if err != nil {
		return nil, "", err
	}
	defer unlock()
	stream := s.ledger.Layout().Stream(entry.Session)
	if note == "" {
		latest, stored, err := s.resume(ctx)
		if note = string(stored); err == nil && (stored == nil || latest.Streams[stream].Sequence < entry.Sequence || !latest.Loss.Equal(s.state.Loss)) {
			if time.Since(s.signed) < time.Second {
				return nil, "", ErrTooSoon
			}
			note, err = s.sign(ctx, 0)
		}
		if err != nil {
			return nil, "", err
		}
	}
	c, err := Open([]byte(note), s.key.Keyring())
	if err != nil {
		return nil, "", fmt.Errorf("%w: %w", ErrNotCovered, err)
	} else if c.Version == 1 || c.Layout() != s.state.Layout() {
		return nil, "", fmt.Errorf("%w: it has format version 1, or another layout", ErrNotCovered)
	}
	p, own := c.Prover(s.ledger, stream), c.Ledger == s.state.Ledger && !c.Loss.Before(s.state.Loss)
	p.writes = own
	proof, err := p.Prove(ctx, entry.Sequence, HashOf(entry.Stored))
	if errors.Is(err, ErrNotCovered) && proof != nil && own && !s.rebuilt { // a cached node may be wrong
		p.rebuild, p.nodes = true, map[string]tlog.Hash{}
		proof, err = p.Prove(ctx, entry.Sequence, HashOf(entry.Stored))
		s.rebuilt = ctx.Err() == nil
	}
	return proof, note, err
}
