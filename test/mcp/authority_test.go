//go:build unix

package mcp

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"golang.org/x/oauth2"
)

// An authority is a strict authorization server, and the fixture behind it. Its
// user consents at once. It issues tokens for the fixture's URL alone, requires
// PKCE, states its name in each redirect, and takes a refresh token only once.
type authority struct {
	url, resource string

	mu       sync.Mutex
	clients  map[string][]string   // their redirect URIs
	grants   map[string]url.Values // by code or refresh token
	scopes   map[string]string     // by access token
	needs    string                // the scope that the fixture wants
	lifetime int
	declines bool
	events   []string
}

// The client that is registered from the start.
const knownClient, knownSecret = "known", "its+secret/"

func newAuthority(t *testing.T) *authority {
	a := &authority{clients: map[string][]string{}, grants: map[string]url.Values{}, scopes: map[string]string{}, needs: "read", lifetime: 3600}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /.well-known/oauth-authorization-server/tenant", a.describe)
	mux.HandleFunc("POST /tenant/register", a.register)
	mux.HandleFunc("GET /tenant/authorize", a.authorize)
	mux.HandleFunc("POST /tenant/token", a.token)
	a.url = serveHTTP(t, func(w http.ResponseWriter, req *http.Request) { a.change(func() { mux.ServeHTTP(w, req) }) }) + "/tenant"
	fixture := fixtureHandler(sdk.StreamableHTTPOptions{})
	a.resource = serveHTTP(t, func(w http.ResponseWriter, req *http.Request) {
		switch {
		case req.URL.Path == "/metadata":
			reply(w, 200, map[string]any{"resource": "http://" + req.Host + "/api/mcp", "authorization_servers": []string{a.url}})
		case req.URL.Path != "/api/mcp":
			http.NotFound(w, req)
		case a.admits(w, req):
			fixture.ServeHTTP(w, req)
		}
	}) + "/api/mcp"
	return a
}

func (a *authority) change(f func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	f()
}

// had requires these events, since it was last called.
func (a *authority) had(t *testing.T, want string) {
	t.Helper()
	a.mu.Lock()
	defer a.mu.Unlock()
	if got := strings.Join(a.events, " "); got != want {
		t.Fatalf("the authority saw %q, want %q", got, want)
	}
	a.events = nil
}

func reply(w http.ResponseWriter, status int, body map[string]any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func (a *authority) admits(w http.ResponseWriter, req *http.Request) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	scope, valid := a.scopes[strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer ")]
	if slices.Contains(strings.Fields(scope), a.needs) {
		return true
	}
	status, fault := 401, "invalid_token"
	if valid {
		status, fault = 403, "insufficient_scope"
	}
	w.Header().Set("WWW-Authenticate", fmt.Sprintf(`Bearer error=%q, resource_metadata="http://%s/metadata", scope=%q`, fault, req.Host, a.needs))
	reply(w, status, map[string]any{"error": fault})
	return false
}

func (a *authority) describe(w http.ResponseWriter, _ *http.Request) {
	reply(w, 200, map[string]any{
		"issuer": a.url, "authorization_endpoint": a.url + "/authorize", "token_endpoint": a.url + "/token", "registration_endpoint": a.url + "/register",
		"response_types_supported": []string{"code"}, "code_challenge_methods_supported": []string{"S256"},
		"token_endpoint_auth_methods_supported": []string{"none", "client_secret_basic"}, "authorization_response_iss_parameter_supported": true,
	})
}

func (a *authority) register(w http.ResponseWriter, req *http.Request) {
	var client struct {
		RedirectURIs []string `json:"redirect_uris"`
	}
	_ = json.NewDecoder(req.Body).Decode(&client)
	id := rand.Text()
	a.clients[id], a.events = client.RedirectURIs, append(a.events, "register")
	reply(w, 201, map[string]any{"client_id": id, "redirect_uris": client.RedirectURIs, "token_endpoint_auth_method": "none"})
}

func (a *authority) authorize(w http.ResponseWriter, req *http.Request) {
	query := req.URL.Query()
	if id := query.Get("client_id"); id != knownClient && !slices.Contains(a.clients[id], query.Get("redirect_uri")) || query.Get("resource") != a.resource {
		reply(w, 400, map[string]any{"error": "invalid_target"})
		return
	}
	answer := url.Values{"state": query["state"], "iss": {a.url}, "error": {"access_denied"}}
	if a.events = append(a.events, "consent"); !a.declines {
		code := rand.Text()
		a.grants[code], answer["code"], answer["error"] = query, []string{code}, nil
	}
	http.Redirect(w, req, query.Get("redirect_uri")+"?"+answer.Encode(), http.StatusFound)
}

func (a *authority) token(w http.ResponseWriter, req *http.Request) {
	key := cmp.Or(req.PostFormValue("code"), req.PostFormValue("refresh_token"))
	grant, isCode := a.grants[key], req.PostFormValue("grant_type") == "authorization_code"
	delete(a.grants, key)
	user, secret, _ := req.BasicAuth()
	client := cmp.Or(user, req.PostFormValue("client_id"))
	if grant == nil || client != grant.Get("client_id") || client == knownClient && secret != url.QueryEscape(knownSecret) ||
		req.PostFormValue("resource") != a.resource ||
		isCode && (oauth2.S256ChallengeFromVerifier(req.PostFormValue("code_verifier")) != grant.Get("code_challenge") || req.PostFormValue("redirect_uri") != grant.Get("redirect_uri")) {
		a.events = append(a.events, "refused")
		reply(w, 400, map[string]any{"error": "invalid_grant"})
		return
	}
	access, refresh := "SECRET"+rand.Text(), "SECRET"+rand.Text()
	a.scopes[access], a.grants[refresh], a.events = grant.Get("scope"), grant, append(a.events, req.PostFormValue("grant_type"))
	reply(w, 200, map[string]any{"access_token": access, "refresh_token": refresh, "token_type": "Bearer", "expires_in": a.lifetime})
}
