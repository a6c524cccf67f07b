package oauth

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/oauth2"
)

const storeVersion = 1

// saved is the file of one server's login.
type saved struct {
	Version int    `json:"version"`
	Server  string `json:"server"`
	Issuer  string `json:"issuer"`
	// Resource is what the tokens are asked for.
	Resource string   `json:"resource,omitzero"`
	TokenURL string   `json:"token_url"`
	Scopes   []string `json:"scopes,omitzero"`
	Client   Client   `json:"client"`
	// Registered says that we registered the client, and can do so again.
	Registered bool `json:"registered,omitzero"`
	// Basic says that the client's secret goes in a header.
	Basic        bool      `json:"basic,omitzero"`
	AccessToken  string    `json:"access_token"`
	RefreshToken string    `json:"refresh_token,omitzero"`
	Expiry       time.Time `json:"expiry,omitzero"`
}

func (s *saved) isValid() bool {
	return (&oauth2.Token{AccessToken: s.AccessToken, Expiry: s.Expiry}).Valid()
}

func (s *saved) take(token *oauth2.Token) {
	s.AccessToken, s.Expiry = token.AccessToken, token.Expiry
	if token.RefreshToken != "" {
		s.RefreshToken = token.RefreshToken
	}
}

func (s *saved) authStyle() oauth2.AuthStyle {
	if s.Basic {
		return oauth2.AuthStyleInHeader
	}
	return oauth2.AuthStyleInParams
}

// serverName leaves out the query, which may hold a key.
func (l *Login) serverName() string {
	return originOf(l.Server) + strings.TrimSuffix(l.Server.EscapedPath(), "/")
}

func (l *Login) file() string {
	return fmt.Sprintf("logins/%.16x.json", sha256.Sum256([]byte(l.serverName()+"?"+l.Server.RawQuery)))
}

// load returns an empty login if there is none.
func (l *Login) load() (*saved, error) {
	text, err := l.Dir.Read(l.file())
	s := new(saved)
	if err == nil && text != "" && (json.Unmarshal([]byte(text), s) != nil || s.Version != storeVersion) {
		err = fmt.Errorf("%s is damaged, or is from a later racmon; racctl logout removes it", l.Dir.Path(l.file()))
	}
	return s, err
}

func (l *Login) save(s *saved) error {
	s.Version, s.Server = storeVersion, l.serverName()
	text, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return err
	}
	return l.Dir.Write(l.file(), string(text))
}

// lock keeps two guards from spending one refresh token, or opening two pages.
func (l *Login) lock(ctx context.Context) (unlock func(), err error) {
	path := l.Dir.Path(strings.TrimSuffix(l.file(), ".json") + ".lock")
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(path)
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
		return nil, fmt.Errorf("waiting for another login to this server: %w", err)
	}
	return func() { _ = lock.Close() }, nil
}

// Forget removes the login, and reports whether there was one.
func (l *Login) Forget() (bool, error) {
	err := os.Remove(l.Dir.Path(l.file()))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}
