package guard

import (
	"crypto/sha256"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
)

const (
	maxTokensBytes = 16 << 20
	minTokenBytes  = 16
)

// Tokens is a file with lines of "TOKEN SESSION", where the token may be given
// by its hash, as "sha256:HEX". It is read again whenever it has changed.
type Tokens struct {
	path  string
	notef func(format string, args ...any)

	mu       sync.Mutex
	read     os.FileInfo
	sessions map[checker.Digest]string
}

// OpenTokens reads the file. If a later version is bad, no token is accepted
// until it is mended, and notef says so.
func OpenTokens(path string, notef func(format string, args ...any)) (*Tokens, error) {
	t := &Tokens{path: path, notef: notef}
	return t, t.refresh()
}

// session returns the session that an Authorization header selects, or "".
func (t *Tokens) session(authorization string) string {
	scheme, bearer, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.refresh(); err != nil {
		t.notef("no token is accepted: %v", err)
	}
	return t.sessions[sha256.Sum256([]byte(strings.TrimSpace(bearer)))]
}

func (t *Tokens) refresh() error {
	now, err := os.Stat(t.path)
	if err == nil && t.read != nil && os.SameFile(now, t.read) && now.Size() == t.read.Size() && now.ModTime().Equal(t.read.ModTime()) {
		return nil
	}
	t.read, t.sessions = now, nil
	if err != nil {
		return err
	}
	text, err := textfile.Read(t.path, maxTokensBytes)
	if err != nil {
		t.read = nil // that may pass, with no change to the file
		return err
	}
	sessions := map[checker.Digest]string{}
	for i, line := range strings.Split(string(text), "\n") {
		words := strings.Fields(line)
		if len(words) == 0 || words[0][0] == '#' {
			continue
		}
		hash, fault := checker.Digest(sha256.Sum256([]byte(words[0]))), ""
		switch { // no message repeats a word, which may be a secret
		case len(words) != 2 || !ident.Valid(words[1]):
			fault = "a line is a token and a session's id"
		case strings.HasPrefix(words[0], "sha256:") && hash.UnmarshalText([]byte(words[0])) != nil:
			fault = `a token's hash is "sha256:" and 64 hex digits`
		case len(words[0]) < minTokenBytes:
			fault = fmt.Sprintf("a token has at least %d characters", minTokenBytes)
		case sessions[hash] != "":
			fault = "the token is on an earlier line too"
		}
		if fault != "" {
			return fmt.Errorf("%s:%d: %s", safetext.Escape(t.path), i+1, fault)
		}
		sessions[hash] = words[1]
	}
	t.sessions = sessions
	return nil
}
