package oauth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
	"golang.org/x/sync/singleflight"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/transport/datadir"
)

const (
	wantsScope   = "insufficient_scope"
	loginTimeout = 5 * time.Minute
	// loginPause keeps a server that takes no token from opening page after page.
	loginPause = 30 * time.Second
)

// A Login is an [http.RoundTripper] that gives each request the user's token
// for one server. When the server wants another, it refreshes that or has the
// user log in, and repeats the request.
type Login struct {
	Server    *url.URL
	Transport http.RoundTripper
	Dir       datadir.Dir
	// Show brings the user to the page on which to log in.
	Show func(page string)
	// Client, if it has an ID, is used in place of registering one.
	Client Client
	// Anew says to use no token from before.
	Anew bool

	flights singleflight.Group
	// accepted says that the server has taken a token since the user was last asked.
	accepted atomic.Bool

	mu       sync.Mutex
	loggedIn bool
	askedAt  time.Time
	failure  error // of that login
}

// A Client is what the user has registered with an authorization server.
type Client struct {
	ID     string `json:"id"`
	Secret string `json:"secret,omitzero"`
	// Port is that of its redirect URI, or 0 if any will do.
	Port int `json:"port,omitzero"`
}

// LoggedIn reports whether the user has logged in since l was made.
func (l *Login) LoggedIn() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.loggedIn
}

// A need is why a token will not do.
type need struct {
	challenge
	token string
	// refresh and ask say by what means another may be had.
	refresh, ask bool
}

// RoundTrip needs a request whose body can be read again.
func (l *Login) RoundTrip(req *http.Request) (*http.Response, error) {
	s, err := l.load()
	if err != nil {
		return nil, err
	}
	parting := req.Method == http.MethodDelete // the process may end before a new token is saved
	token, anew := s.AccessToken, l.Anew && !l.LoggedIn()
	if anew {
		token = ""
	} else if !s.isValid() && s.RefreshToken != "" && !parting {
		if fresh, err := l.renew(req.Context(), need{token: token, refresh: true}); err == nil { // else the server has the last word
			token = fresh
		}
	}
	for try := 0; ; try++ {
		req := req.Clone(req.Context())
		if token != "" {
			req.Header.Set("Authorization", "Bearer "+token)
		}
		resp, err := l.Transport.RoundTrip(req)
		if err != nil {
			return nil, err
		}
		c, _ := challengeOf(resp.Header)
		wider := resp.StatusCode == http.StatusForbidden && c.fault == wantsScope
		if resp.StatusCode/100 == 2 && token != "" {
			l.accepted.Store(true)
		}
		if resp.StatusCode != http.StatusUnauthorized && !wider || try == 2 || parting {
			return resp, nil
		}
		// Only what the client sends is worth a person's attention.
		token, err = l.renew(req.Context(), need{c, token, try == 0 && !wider && !anew, req.Method == http.MethodPost})
		if errors.Is(err, errNoToken) {
			return resp, nil
		}
		if resp.Body.Close(); err != nil {
			return nil, fmt.Errorf("the server wants a login, which failed: %w", err)
		}
	}
}

var errNoToken = errors.New("there is no other token to try")

// renew outlasts a request that gives up, so that neither a refreshed token nor
// the user's login is lost.
func (l *Login) renew(ctx context.Context, n need) (token string, err error) {
	flight := l.flights.DoChan(fmt.Sprint(n), func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), loginTimeout)
		defer cancel()
		return l.obtain(context.WithValue(ctx, oauth2.HTTPClient, server{l.Server}.client()), n)
	})
	select {
	case result := <-flight:
		token, _ = result.Val.(string)
		return token, result.Err
	case <-ctx.Done():
		return "", fmt.Errorf("it is still under way: %w", ctx.Err())
	}
}

func (l *Login) obtain(ctx context.Context, n need) (token string, err error) {
	unlock, err := l.lock(ctx)
	if err != nil {
		return "", err
	}
	defer unlock()
	s, err := l.load()
	switch {
	case err != nil:
		return "", err
	case s.AccessToken != n.token && s.AccessToken != "" && (!l.Anew || l.LoggedIn()): // another was quicker
		return s.AccessToken, nil
	case n.refresh && s.RefreshToken != "":
		if err := refresh(ctx, s); err != nil {
			return "", err
		}
		if err := l.save(s); err != nil || s.RefreshToken != "" {
			return s.AccessToken, err
		}
	}
	if !n.ask {
		return "", errNoToken
	}
	if s, err = l.askOnce(ctx, s, n.challenge); err != nil {
		return "", err
	}
	return s.AccessToken, l.save(s)
}

// refresh drops a refresh token that is refused. It keeps one that may work later.
func refresh(ctx context.Context, s *saved) error {
	// Of the library's grants, only this one can carry the resource, which MCP requires.
	config := clientcredentials.Config{
		ClientID: s.Client.ID, ClientSecret: s.Client.Secret, TokenURL: s.TokenURL, AuthStyle: s.authStyle(),
		EndpointParams: url.Values{"grant_type": {"refresh_token"}, "refresh_token": {s.RefreshToken}},
	}
	if s.Resource != "" {
		config.EndpointParams.Set("resource", s.Resource)
	}
	token, err := config.Token(ctx)
	refused, answered := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case err == nil:
		s.take(token)
	case answered && refused.Response.StatusCode < http.StatusInternalServerError && refused.Response.StatusCode != http.StatusTooManyRequests:
		s.RefreshToken = ""
	default:
		return fmt.Errorf("refreshing the token: %s", safetext.Short(err.Error()))
	}
	return nil
}

// askOnce has the user log in, unless that has just been done in vain.
func (l *Login) askOnce(ctx context.Context, before *saved, c challenge) (*saved, error) {
	l.mu.Lock()
	recent, failure := time.Since(l.askedAt) < loginPause, l.failure
	l.mu.Unlock()
	switch wider := len(union(before.Scopes, c.scopes)) > len(before.Scopes); {
	case recent && failure != nil:
		return nil, failure
	case recent && !wider && (c.fault == wantsScope || !l.accepted.Load()):
		return nil, errNoToken
	}
	s, err := l.ask(ctx, before, c)
	l.accepted.Store(false)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.askedAt, l.failure, l.loggedIn = time.Now(), err, l.loggedIn || err == nil
	return s, err
}
