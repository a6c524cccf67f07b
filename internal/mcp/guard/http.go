package guard

import (
	"cmp"
	"encoding/base64"
	"errors"
	"io"
	"mime"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	sessionHeader  = "Mcp-Session-Id"
	revisionHeader = "Mcp-Protocol-Version"
	methodHeader   = "Mcp-Method"
	nameHeader     = "Mcp-Name"
	eventStream    = "text/event-stream"
	jsonType       = "application/json"
)

// HTTPConfig says how a guard serves Streamable HTTP.
type HTTPConfig struct {
	Upstream *url.URL
	// UpstreamToken, if set, is the bearer token that the server gets.
	UpstreamToken string
	// Session is the one session, unless Tokens selects one for each request.
	Session string
	Tokens  *Tokens
	// Hosts are names besides localhost that may stand in Host and Origin.
	Hosts []string
}

type proxy struct {
	HTTPConfig
	guard     *Guard
	transport *http.Transport
	peers     peerTable
}

// Handler returns the guard as a Streamable HTTP endpoint.
func (g *Guard) Handler(config HTTPConfig) http.Handler {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.DisableCompression, transport.MaxIdleConnsPerHost = true, 64
	return &proxy{HTTPConfig: config, guard: g, transport: transport}
}

func (x *proxy) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	refuse := func(status int, format string, args ...any) {
		writeJSON(w, status, rpc.Errorf(rpc.InvalidRequest, format, args...).Reply(nil))
	}
	if !x.trusts(req) {
		refuse(http.StatusForbidden, "the Host or Origin is not this guard's; to allow a name, start it with --allow-host")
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
	if !slices.Contains([]string{x.Upstream.Path, "/", "/mcp"}, req.URL.Path) {
		refuse(http.StatusNotFound, "the MCP endpoint is /mcp")
		return
	}
	if len(req.Header.Values(sessionHeader)) > 1 {
		refuse(http.StatusBadRequest, "the header %s is repeated", sessionHeader)
		return
	}
	// With one session, an MCP session from before a restart can only be its own.
	p := x.peers.get(req.Header.Get(sessionHeader), x.guard.session(id), x.Tokens == nil)
	if p == nil {
		refuse(http.StatusNotFound, "there is no such MCP session; initialize a new one")
		return
	}
	e := &httpExchange{proxy: x, peer: p, w: w, req: req}
	switch req.Method {
	case http.MethodPost:
		e.post()
	case http.MethodGet, http.MethodDelete:
		e.pass(nil, nil)
	default:
		w.Header().Set("Allow", "GET, POST, DELETE")
		refuse(http.StatusMethodNotAllowed, "the endpoint takes GET, POST and DELETE")
	}
}

// trusts keeps out web pages, and names that have been rebound to our address.
func (x *proxy) trusts(req *http.Request) bool {
	known := func(host string) bool {
		return IsLoopback(host) || slices.ContainsFunc(x.Hosts, func(name string) bool { return strings.EqualFold(name, host) })
	}
	for _, origin := range req.Header.Values("Origin") {
		if u, err := url.Parse(origin); err != nil || !known(u.Hostname()) {
			return false
		}
	}
	host := (&url.URL{Host: req.Host}).Hostname()
	local, _ := req.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return known(host) || local != nil && local.IP.Equal(net.ParseIP(host))
}

// IsLoopback reports whether a host name or address is this machine's own.
func IsLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", jsonType)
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
}

func (e *httpExchange) post() {
	mediaType, params, _ := mime.ParseMediaType(e.req.Header.Get("Content-Type"))
	if charset := strings.ToLower(params["charset"]); mediaType != jsonType || charset != "" && charset != "utf-8" || e.req.Header.Get("Content-Encoding") != "" {
		e.respond(http.StatusUnsupportedMediaType, e.peer.refuse(nil, rpc.Errorf(rpc.InvalidRequest, "the body must be %s in UTF-8, not compressed", jsonType)))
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
	items, fault := splitBatch(raw, cmp.Or(e.req.Header.Get(revisionHeader), batchRevision))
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
	var r *request
	if fault == nil {
		via := route{ask: e.ask, revision: e.req.Header.Get(revisionHeader), resumable: e.req.Header.Get(sessionHeader) != ""}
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
	want := map[string]string{methodHeader: m.Method}
	switch m.Method {
	case "tools/call", "prompts/get":
		want[nameHeader] = m.Params.Text("name")
	case "resources/read":
		want[nameHeader] = m.Params.Text("uri")
	}
	for key, inBody := range want {
		for _, value := range header.Values(key) {
			if m.Method != "" && value != inBody && value != "=?base64?"+base64.StdEncoding.EncodeToString([]byte(inBody))+"?=" {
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

func (e *httpExchange) stream(status int) {
	if !e.streaming {
		e.streaming = true
		e.w.Header().Set("Content-Type", eventStream)
		e.w.WriteHeader(status)
		_ = http.NewResponseController(e.w).Flush()
	}
}

// emit ignores failure: when the client goes, the request's context ends.
func (e *httpExchange) emit(event *rpc.Event) {
	_, _ = event.WriteTo(e.w)
	_ = http.NewResponseController(e.w).Flush()
}
