package guard

import (
	"cmp"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/oauth"
	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const allowedMethods = "GET, POST, DELETE"

// HTTPConfig says how a guard serves Streamable HTTP.
type HTTPConfig struct {
	Upstream *url.URL
	// UpstreamHeader is what the server gets in place of the client's headers of those names.
	UpstreamHeader http.Header
	// Session is the one session, unless Tokens selects one for each request.
	Session string
	Tokens  *Tokens
	// Hosts are names besides localhost that may stand in Host and Origin.
	Hosts []string
}

type proxy struct {
	HTTPConfig
	guard     *Guard
	transport http.RoundTripper
	peers     peerTable
	// front is nil unless the client's token is the server's.
	front *oauth.Front
}

// Handler returns the guard as a Streamable HTTP endpoint.
func (g *Guard) Handler(config HTTPConfig) http.Handler {
	x := &proxy{HTTPConfig: config, guard: g, transport: remote.NewTransport(), peers: peerTable{byID: map[key]*tabled{}}}
	if x.Tokens == nil && x.UpstreamHeader.Get("Authorization") == "" {
		x.front = oauth.NewFront(x.Upstream, x.transport, x.isEndpoint, g.Notef)
	}
	return x
}

func (x *proxy) isEndpoint(path string) bool {
	return slices.Contains([]string{strings.TrimSuffix(x.Upstream.Path, "/"), "", "/mcp"}, strings.TrimSuffix(path, "/"))
}

func (x *proxy) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	refuse := func(status int, format string, args ...any) {
		writeJSON(w, status, rpc.Errorf(rpc.InvalidRequest, format, args...).Reply(nil))
	}
	if !x.trusts(req) {
		refuse(http.StatusForbidden, "the Host or Origin is not this guard's; to allow a name, start it with --allow-host")
		return
	}
	if share(w.Header(), req); preflight(w, req) || x.front != nil && x.front.Serve(w, req) {
		return
	}
	id := x.Session
	if x.Tokens != nil {
		if id = x.Tokens.session(req.Header.Get("Authorization")); id == "" {
			w.Header().Set("WWW-Authenticate", `Bearer realm="racmon"`)
			refuse(http.StatusUnauthorized, "the request needs a bearer token that selects a session")
			return
		}
	}
	if !x.isEndpoint(req.URL.Path) {
		refuse(http.StatusNotFound, "the MCP endpoint is /mcp")
		return
	}
	if len(req.Header.Values(remote.SessionHeader)) > 1 {
		refuse(http.StatusBadRequest, "the header %s is repeated", remote.SessionHeader)
		return
	}
	// With one session, an MCP session from before a restart can only be its own.
	p, release := x.peers.get(req.Header.Get(remote.SessionHeader), x.guard.session(id), x.Tokens == nil)
	if p == nil {
		refuse(http.StatusNotFound, "there is no such MCP session; initialize a new one")
		return
	}
	defer release()
	e := &httpExchange{proxy: x, peer: p, w: w, req: req}
	switch req.Method {
	case http.MethodPost:
		e.post()
	case http.MethodGet, http.MethodDelete:
		e.pass(nil, nil)
	default:
		w.Header().Set("Allow", allowedMethods)
		refuse(http.StatusMethodNotAllowed, "the endpoint takes GET, POST and DELETE")
	}
}

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", remote.JSONType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // the client may have gone
}

// An httpExchange is one request of a client's, and the response to it.
type httpExchange struct {
	*proxy
	peer *peer
	w    http.ResponseWriter
	req  *http.Request
	// streaming says that the response has begun, as an event stream.
	streaming bool
	// refusal is the server's, to a request of our own that was made for this one.
	refusal *httpRefusal
}

func (e *httpExchange) post() {
	mediaType, params, _ := mime.ParseMediaType(e.req.Header.Get("Content-Type"))
	if charset := strings.ToLower(params["charset"]); mediaType != remote.JSONType || charset != "" && charset != "utf-8" || e.req.Header.Get("Content-Encoding") != "" {
		e.respond(http.StatusUnsupportedMediaType, e.peer.refuse(nil, rpc.Errorf(rpc.InvalidRequest, "the body must be %s in UTF-8, not compressed", remote.JSONType)))
		return
	}
	var body rpc.Frame
	_, err := io.Copy(&body, io.LimitReader(e.req.Body, 4*rpc.MaxBytes)) // the id may come last
	switch {
	case body.Oversized != nil:
		e.respond(http.StatusRequestEntityTooLarge, e.peer.refuse(body.Oversized.RequestID(), rpc.TooLarge()))
	case err != nil:
		e.respond(http.StatusBadRequest, e.peer.refuse(nil, rpc.Errorf(rpc.ParseError, "the body was cut short")))
	case rpc.IsBatch(body.Text):
		e.batch(body.Text)
	default:
		e.message(body.Text)
	}
}

