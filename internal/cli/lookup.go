package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/named"
)

// minPrefix keeps a slip of the finger from standing for a session that is then ended.
const minPrefix = 4

// sessionID returns the session that a user means: the one of that very id, else
// that of a name, else the only one whose id starts so. If there is none, or the
// ledger cannot be read, it returns what was given, for the command to fail on.
func (a *app) sessionID(ctx context.Context, given string) (string, error) {
	if err := ident.Check("session id", given); err != nil {
		return "", err
	}
	var local string
	if dir, err := a.dir(); err == nil {
		local, _ = named.Name{Dir: dir, Text: given}.Current() // most ids are no names
	}
	ledger, err := a.ledger(ctx)
	if err != nil {
		return cmp.Or(local, given), nil //nolint:nilerr // a controller has no right to
	}
	if tail, err := ledger.Tail(ctx, given); err != nil || tail.Sequence > 0 {
		return given, nil //nolint:nilerr // the command says what is wrong with it
	} else if local != "" {
		return local, nil
	}
	index, err := a.index(ctx, ledger)
	if err != nil {
		return "", err
	}
	var matches []string
	for o := range index.Oldest() {
		if len(given) >= minPrefix && strings.HasPrefix(o.ID, given) {
			matches = append(matches, o.ID)
		}
	}
	return a.only(given, "sessions", matches)
}

// only returns the one id that starts with what was given, and says which that is.
func (a *app) only(given, noun string, matches []string) (string, error) {
	switch len(matches) {
	case 0:
		return given, nil
	case 1:
		a.note("%s is taken for %s.", given, matches[0])
		return matches[0], nil
	}
	return "", fmt.Errorf("%d %s start with %s: %s", len(matches), noun, given, safetext.List(matches))
}
