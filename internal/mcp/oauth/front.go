package oauth

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	authorityPath = "/.well-known/oauth-authorization-server"
	authorizePath = "/oauth/authorize"
	tokenPath     = "/oauth/token"
	registerPath  = "/oauth/register"
	callbackPath  = "/oauth/callback/"

	authorityLife = 5 * time.Minute
)

// A Front lets a guard's clients log in to the server behind it.
//
// A client asks only for a token for the URL that it dialled, which is the
// guard's, and the server takes only one for its own. So the guard poses as the
// authorization server too, and puts the server's name in each request on the
// way to the real one. It issues nothing, and keeps no token.
type Front struct {
	server
	transport  http.RoundTripper
	isEndpoint func(path string) bool
	notef      func(format string, args ...any)

	mu       sync.Mutex
	metadata string // where the latest challenge said it is
	known    *authority
	knownAt  time.Time
	detoured map[detour]bool
}

// NewFront returns the front of a server. isEndpoint says at which paths the guard serves it.
func NewFront(upstream *url.URL, transport http.RoundTripper, isEndpoint func(path string) bool, notef func(format string, args ...any)) *Front {
	return &Front{server: server{upstream}, transport: transport, isEndpoint: isEndpoint, notef: notef, detoured: map[detour]bool{}}
}

// base is the guard as a client reached it, which may be through a proxy with TLS.
func base(req *http.Request) string {
	if req.Header.Get("X-Forwarded-Proto") == "https" {
		return "https://" + req.Host
	}
	return "http://" + req.Host
}

var metadataParam = regexp.MustCompile(`(?i)\bresource_metadata\s*=\s*("(?:[^"\\]|\\.)*"|[^\s,]*)`)

// Rechallenge makes the challenge among a response's headers name the guard.
func (f *Front) Rechallenge(header http.Header, req *http.Request) {
	c, isBearer := challengeOf(header)
	if !isBearer || c.metadata == "" {
		return
	}
	f.mu.Lock()
	if c.metadata != f.metadata {
		f.metadata, f.known = c.metadata, nil
	}
	f.mu.Unlock()
	ours := `resource_metadata="` + base(req) + resourcePath + req.URL.EscapedPath() + `"`
	values := header.Values("WWW-Authenticate")
	header.Del("WWW-Authenticate")
	for _, value := range values {
		header.Add("WWW-Authenticate", metadataParam.ReplaceAllLiteralString(value, ours))
	}
}

// Serve answers a request that is part of a login, and reports whether it was one.
func (f *Front) Serve(w http.ResponseWriter, req *http.Request) bool {
	var serve func(http.ResponseWriter, *http.Request, *authority)
	endpoint, isResource := strings.CutPrefix(req.URL.Path, resourcePath)
	switch path, isGet, isPost := req.URL.Path, req.Method == http.MethodGet, req.Method == http.MethodPost; {
	case f.isEndpoint(path):
		return false
	case isGet && isResource && f.isEndpoint(endpoint):
		serve = describeResource
	case isGet && path == authorityPath:
		serve = describeAuthority
	case isGet && path == authorizePath:
		serve = f.authorize
	case isGet && strings.HasPrefix(path, callbackPath):
		serve = callback
	case isPost && path == tokenPath:
		serve = f.token
	case isPost && path == registerPath:
		serve = f.register
	default:
		return false
	}
	switch a, err := f.authority(req); {
	case errors.Is(err, errNoOAuth):
		refuse(w, http.StatusNotFound, "not_found", "the server publishes no OAuth metadata")
	case err != nil:
		f.notef("a client cannot log in: %v", err)
		refuse(w, http.StatusBadGateway, "server_error", err.Error())
	default:
		serve(w, req, a)
	}
	return true
}

func (f *Front) authority(req *http.Request) (*authority, error) {
	f.mu.Lock()
	a, fresh, metadata := f.known, time.Since(f.knownAt) < authorityLife, f.metadata
	f.mu.Unlock()
	if a != nil && fresh {
		return a, nil
	}
	place, challenged := metadata, true
	if place == "" {
		place, challenged = f.provoke(req.Context())
	}
	a, err := f.discover(req.Context(), place)
	if err != nil && !challenged {
		return nil, errNoOAuth
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err == nil && metadata == f.metadata {
		f.known, f.knownAt = a, time.Now()
	}
	return a, err
}

// provoke asks the server for a challenge, for a client that begins without
// one, as when it refreshes a token after the guard has restarted.
func (f *Front) provoke(ctx context.Context) (metadata string, challenged bool) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	ping := bytes.NewReader(rpc.Request("racmon", "ping", nil).Raw)
	req, _ := http.NewRequestWithContext(ctx, http.MethodPost, f.url.String(), ping) // the URL has been parsed
	req.Header = http.Header{"Content-Type": {remote.JSONType}, "Accept": {remote.JSONType + ", " + remote.EventStream}}
	resp, err := f.transport.RoundTrip(req)
	if err != nil {
		return "", false
	}
	defer resp.Body.Close()
	c, _ := challengeOf(resp.Header)
	return c.metadata, resp.StatusCode == http.StatusUnauthorized
}

func describeResource(w http.ResponseWriter, req *http.Request, a *authority) {
	writeJSON(w, http.StatusOK, oauthex.ProtectedResourceMetadata{
		Resource: base(req) + strings.TrimPrefix(req.URL.EscapedPath(), resourcePath), AuthorizationServers: []string{base(req)},
		ScopesSupported: a.resource.ScopesSupported, ResourceName: a.resource.ResourceName, BearerMethodsSupported: []string{"header"},
	})
}

func describeAuthority(w http.ResponseWriter, req *http.Request, a *authority) {
	ours := oauthex.AuthServerMeta{
		Issuer: base(req), AuthorizationEndpoint: base(req) + authorizePath, TokenEndpoint: base(req) + tokenPath,
		JWKSURI: a.JWKSURI, RevocationEndpoint: a.RevocationEndpoint,
		ScopesSupported: a.ScopesSupported, ResponseTypesSupported: []string{"code"}, GrantTypesSupported: a.GrantTypesSupported,
		TokenEndpointAuthMethodsSupported: a.TokenEndpointAuthMethodsSupported, CodeChallengeMethodsSupported: a.CodeChallengeMethodsSupported,
		ClientIDMetadataDocumentSupported: a.ClientIDMetadataDocumentSupported,
	}
	if a.RegistrationEndpoint != "" {
		ours.RegistrationEndpoint = base(req) + registerPath
	}
	writeJSON(w, http.StatusOK, ours)
}

func refuse(w http.ResponseWriter, status int, code, description string) {
	writeJSON(w, status, map[string]string{"error": code, "error_description": "racmon: " + description})
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client may have gone
}
