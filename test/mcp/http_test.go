//go:build unix

package mcp

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/racmon/racmon/test/internal/rig"
)

// An upstream is the fixture over HTTP.
type upstream struct {
	*httptest.Server
	mu   sync.Mutex
	seen strings.Builder
}

func newUpstream(t *testing.T, options sdk.StreamableHTTPOptions) *upstream {
	server, u := fixture(), new(upstream)
	handler := sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, &options)
	u.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		u.mu.Lock()
		fmt.Fprintln(&u.seen, req.Header, string(body))
		u.mu.Unlock()
		req.Body = io.NopCloser(strings.NewReader(string(body)))
		handler.ServeHTTP(w, req)
	}))
	t.Cleanup(u.Close)
	return u
}

func (u *upstream) reached() string {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.seen.String()
}

// listen starts an HTTP guard, and returns its URL.
func listen(t testing.TB, guard *exec.Cmd, upstream string) string {
	guard.Args = append(guard.Args, "--upstream", upstream, "--listen", "127.0.0.1:0")
	return regexp.MustCompile(`listening on (\S+)`).FindStringSubmatch(awaitFile(t, start(t, guard).stderr, "/mcp\n"))[1]
}

type response struct {
	status        int
	body, session string
	header        http.Header
}

func post(t testing.TB, url, body string, headers ...string) response {
	t.Helper()
	return request(t, http.MethodPost, url, body, headers...)
}

func request(t testing.TB, method, url, body string, headers ...string) response {
	t.Helper()
	req := must(http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body)))
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Accept", "application/json, text/event-stream")
	for pair := range slices.Chunk(headers, 2) {
		req.Header.Set(pair[0], pair[1])
	}
	req.Host = req.Header.Get("Host")
	resp, err := http.DefaultClient.Do(req)
	check(t, err)
	defer resp.Body.Close()
	return response{resp.StatusCode, string(must(io.ReadAll(resp.Body))), resp.Header.Get("Mcp-Session-Id"), resp.Header}
}

func (r response) is(t testing.TB, status int, parts ...string) {
	t.Helper()
	if r.status != status {
		t.Fatalf("got %d, want %d: %s", r.status, status, r.body)
	}
	contains(t, r.body, parts...)
}

func TestGoSDKClient(t *testing.T) {
	t.Parallel()
	overHTTP := func(options sdk.StreamableHTTPOptions) func(*testing.T, *site) sdk.Transport {
		return func(t *testing.T, s *site) sdk.Transport {
			return &sdk.StreamableClientTransport{Endpoint: listen(t, s.command(), newUpstream(t, options).URL)}
		}
	}
	remotely := func(options sdk.StreamableHTTPOptions) func(*testing.T, *site) sdk.Transport {
		return func(t *testing.T, s *site) sdk.Transport {
			return &sdk.CommandTransport{Command: s.command("--upstream", newUpstream(t, options).URL)}
		}
	}
	dir, _ := draft(t, fixtureCommand(t)...)
	pin := pinOf(t, dir, "send")
	for name, transport := range map[string]func(*testing.T, *site) sdk.Transport{
		"stdio": func(t *testing.T, s *site) sdk.Transport {
			return &sdk.CommandTransport{Command: s.command(fixtureCommand(t)...)}
		},
		"events":           overHTTP(sdk.StreamableHTTPOptions{}),
		"json":             overHTTP(sdk.StreamableHTTPOptions{JSONResponse: true}),
		"stateless":        overHTTP(sdk.StreamableHTTPOptions{Stateless: true, PropagateRequestCancellation: true}),
		"resumed":          overHTTP(sdk.StreamableHTTPOptions{EventStore: sdk.NewMemoryEventStore(nil)}),
		"remote json":      remotely(sdk.StreamableHTTPOptions{JSONResponse: true}),
		"remote stateless": remotely(sdk.StreamableHTTPOptions{Stateless: true, PropagateRequestCancellation: true}),
		"remote resumed":   remotely(sdk.StreamableHTTPOptions{EventStore: sdk.NewMemoryEventStore(nil)}),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, strings.Replace(fixtureManifest, "  send: {", "  send: {"+pin+", ", 1), fixtureGrant)
			progress := make(chan bool, 1)
			session, err := sdk.NewClient(&sdk.Implementation{Name: "test"}, &sdk.ClientOptions{
				ProgressNotificationHandler: func(context.Context, *sdk.ProgressNotificationClientRequest) { progress <- true },
			}).Connect(t.Context(), transport(t, s), nil)
			check(t, err)
			defer session.Close()
			if stateless := name == "stdio" || strings.HasSuffix(name, "stateless"); stateless != (session.InitializeResult().ProtocolVersion == "2026-07-28") {
				t.Errorf("the revision is %s", session.InitializeResult().ProtocolVersion)
			}
			call := func(tool, text string, blocked bool) {
				t.Helper()
				result, err := session.CallTool(t.Context(), &sdk.CallToolParams{Name: tool, Arguments: input{Text: text}})
				check(t, err)
				if result.IsError != blocked || (result.StructuredContent == nil) != blocked {
					t.Fatalf("%s %s: %+v", tool, text, result.Content[0])
				}
			}
			call("send", "bob@corp.example", false)
			call("send", "eve@evil.example", true)
			if !strings.HasSuffix(name, "json") {
				ctx, cancel := context.WithCancel(t.Context())
				go func() { <-progress; cancel() }()
				_, _ = session.CallTool(ctx, &sdk.CallToolParams{Name: "wait", Meta: sdk.Meta{"progressToken": "p"}})
			}
			if strings.HasSuffix(name, "resumed") {
				call("resume", "late", false)
			} else {
				call("secret", "", false)
			}
			call("send", "bob@corp.example", true)
			_, err = session.ReadResource(t.Context(), &sdk.ReadResourceParams{URI: "doc://private"})
			contains(t, fmt.Sprint(err), "ResourceOK")
			_, err = session.ReadResource(t.Context(), &sdk.ReadResourceParams{URI: "doc://public"})
			check(t, err)
		})
	}
}

