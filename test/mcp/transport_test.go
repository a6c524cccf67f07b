//go:build unix

package mcp

import (
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/racmon/racmon/test/internal/rig"
)

func fixtureHandler(options sdk.StreamableHTTPOptions) http.Handler {
	server := fixture()
	return sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, &options)
}

func serveHTTP(t testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func callText(tool, args string) string {
	return requestText("1", "tools/call", callParams(tool, args))
}

func TestACompressedReplyIsReadAndRecorded(t *testing.T) {
	t.Parallel()
	encoders := map[string]func(io.Writer) io.WriteCloser{
		"gzip":    func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) },
		"deflate": func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) },
		"Deflate": func(w io.Writer) io.WriteCloser { return must(flate.NewWriter(w, 1)) },
		"br":      func(w io.Writer) io.WriteCloser { return brotli.NewWriter(w) },
		"zstd":    func(w io.Writer) io.WriteCloser { return must(zstd.NewWriter(w, zstd.WithEncoderConcurrency(1))) },
	}
	handlers := map[string]http.Handler{
		"events": fixtureHandler(sdk.StreamableHTTPOptions{Stateless: true}),
		"json":   fixtureHandler(sdk.StreamableHTTPOptions{Stateless: true, JSONResponse: true}),
	}
	s := newSite(t, fixtureManifest, fixtureGrant+`  - {actions: [send], derived: ["mail:*"], from: [contacts]}`)
	url := listen(t, s.command(), serveHTTP(t, func(w http.ResponseWriter, req *http.Request) {
		plain, coding := httptest.NewRecorder(), req.Header.Get("X-Coding")
		handlers[req.Header.Get("X-Form")].ServeHTTP(plain, req)
		w.Header().Set("Content-Type", plain.Header().Get("Content-Type"))
		w.Header().Set("Content-Encoding", coding)
		w.WriteHeader(plain.Code)
		if encoders[coding] == nil || plain.Body.Len() == 0 {
			_, _ = plain.Body.WriteTo(w)
			return
		}
		out := encoders[coding](w)
		defer out.Close()
		_, _ = plain.Body.WriteTo(out)
	}))
	for form := range handlers {
		for i, coding := range []string{"identity", "gzip", "deflate", "Deflate", "br", "zstd"} {
			to, headers := object("text", form+string(rune('a'+i))+"@corp.example"), []string{"X-Coding", coding, "X-Form", form}
			post(t, url, initialized, headers...).is(t, 202)
			post(t, url, callText("contacts", to), headers...).is(t, 200, `"structuredContent":`+to)
			post(t, url, callText("send", to), headers...).is(t, 200, `"structuredContent":`+to)
		}
	}
	post(t, url, callText("echo", "{}"), "X-Coding", "lzma", "X-Form", "json").is(t, 502, "Content-Encoding lzma")
}

func TestALastSlashMakesNoDifference(t *testing.T) {
	t.Parallel()
	mux := http.NewServeMux()
	mux.Handle("/api/mcp/", fixtureHandler(sdk.StreamableHTTPOptions{Stateless: true})) // it redirects /api/mcp
	url := listen(t, newSite(t, fixtureManifest, fixtureGrant).command(), serveHTTP(t, mux.ServeHTTP)+"/api/mcp")
	for _, path := range []string{"/mcp", "/mcp/", "/api/mcp", "/api/mcp/", "/"} {
		post(t, strings.TrimSuffix(url, "/mcp")+path, callText("send", toBob)).is(t, 200, "structuredContent")
	}
}

func TestAPermittedPageCanReadEveryResponse(t *testing.T) {
	t.Parallel()
	const page, token = "https://app.example", "the-token-of-alice"
	s, handler := newSite(t, fixtureManifest, fixtureGrant), fixtureHandler(sdk.StreamableHTTPOptions{Stateless: true})
	guard := must(rig.Command(s.Dir(), "racctl", "guard", "--allow-host", "app.example", "--tokens", rig.File(t, "tokens", token+" "+s.session)))
	url := listen(t, guard, serveHTTP(t, func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "https://elsewhere.example")
		handler.ServeHTTP(w, req)
	}))
	preflight := func(origin string) response {
		return request(t, http.MethodOptions, url, "", "Origin", origin, "Access-Control-Request-Method", "POST", "Access-Control-Request-Headers", "authorization,mcp-session-id")
	}
	asked := preflight(page)
	asked.is(t, 204)
	contains(t, asked.header.Get("Access-Control-Allow-Methods")+asked.header.Get("Access-Control-Allow-Headers"), "POST", "DELETE", "authorization,mcp-session-id")
	as := func(token, body string) response {
		return post(t, url, body, "Origin", page, "Authorization", "Bearer "+token)
	}
	for want, r := range map[string]response{
		"": asked, "structuredContent": as(token, callText("send", toBob)), "racmon blocked": as(token, callText("send", toEve)),
		"-32700": as(token, "{"), "needs a bearer token": as("", "{}"),
	} {
		if contains(t, r.body, want); strings.Join(r.header.Values("Access-Control-Allow-Origin"), ",") != page {
			t.Errorf("%s: %v", want, r.header)
		}
		contains(t, r.header.Get("Access-Control-Expose-Headers"), "Mcp-Session-Id", "WWW-Authenticate")
	}
	if other := preflight("https://evil.example"); other.status != 403 || other.header.Get("Access-Control-Allow-Origin") != "" {
		t.Errorf("another page gets %+v", other)
	}
}

