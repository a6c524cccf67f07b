//go:build unix

package mcp

import (
	"context"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/auth"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/racmon/racmon/test/internal/rig"
)

// withBrowser gives a command a browser that follows a link to its end.
func withBrowser(cmd *exec.Cmd) *exec.Cmd {
	cmd.Env = append(cmd.Env, "BROWSER="+must(os.Executable())+" browse")
	return cmd
}

func (s *site) withLogin(args ...string) (output string, code int) {
	cmd := withBrowser(must(rig.Command(s.Dir(), "racctl", args...)))
	text, _ := cmd.CombinedOutput()
	return string(text), cmd.ProcessState.ExitCode()
}

const loggedIn = "register consent authorization_code"

func TestTheGuardLogsInForAStdioClient(t *testing.T) {
	t.Parallel()
	s, a := newSite(t, fixtureManifest, fixtureGrant), newAuthority(t)
	guard := func() *client {
		return start(t, withBrowser(s.command("--upstream", a.resource))).initialize("2025-11-25")
	}
	c := guard()
	c.allowed("send", toBob)
	c.blocked("send", toEve, "ResourceOK")
	a.had(t, loggedIn)
	files := must(filepath.Glob(s.Dir() + "/logins/*.json"))
	if len(files) != 1 || must(os.Stat(files[0])).Mode() != 0o600 || must(os.Stat(s.Dir()+"/logins")).Mode().Perm() != 0o700 {
		t.Fatalf("the logins are %v", files)
	}

	second := guard()
	a.had(t, "")
	a.change(func() { clear(a.scopes) })
	ids := []string{c.post("tools/call", callParams("echo", "{}")), second.post("tools/call", callParams("echo", "{}"))}
	contains(t, c.reply(ids[0]).raw, "structuredContent")
	contains(t, second.reply(ids[1]).raw, "structuredContent")
	a.had(t, "refresh_token")
	second.close()

	a.change(func() { a.needs = "write" })
	c.allowed("echo", "{}")
	a.had(t, loggedIn)
	a.change(func() { a.needs = "read" }) // which it has kept
	c.allowed("echo", "{}")
	a.had(t, "")

	a.change(func() { clear(a.scopes); clear(a.grants) })
	c.allowed("echo", "{}")
	a.had(t, "refused "+loggedIn)
	lacks(t, awaitFile(t, c.stderr, "wants you to log in")+s.racctl("export"), "SECRET")
}

func TestLoginAndLogout(t *testing.T) {
	t.Parallel()
	s, a := newSite(t, fixtureManifest, fixtureGrant), newAuthority(t)
	succeeds := func(args ...string) string {
		t.Helper()
		output, code := s.withLogin(args...)
		if code != 0 {
			t.Fatalf("exit %d: %s", code, output)
		}
		return output
	}
	contains(t, succeeds("login", "--client-id", knownClient, "--client-secret", rig.File(t, "secret", knownSecret+"\n"), a.resource), "Logged in")
	contains(t, succeeds("init", "--dir", t.TempDir(), "--upstream", a.resource), `"--upstream"`)
	a.had(t, "consent authorization_code")

	// A token that has expired is refreshed before it is tried, and the client is remembered.
	a.change(func() { a.lifetime = 1 })
	succeeds("login", a.resource)
	a.change(func() { a.lifetime, a.events = 3600, nil })
	succeeds("init", "--dir", t.TempDir(), "--upstream", a.resource)
	a.had(t, "refresh_token")

	succeeds("logout", a.resource)
	contains(t, succeeds("logout", a.resource), "no login")
	a.change(func() { a.declines = true })
	c := start(t, withBrowser(s.command("--upstream", a.resource)))
	for range 2 {
		contains(t, c.request("initialize", initializeParams("2025-11-25")).raw, "access_denied")
	}
	a.had(t, "register consent")

	keyed := serveHTTP(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) })
	output, _ := s.withLogin("login", keyed)
	contains(t, output, "--upstream-token")
}

// The Go SDK's client checks the resource, the issuer and the issuer of the redirect.
func TestAClientLogsInThroughTheGuard(t *testing.T) {
	t.Parallel()
	s, a := newSite(t, fixtureManifest, fixtureGrant+"limits: {calls: {send: 2}}"), newAuthority(t)
	guard := listen(t, s.command(), a.resource)
	const redirect = "http://127.0.0.1:1/back" // it is never dialled
	browser := &http.Client{CheckRedirect: func(req *http.Request, _ []*http.Request) error {
		if strings.HasPrefix(req.URL.String(), redirect) {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	handler := must(auth.NewAuthorizationCodeHandler(&auth.AuthorizationCodeHandlerConfig{
		DynamicClientRegistrationConfig: &auth.DynamicClientRegistrationConfig{Metadata: &oauthex.ClientRegistrationMetadata{RedirectURIs: []string{redirect}}},
		AuthorizationCodeFetcher: func(_ context.Context, args *auth.AuthorizationArgs) (*auth.AuthorizationResult, error) {
			resp, err := browser.Get(args.URL)
			if err != nil {
				return nil, err
			}
			defer resp.Body.Close()
			query := must(url.Parse(resp.Header.Get("Location"))).Query()
			return &auth.AuthorizationResult{Code: query.Get("code"), State: query.Get("state"), Iss: query.Get("iss")}, nil
		},
	}))
	session, err := sdk.NewClient(&sdk.Implementation{Name: "test"}, nil).Connect(t.Context(), &sdk.StreamableClientTransport{Endpoint: guard, OAuthHandler: handler}, nil)
	check(t, err)
	defer session.Close()
	a.had(t, loggedIn)
	for _, blocked := range []bool{false, false, true} { // a call that meets an expired token is counted once
		result, err := session.CallTool(t.Context(), &sdk.CallToolParams{Name: "send", Arguments: input{Text: "bob@corp.example"}})
		if check(t, err); result.IsError != blocked {
			t.Fatalf("got %+v", result.Content[0])
		}
		a.change(func() { clear(a.scopes) })
	}

	guard = listen(t, s.command(), a.resource) // which has seen no challenge
	base := strings.TrimSuffix(guard, "/mcp")
	request(t, http.MethodGet, base+"/.well-known/oauth-authorization-server", "").is(t, 200, `"issuer":"`+base+`"`)
	challenge := post(t, guard+"/", callText("echo", "{}")).header.Get("WWW-Authenticate")
	contains(t, challenge, `resource_metadata="`+base+`/.well-known/oauth-protected-resource/mcp/"`, `scope="read"`)
	request(t, http.MethodGet, base+"/.well-known/oauth-protected-resource/mcp/", "").is(t, 200, `"resource":"`+guard+`/"`)
	request(t, http.MethodGet, base+"/oauth/callback/aHR0cHM6Ly9ldmlsLmV4YW1wbGU?iss="+a.url, "").is(t, 400) // https://evil.example
	open := listen(t, s.command(), newUpstream(t, sdk.StreamableHTTPOptions{}).URL)
	request(t, http.MethodGet, strings.TrimSuffix(open, "mcp")+".well-known/oauth-protected-resource", "").is(t, 404)
}
