package projection

import (
	"errors"
	"fmt"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/stored"
)

// The states of a session that has ended, and whose records have left the ledger.
const (
	Archived State = "archived"
	Erased   State = "erased"
)

// ErrRemoved is what [Session.Apply] returns for the stub that is left of a
// session that was archived or erased. The session then admits nothing.
var ErrRemoved = errors.New("its id cannot be used again")

func (s *Session) applyStub(entry []byte) error {
	stub, ok := stored.ParseStub(entry)
	if !ok || stub.Session != s.id || s.state == Damaged {
		return nil
	}
	err := fmt.Errorf("session %s was %s, and %w", safetext.Short(s.id), stub.Fate(), ErrRemoved)
	*s = Session{id: s.id, policies: s.policies, state: State(stub.Fate()), ending: err.Error()}
	return err
}

// Lose makes the session [Damaged], since a record of it cannot be read, and
// returns the [*DamageError] that says so.
func (s *Session) Lose(cause error) error { return s.damage(cause) }