func TestABearerTokenSelectsTheSession(t *testing.T) {
	t.Parallel()
	s, u := newSite(t, fixtureManifest, fixtureGrant), newUpstream(t, sdk.StreamableHTTPOptions{})
	const alice, bob = "the-token-of-alice", "the-token-of-bob-"
	tokens := rig.File(t, "tokens", "# who is who\r\n"+alice+" "+s.session+"\r\n")
	url := listen(t, must(rig.Command(s.Dir(), "racctl", "guard", "--tokens", tokens, "--upstream-token", rig.File(t, "token", "the-servers-own\n"))), u.URL)
	connect := func(token string) (mcpSession string) {
		r := post(t, url, requestText("1", "initialize", initializeParams("2025-11-25")), "Authorization", "Bearer "+token)
		post(t, url, initialized, "Authorization", "Bearer "+token, "Mcp-Session-Id", r.session).is(t, 202)
		return r.session
	}
	call := func(token, mcpSession, tool string) response {
		return post(t, url, requestText("2", "tools/call", callParams(tool, toBob)), "Authorization", "Bearer "+token, "Mcp-Session-Id", mcpSession)
	}
	hers := connect(alice)
	call(alice, hers, "secret").is(t, 200, "structuredContent")
	call(alice, connect(alice), "send").is(t, 200, "no longer permitted")
	for _, token := range []string{"", bob, s.session} {
		call(token, hers, "echo").is(t, 401)
	}

	check(t, os.WriteFile(tokens, fmt.Appendf(nil, "sha256:%x %s\n", sha256.Sum256([]byte(bob)), s.open(fixtureManifest, fixtureGrant)), 0o600))
	his := connect(bob)
	call(bob, his, "send").is(t, 200, "structuredContent")
	call(bob, hers, "echo").is(t, 404)
	call(alice, hers, "echo").is(t, 401)
	check(t, os.WriteFile(tokens, []byte("half a line of it"), 0o600))
	call(bob, his, "echo").is(t, 401)

	contains(t, u.reached(), "Bearer the-servers-own")
	lacks(t, u.reached(), "the-token-of")
}

func TestBadHTTPNeverReachesTheServer(t *testing.T) {
	t.Parallel()
	s, u := newSite(t, fixtureManifest, fixtureGrant), newUpstream(t, sdk.StreamableHTTPOptions{Stateless: true})
	url := listen(t, s.command("--allow-host", "guard.example"), u.URL)
	call := func(tool, args string) string { return requestText("1", "tools/call", callParams(tool, args)) }
	bad := call("echo", `{"text":"BAD"}`)
	post(t, url, bad, "Host", "evil.example").is(t, 403)
	post(t, url, bad, "Origin", "http://evil.example").is(t, 403)
	post(t, url, bad, "Origin", "null").is(t, 403)
	post(t, url, bad, "Content-Type", "text/plain").is(t, 415)
	post(t, url, bad, "Content-Type", "application/json; charset=utf-7").is(t, 415)
	post(t, url, bad, "Mcp-Name", "send").is(t, 400, "-32020")
	post(t, url, bad, "Mcp-Method", "ping").is(t, 400, "-32020")
	post(t, url+"/admin", bad).is(t, 404)
	post(t, url, "BAD").is(t, 400, "-32700")
	post(t, url, call("echo", `{"text":"","text":"BAD"}`)).is(t, 400, `"id":1`, "repeated")
	post(t, url, requestText("1", "BAD", "{}")).is(t, 200, "-32601")
	post(t, url, requestText("1", "BAD", "{}"), "Mcp-Protocol-Version", "2026-07-28").is(t, 404, "-32601")
	post(t, url, "["+bad+"]", "Mcp-Protocol-Version", "2025-06-18").is(t, 400, "batches")
	blocked := call("send", `{"text":"BAD@evil.example"}`)
	post(t, url, blocked, "Mcp-Protocol-Version", "2026-07-28").is(t, 200, `"resultType":"complete"`, `"isError":true`)
	post(t, url, "["+blocked+","+requestText("2", "tools/call", callParams("send", toBob))+"]").is(t, 200, "racmon blocked", "structuredContent")
	post(t, url, call("echo", "{}"), "Host", "guard.example", "Origin", "https://guard.example").is(t, 200, "structuredContent")
	lacks(t, u.reached(), "BAD")

	moved := httptest.NewServer(http.RedirectHandler(u.URL, http.StatusTemporaryRedirect))
	defer moved.Close()
	post(t, listen(t, s.command(), moved.URL), call("echo", "{}")).is(t, 502, "redirects")
	u.Close()
	post(t, url, call("echo", "{}")).is(t, 502, `"id":1`, "cannot be reached")
}
