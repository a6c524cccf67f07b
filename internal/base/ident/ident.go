// Package ident makes and checks the names that stand in NATS subjects:
// sessions, controllers and call ids.
package ident

import (
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
)

// MaxLen is the length of the longest token.
const MaxLen = 64

func foreign(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '_' && r != '-'
}

// Valid reports whether s is a token. A token cannot hold a wildcard, a
// separator or a line break.
func Valid(s string) bool { return s != "" && len(s) <= MaxLen && !strings.ContainsFunc(s, foreign) }

// Check is [Valid] with an error that calls s by noun.
func Check(noun, s string) error {
	if !Valid(s) {
		return fmt.Errorf("the %s %s is not 1 to %d of A-Z a-z 0-9 _ -", noun, safetext.Quote(s), MaxLen)
	}
	return nil
}

// From returns a token that resembles s: s itself if it is one.
func From(s string) string {
	if s == "" {
		return "_"
	}
	s = strings.Map(func(r rune) rune {
		if foreign(r) {
			return '-'
		}
		return r
	}, s)
	return s[:min(len(s), MaxLen)]
}

// New returns a random token of 80 bits.
func New() string {
	var id [16]byte
	_, _ = rand.Read(id[:]) // it never fails
	for i, b := range id {
		id[i] = "abcdefghijklmnopqrstuvwxyz234567"[b%32]
	}
	return string(id[:])
}
