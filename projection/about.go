package projection

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/streams/record"
)

const maxServers, maxServerBytes, maxGrantPathBytes = 1024, 256, 4096

// vetAbout returns a copy of what an issuer says of a session, or nil if that is nothing.
func (s *Session) vetAbout(a *record.About) (_ *record.About, err error) {
	if a == nil || a.Name+a.Grant+a.Follows == "" && len(a.Servers) == 0 {
		return nil, nil
	}
	if len(a.Servers) > maxServers {
		return nil, fmt.Errorf("the opening names %d servers; the limit is %d", len(a.Servers), maxServers)
	}
	if a.Name != "" {
		err = ident.Check("name", a.Name)
	}
	if a.Follows == s.id {
		err = errors.Join(err, errors.New("a session cannot follow itself"))
	} else if a.Follows != "" {
		err = errors.Join(err, ident.Check("id of the session that it follows", a.Follows))
	}
	for i := 0; i < len(a.Servers) && err == nil; i++ {
		err = vetText("server", a.Servers[i], maxServerBytes)
	}
	vetted := *a
	vetted.Servers = slices.Clone(a.Servers)
	return &vetted, errors.Join(err, vetText("grant's source", a.Grant, maxGrantPathBytes))
}

func vetText(noun, text string, most int) error {
	if len(text) > most || !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return fmt.Errorf("the %s %s must be at most %d bytes of UTF-8, with no NUL", noun, safetext.Quote(text), most)
	}
	return nil
}