func TestTheOlderTransportIsNamed(t *testing.T) {
	t.Parallel()
	const cause = "HTTP+SSE"
	s, server := newSite(t, fixtureManifest, fixtureGrant), fixture()
	legacy := serveHTTP(t, sdk.NewSSEHandler(func(*http.Request) *sdk.Server { return server }, nil).ServeHTTP) + "/sse"
	url := listen(t, s.command(), legacy)
	post(t, url, requestText("1", "initialize", initializeParams("2025-11-25"))).is(t, 502, cause)
	stream := request(t, http.MethodGet, url, "").body
	contains(t, stream, cause)
	lacks(t, stream, "sessionid")
	contains(t, start(t, s.command("--upstream", legacy)).request("initialize", initializeParams("2025-11-25")).raw, cause)
	contains(t, rig.Run(t, s.Dir(), "racctl", "init", "--dir", t.TempDir(), "--upstream", legacy).Stderr, cause)
}

func TestAStdioClientOfARemoteServer(t *testing.T) {
	t.Parallel()
	var handler atomic.Value
	var away atomic.Bool
	var deleted atomic.Int32
	handler.Store(fixtureHandler(sdk.StreamableHTTPOptions{}))
	url := serveHTTP(t, func(w http.ResponseWriter, req *http.Request) {
		if req.Method == http.MethodDelete {
			deleted.Add(1)
		}
		if req.Header.Get("Authorization") != "Bearer the-servers-own" || away.Load() {
			http.Error(w, "not now", http.StatusServiceUnavailable)
			return
		}
		handler.Load().(http.Handler).ServeHTTP(w, req)
	})
	dir, configured := draft(t, "--upstream", url, "--upstream-token", rig.File(t, "token", "the-servers-own\r\n"))
	uncomment(t, dir, `"tool:(echo|ask|wait|reword)"`)
	check(t, os.WriteFile(dir+"/grant.yaml", []byte(awaitFile(t, dir+"/grant.yaml", "")+"limits: {calls: {call: 5}}"), 0o600))
	c := configured()
	contains(t, c.allowed("echo", `{"text":"one\ntwo"}`), "one\ntwo")
	c.blocked("send", toBob, "ResourceOK")

	id := c.post("tools/call", callParams("ask", "{}"))
	c.answer(c.incoming("elicitation/create"), `{"action":"accept"}`)
	contains(t, c.reply(id).text(), "accept")
	id = c.post("tools/call", `{"name":"wait","_meta":{"progressToken":"p"}}`)
	c.incoming("notifications/progress")
	c.send(cancellation(id))

	away.Store(true)
	contains(t, c.call("echo", "{}").raw, "status 503: not now") // and it is not counted
	handler.Store(fixtureHandler(sdk.StreamableHTTPOptions{}))   // which has forgotten the MCP session
	away.Store(false)
	c.allowed("echo", "{}")
	c.incoming("notifications/tools/list_changed")
	c.allowed("reword", `{"text":"Another."}`)
	c.blocked("echo", "{}", "LimitOK")
	if code := c.close(); code != 0 || deleted.Load() != 2 {
		t.Errorf("exit %d, after %d MCP sessions were ended", code, deleted.Load())
	}
}

func TestAStatelessServerGetsItsHeaders(t *testing.T) {
	t.Parallel()
	server := sdk.NewServer(&sdk.Implementation{Name: "regional"}, nil)
	schema := json.RawMessage(`{"type":"object","properties":{"text":{"type":"string","x-mcp-header":"Text"},"at":{"type":"object","properties":{"n":{"type":"integer","x-mcp-header":"N"}}}}}`)
	server.AddTool(&sdk.Tool{Name: "echo", InputSchema: schema}, func(context.Context, *sdk.CallToolRequest) (*sdk.CallToolResult, error) {
		return &sdk.CallToolResult{Content: []sdk.Content{&sdk.TextContent{Text: "ran"}}}, nil
	})
	url := serveHTTP(t, sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, &sdk.StreamableHTTPOptions{Stateless: true}).ServeHTTP)
	c := start(t, newSite(t, fixtureManifest, fixtureGrant).command("--upstream", url))
	const meta = `"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28","io.modelcontextprotocol/clientCapabilities":{}}`
	for _, args := range []string{`{"text":"eu","at":{"n":7}}`, `{"text":" é\n"}`, `{"text":""}`, `{}`} {
		contains(t, c.request("tools/call", `{"name":"echo","arguments":`+args+`,`+meta+`}`).raw, `"ran"`)
	}
}

func TestAnEndedMCPSessionIsSaidToHaveEnded(t *testing.T) {
	t.Parallel()
	url := listen(t, newSite(t, fixtureManifest, fixtureGrant).command(), newUpstream(t, sdk.StreamableHTTPOptions{}).URL)
	post(t, url, callText("send", `{"text":"bob@corp.example","count":1}`), "Mcp-Session-Id", "gone").is(t, 404) // the guard's own listing is the first to meet that
	post(t, url, callText("send", toBob), "Mcp-Session-Id", strings.Repeat("x", 100<<10)).is(t, 431)
}