// batch sends on each message by itself, and streams the replies.
func (e *httpExchange) batch(raw []byte) {
	items, fault := splitBatch(raw, cmp.Or(e.req.Header.Get(remote.RevisionHeader), batchRevision))
	if fault != nil {
		e.respond(http.StatusBadRequest, e.peer.refuse(nil, fault))
		return
	}
	if slices.ContainsFunc(items, func(item []byte) bool { m, _ := rpc.ParseStrictly(item); return m == nil || m.IsRequest() }) {
		e.stream(http.StatusOK)
	} else {
		e.w.WriteHeader(http.StatusAccepted)
		e.w = discard{}
	}
	for _, item := range items {
		e.message(item)
	}
}

// discard takes the responses to a batch that has had its own.
type discard struct{}

func (discard) Header() http.Header         { return http.Header{} }
func (discard) Write(b []byte) (int, error) { return len(b), nil }
func (discard) WriteHeader(int)             {}

func (e *httpExchange) message(raw []byte) {
	m, fault := rpc.ParseStrictly(raw)
	if fault == nil {
		fault = mirrors(e.req.Header, m)
	}
	if fault == nil && e.peer.takeAnswer(m) {
		if !e.streaming {
			e.w.WriteHeader(http.StatusAccepted)
		}
		return
	}
	var r *request
	if fault == nil {
		via := route{ask: e.ask, distant: true, revision: e.req.Header.Get(remote.RevisionHeader), resumable: e.req.Header.Get(remote.SessionHeader) != ""}
		if strings.Contains(strings.Join(e.req.Header.Values("Accept"), ","), remote.EventStream) {
			via.tell = e.tell
		}
		r, fault = e.peer.begin(e.req.Context(), m, via)
	}
	if fault != nil {
		e.respond(http.StatusBadRequest, e.peer.refuse(rpc.Sniff(raw).RequestID(), fault))
		return
	}
	admitted, err := e.peer.admit(r)
	if err == nil && e.peer.send(r, func() {}) {
		e.pass(r, admitted)
		return
	}
	if e.refusal != nil && !e.streaming {
		e.peer.end(r, nil)
		e.relayRefusal()
		return
	}
	status, denial := http.StatusOK, e.peer.denial(r, err)
	if fault, ok := errors.AsType[*rpc.Error](err); ok && r.isStateless() { // before, 404 meant that the session is gone
		if status = http.StatusBadRequest; fault.Code == rpc.MethodNotFound {
			status = http.StatusNotFound
		}
	} else if !r.IsRequest() {
		status = http.StatusBadRequest
	}
	if e.peer.end(r, nil); r.IsRequest() || !e.streaming {
		e.respond(status, denial)
	}
}

// mirrors refuses headers that contradict the body, which alone is checked.
func mirrors(header http.Header, m *rpc.Message) *rpc.Error {
	want := map[string]string{remote.MethodHeader: m.Method}
	switch m.Method {
	case "tools/call", "prompts/get":
		want[remote.NameHeader] = m.Params.Text("name")
	case "resources/read":
		want[remote.NameHeader] = m.Params.Text("uri")
	}
	for key, inBody := range want {
		for _, value := range header.Values(key) {
			if m.Method != "" && value != inBody && value != remote.Encoded(inBody) {
				return rpc.Errorf(rpc.HeaderMismatch, "the header %s is %s, but the body has %s", key, safetext.Quote(value), safetext.Quote(inBody))
			}
		}
	}
	return nil
}

// respond gives the client a message, as the whole response if that has not begun.
func (e *httpExchange) respond(status int, message []byte) {
	if e.streaming {
		e.emit(&rpc.Event{Data: rpc.Frame{Text: message}, HasData: true})
	} else {
		writeJSON(e.w, status, message)
	}
}

func (e *httpExchange) tell(message []byte) {
	e.stream(http.StatusOK)
	e.respond(http.StatusOK, message)
}

func (e *httpExchange) stream(status int) {
	if !e.streaming {
		e.streaming = true
		e.w.Header().Set("Content-Type", remote.EventStream)
		e.w.WriteHeader(status)
		_ = http.NewResponseController(e.w).Flush()
	}
}

// emit ignores failure: when the client goes, the request's context ends.
func (e *httpExchange) emit(event *rpc.Event) {
	_ = event.Encode(e.w)
	_ = http.NewResponseController(e.w).Flush()
}
