// Package oauth gets tokens for a remote MCP server. A [Login] does so for a
// client that cannot, and a [Front] lets one that can do so through a guard.
package oauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/remote"
)

const (
	resourcePath = "/.well-known/oauth-protected-resource"
	maxBodyBytes = 1 << 20
)

// A challenge is what a server says when it wants a token.
type challenge struct {
	metadata, fault string
	scopes          []string
}

func challengeOf(header http.Header) (c challenge, isBearer bool) {
	all, _ := oauthex.ParseWWWAuthenticate(header.Values("WWW-Authenticate")) // without one, discovery has its defaults
	for _, one := range all {
		if one.Scheme == "bearer" {
			return challenge{one.Params["resource_metadata"], one.Params["error"], strings.Fields(one.Params["scope"])}, true
		}
	}
	return c, false
}

// A server is an MCP server, as the origin of the URLs that OAuth leads to.
type server struct{ url *url.URL }

// admits keeps a server from sending us, or a secret, to a plain port of this
// machine or its network. Over TLS, the name has to be the host's own.
func (s server) admits(u *url.URL) error {
	isLocal := remote.IsLoopback(u.Hostname())
	if isLocal && !remote.IsLoopback(s.url.Hostname()) || u.Scheme != "https" && (u.Scheme != "http" || !isLocal) {
		return fmt.Errorf("%s is neither an https URL of another machine, nor on loopback as the server is", safetext.Quote(u.Redacted()))
	}
	return nil
}

func (s server) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := s.admits(req.URL); err != nil {
		return nil, err
	}
	return http.DefaultTransport.RoundTrip(req)
}

func (s server) client() *http.Client {
	return &http.Client{Transport: s, Timeout: 30 * time.Second, CheckRedirect: func(_ *http.Request, via []*http.Request) error {
		if via[0].Method != http.MethodGet || len(via) > 5 { // a POST holds secrets
			return http.ErrUseLastResponse
		}
		return nil
	}}
}

// An authority is who issues a server's tokens.
type authority struct {
	*oauthex.AuthServerMeta
	// resource is the server's own word on itself. It is zero for a server of
	// revision 2025-03-26, which is its own authority.
	resource oauthex.ProtectedResourceMetadata
}

var errNoOAuth = errors.New("the server publishes no OAuth metadata; if it takes a fixed token, pass --upstream-token")

func (s server) discover(ctx context.Context, metadata string) (*authority, error) {
	origin := s.url.Scheme + "://" + s.url.Host
	a, issuer := new(authority), origin
	for _, place := range []string{metadata, origin + resourcePath + strings.TrimSuffix(s.url.EscapedPath(), "/"), origin + resourcePath} {
		if place == "" {
			continue
		}
		found, err := s.describe(ctx, place)
		if err != nil {
			return nil, fmt.Errorf("reading the server's OAuth metadata: %w", err)
		}
		if found != nil {
			a.resource, issuer = *found, found.AuthorizationServers[0]
			break
		}
	}
	var err error
	switch a.AuthServerMeta, err = auth.GetAuthServerMetadata(ctx, issuer, s.client()); {
	case a.AuthServerMeta == nil && a.resource.Resource == "":
		return nil, errNoOAuth
	case err != nil:
		return nil, fmt.Errorf("reading the metadata of the authorization server %s: %s", safetext.Quote(issuer), safetext.Short(err.Error()))
	case a.AuthServerMeta == nil:
		return nil, fmt.Errorf("the authorization server %s publishes no metadata", safetext.Quote(issuer))
	}
	page, err := url.Parse(a.AuthorizationEndpoint) // a browser opens it, and not our client
	if err == nil {
		err = s.admits(page)
	}
	return a, err
}

// describe returns nil if there is no metadata at a place.
func (s server) describe(ctx context.Context, place string) (*oauthex.ProtectedResourceMetadata, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, place, nil)
	if err != nil {
		return nil, err
	}
	resp, err := s.client().Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	var m oauthex.ProtectedResourceMetadata
	if resp.StatusCode != http.StatusOK || json.NewDecoder(io.LimitReader(resp.Body, maxBodyBytes)).Decode(&m) != nil || len(m.AuthorizationServers) == 0 {
		return nil, nil //nolint:nilerr // some servers answer every path with a page
	}
	// Otherwise it would be given a token for another server.
	if named, err := url.Parse(m.Resource); err != nil || originOf(named) != originOf(s.url) ||
		!strings.HasPrefix(s.url.Path+"/", strings.TrimSuffix(named.Path, "/")+"/") {
		return nil, fmt.Errorf("it describes %s, which is not this server; is that the URL to use?", safetext.Quote(m.Resource))
	}
	return &m, nil
}

func originOf(u *url.URL) string {
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
}
