package named

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/policy"
)

// An Issuer returns a client with an issuer's credentials. It is called only if one is needed.
type Issuer func() (*bus.Client, error)

// Begin opens the name's first session, unless it has had one. Of several
// processes that call it together, one does.
func (n Name) Begin(ctx context.Context, issuer Issuer, loader policy.Loader) error {
	if s, err := n.Read(); err != nil || s.Session != "" && len(s.Left) == 0 {
		return err
	}
	return n.locked(ctx, false, func(s *State) error {
		if s.Session == "" {
			return n.advance(ctx, s, issuer, loader)
		}
		_ = n.closeLeft(ctx, s, issuer) // no guard uses them, so that can wait for an issuer
		return nil
	})
}

// Reset ends the name's session, and begins the next under the policy's files as
// they are now. If from is not empty, it must be the session that ends.
//
// It returns the session that the name led to, and the one that it leads to now.
// If that is empty, nothing has changed.
func (n Name) Reset(ctx context.Context, from string, issuer Issuer, loader policy.Loader) (ended, begun string, err error) {
	err = n.locked(ctx, false, func(s *State) error {
		if ended = s.Session; from != "" && from != ended {
			return fmt.Errorf("%w: %s no longer leads to that session", bus.ErrRefused, n.Text)
		}
		err := n.advance(ctx, s, issuer, loader)
		if now, _ := n.Current(); now != ended {
			begun = now
		}
		return err
	})
	return ended, begun, err
}

// advance takes effect with one write, once the next session is open. Wherever it
// is cut off, the name leads to the one session or the other, and Left has the rest.
func (n Name) advance(ctx context.Context, s *State, issuer Issuer, loader policy.Loader) error {
	compiled, err := n.Policy(s, loader)
	if err != nil {
		return err
	}
	client, err := issuer()
	if err != nil {
		return err
	}
	next := ident.New()
	s.leave(next, "it was opened for a reset that did not finish")
	if err := n.write(s); err != nil {
		return err
	}
	about := &bus.About{Name: n.Text, Grant: s.Grant, Follows: s.Session}
	about.Servers = slices.DeleteFunc(s.Servers(), func(server string) bool { return !n.Describes(server) })
	if _, err := client.OpenWith(ctx, compiled, bus.OpenOptions{ID: next, Controller: s.Controller, About: about}); err != nil {
		return err
	}
	if delete(s.Left, next); s.Session != "" {
		s.leave(s.Session, "it was reset, and is followed by "+next)
	}
	s.Session, s.Policy = next, hashOf(compiled)
	if err := n.write(s); err != nil {
		return err
	}
	return n.closeLeft(ctx, s, issuer)
}

func (s *State) leave(session, reason string) {
	if s.Left == nil {
		s.Left = map[string]string{}
	}
	s.Left[session] = reason
}

func (n Name) closeLeft(ctx context.Context, s *State, issuer Issuer) error {
	if len(s.Left) == 0 {
		return nil
	}
	client, err := issuer()
	if err != nil {
		return err
	}
	for session, reason := range maps.Clone(s.Left) {
		// One that is refused was never opened, or is damaged.
		if err := client.Session(session).CloseWith(ctx, reason); err != nil && !errors.Is(err, bus.ErrRefused) {
			return fmt.Errorf("closing the session %s, which no guard uses any more: %w", session, err)
		}
	}
	s.Left = nil
	return n.write(s)
}
