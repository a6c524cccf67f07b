package checkpoint

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/stored"
)

// What can become of an ended session.
const (
	Archived = "archived"
	Erased   = "erased"
)

const (
	removalText = "racmon removal v1\nledger %s\ntime %s\nby %s\nstream %d removal %d\n%s %d sessions %d records\nhashes %s\nstubs %s\nlinked %d\nreason %q\n"
	// MaxReason bounds the bytes of a removal's reason.
	MaxReason = 200
)

// A Removal says which records of one stream were replaced by stubs. A stub keeps
// a checkpoint from noticing that its record is gone, so it counts only under a
// removal that the ledger's key has signed.
type Removal struct {
	Ledger string    `json:"ledger"`
	Time   time.Time `json:"time"`
	// By is the operator that asked.
	By     string `json:"by"`
	Stream int    `json:"stream"`
	Number int    `json:"number"`
	// Fate is [Archived] or [Erased].
	Fate     string `json:"fate"`
	Sessions int    `json:"sessions"`
	Records  int    `json:"records"`
	// Hashes is the SHA-256 of the records' hashes, and Stubs that of their stubs,
	// both in the stream's order.
	Hashes checker.Digest `json:"hashes"`
	Stubs  checker.Digest `json:"stubs"`
	// Linked is the sequence up to which stubs have a Link.
	Linked uint64 `json:"linked"`
	Reason string `json:"reason,omitzero"`

	handovers []handover
}

func (r *Removal) String() string {
	text := fmt.Sprintf("%s by %s at %s: %s, %s", r.Fate, r.By, stamp(r.Time), safetext.Count(r.Sessions, "session"), safetext.Count(r.Records, "record"))
	if r.Reason != "" {
		text += " (" + safetext.Escape(r.Reason) + ")"
	}
	return text
}

// Text returns the note, unsigned.
func (r *Removal) Text() string {
	return fmt.Sprintf(removalText, r.Ledger, stamp(r.Time), r.By, r.Stream, r.Number, r.Fate, r.Sessions, r.Records, r.Hashes, r.Stubs, r.Linked, r.Reason) +
		handoverLines(r.handovers)
}

// ReadRemoval parses a note, signed or not, without checking its signature.
func ReadRemoval(note []byte) (*Removal, error) {
	text := unsigned(note)
	r := &Removal{handovers: parseHandovers(text)}
	var when, hashes, stubs string
	// The comparison below finds any fault.
	_, _ = fmt.Sscanf(text, removalText, &r.Ledger, &when, &r.By, &r.Stream, &r.Number, &r.Fate, &r.Sessions, &r.Records, &hashes, &stubs, &r.Linked, &r.Reason)
	r.Time, _ = time.Parse(time.RFC3339, when)
	_, _ = r.Hashes.UnmarshalText([]byte(hashes)), r.Stubs.UnmarshalText([]byte(stubs))
	if r.Text() != text || r.Fate != Archived && r.Fate != Erased || !ident.Valid(r.By) || !ident.Valid(r.Ledger) || len(r.Reason) > MaxReason ||
		r.Stream < 0 || r.Number < 1 || r.Number > stored.MaxRemovals || r.Sessions < 1 || r.Records < r.Sessions {
		if strings.HasPrefix(text, "racmon removal v") && !strings.HasPrefix(text, "racmon removal v1\n") {
			return nil, errors.New("the note of a removal has a later format; upgrade racmon")
		}
		return nil, errors.New("the note is not that of a removal")
	}
	return r, nil
}

// Signed reports whether one of the keys, or a successor of one, signed a note.
func (r *Keyring) Signed(note []byte) bool {
	text, _, err := r.open(note)
	return err == nil && text == unsigned(note)
}
