package checkpoint

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/racmon/racmon/streams"
)

// NewKey returns a private key, in the text form that [NewSigner] takes.
func NewKey() (string, error) {
	private, _, err := note.GenerateKey(rand.Reader, "racmon")
	return private, err
}

// PublicKey returns the key that verifies what a private key signs.
func PublicKey(private string) (string, error) {
	private = strings.TrimSpace(private)
	signer, err := note.NewSigner(private)
	if err != nil {
		return "", fmt.Errorf("it is not a signing key: %w", err)
	}
	// PRIVATE+KEY+NAME+HASH+BASE64, and the bytes are an algorithm and a seed.
	raw, err := base64.StdEncoding.DecodeString(strings.SplitN(private, "+", 5)[4])
	if err != nil {
		return "", err
	}
	return note.NewEd25519VerifierKey(signer.Name(), ed25519.NewKeyFromSeed(raw[1:]).Public().(ed25519.PublicKey))
}

// A Signer signs checkpoints of one ledger. It reads only what has been added
// since the last one, so history that was changed beneath a checkpoint fails
// every later checkpoint too. It is safe for concurrent use.
type Signer struct {
	ledger *streams.Ledger
	key    note.Signer
	public string

	turn  chan struct{} // a lock that a context can give up on
	state Checkpoint
}

// NewSigner returns a signer that uses a private key.
func NewSigner(ledger *streams.Ledger, private string) (*Signer, error) {
	public, err := PublicKey(private)
	if err != nil {
		return nil, err
	}
	key, err := note.NewSigner(strings.TrimSpace(private))
	layout := ledger.Layout()
	state := Checkpoint{Ledger: ledger.ID(), Partitions: layout.Partitions, Streams: make([]Prefix, layout.Streams)}
	return &Signer{ledger: ledger, key: key, public: public, turn: make(chan struct{}, 1), state: state}, err
}

// Sign signs all that the ledger has now, stores the note and returns it.
func (s *Signer) Sign(ctx context.Context) (string, error) { return s.sign(ctx, 0) }

// SignEvery is Sign for a caller that ticks at this interval. It does nothing
// if the ledger has not grown, or another monitor has signed lately.
func (s *Signer) SignEvery(ctx context.Context, interval time.Duration) error {
	_, err := s.sign(ctx, interval)
	return err
}

func (s *Signer) sign(ctx context.Context, interval time.Duration) (string, error) {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	latest, err := s.resume(ctx)
	if err != nil || interval > 0 && time.Since(latest.Time) < interval/2 {
		return "", err
	}
	s.state.Time = time.Now()
	for i := range s.state.Streams {
		if err := s.extend(ctx, i); err != nil {
			return "", err
		}
	}
	if interval > 0 && s.state.Records() == latest.Records() {
		return "", nil
	}
	signed, err := note.Sign(&note.Note{Text: s.state.text()}, s.key)
	if err == nil {
		err = s.ledger.StoreCheckpoint(ctx, signed)
	}
	return string(signed), err
}

// resume catches up with the stored checkpoint, if this key signed it.
func (s *Signer) resume(ctx context.Context) (*Checkpoint, error) {
	signed, err := s.ledger.Checkpoint(ctx)
	if err != nil {
		return nil, err
	}
	latest, unusable := Open(signed, s.public)
	if unusable != nil || latest.Ledger != s.state.Ledger || len(latest.Streams) != len(s.state.Streams) {
		latest = new(Checkpoint)
	}
	for i, p := range latest.Streams {
		if p.Records > s.state.Streams[i].Records {
			s.state.Streams[i] = p
		}
	}
	return latest, nil
}

// Check returns [streams.ErrUnsafe] if the ledger no longer reaches its stored
// checkpoint. After a crash, the server cuts a file at its first damaged record
// and says nothing, which takes the tail off many sessions at once. Call it
// before any other use of the signer.
func (s *Signer) Check(ctx context.Context) error {
	if _, err := s.resume(ctx); err != nil {
		return err
	}
	for stream := range s.state.Streams {
		if err := s.added(ctx, stream, func(streams.Entry) bool { return false }); err != nil {
			return err
		}
	}
	return nil
}

func (s *Signer) extend(ctx context.Context, stream int) error {
	p := &s.state.Streams[stream]
	return s.added(ctx, stream, func(entry streams.Entry) bool {
		p.add(entry.Stored)
		p.Sequence = entry.Sequence
		return true
	})
}

// added yields what follows the last record signed, once it has seen that this
// record is still there.
func (s *Signer) added(ctx context.Context, stream int, yield func(streams.Entry) bool) error {
	signed := s.state.Streams[stream]
	present := signed.Sequence == 0
	for entry, err := range s.ledger.Stream(ctx, stream, max(signed.Sequence, 1)-1) {
		if err != nil {
			return err
		}
		if entry.Sequence == signed.Sequence {
			present = true
		} else if !present || !yield(entry) {
			break
		}
	}
	if !present {
		return fmt.Errorf("%w: stream %d has lost record %d, which a checkpoint covers", streams.ErrUnsafe, stream, signed.Records)
	}
	return nil
}
