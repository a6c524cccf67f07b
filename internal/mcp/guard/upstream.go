package guard

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// resumeTimeout is how long a reply may take to come on a resumed stream.
const resumeTimeout = 10 * time.Minute

// copyHeaders copies all that is not about one hop or one encoding of the body.
func copyHeaders(to, from http.Header) {
	for key, values := range from {
		to[key] = values
	}
	for _, named := range from.Values("Connection") {
		for key := range strings.SplitSeq(named, ",") {
			if key = http.CanonicalHeaderKey(strings.TrimSpace(key)); key != sessionHeader {
				to.Del(key)
			}
		}
	}
	for _, key := range []string{
		"Connection", "Keep-Alive", "Proxy-Authenticate", "Proxy-Authorization", "Te", "Trailer", "Transfer-Encoding", "Upgrade",
		"Content-Length", "Accept-Encoding", "Expect",
	} {
		to.Del(key)
	}
}

func (e *httpExchange) upstreamRequest(ctx context.Context, method string, body []byte) *http.Request {
	req, _ := http.NewRequestWithContext(ctx, method, e.Upstream.String(), bytes.NewReader(body)) // the URL has been parsed
	copyHeaders(req.Header, e.req.Header)
	// The transport would take these as leave to send a call twice.
	req.Header.Del("Idempotency-Key")
	req.Header.Del("X-Idempotency-Key")
	if e.Tokens != nil {
		req.Header.Del("Authorization")
	}
	if e.UpstreamToken != "" {
		req.Header.Set("Authorization", "Bearer "+e.UpstreamToken)
	}
	if body != nil {
		req.Header.Set("Content-Type", jsonType)
	}
	return req
}

// pass makes the request of the server, and relays the response. r is nil for
// a GET or a DELETE.
func (e *httpExchange) pass(r *request, body []byte) {
	resp, err := e.transport.RoundTrip(e.upstreamRequest(e.req.Context(), e.req.Method, body))
	if err != nil {
		e.fail(r, "the server cannot be reached: %s", safetext.Short(err.Error()))
		return
	}
	defer resp.Body.Close()
	if resp.StatusCode/100 == 3 { // the client would follow it, around the guard
		e.fail(r, "the server redirects to %s; make that the --upstream", safetext.Quote(resp.Header.Get("Location")))
		return
	}
	if resp.Header.Get("Content-Encoding") != "" {
		e.fail(r, "the server compressed its reply, unasked")
		return
	}
	e.trackSession(resp)
	if !e.streaming {
		copyHeaders(e.w.Header(), resp.Header)
	}
	if !isEventStream(resp) {
		e.relayBody(r, resp)
		return
	}
	e.stream(resp.StatusCode)
	resumable := e.relayEvents(resp.Body) && e.req.Header.Get(sessionHeader) != ""
	switch {
	case r == nil:
	case resumable && r.IsRequest():
		e.peer.giveUp(r, resumeTimeout)
	case r.ctx.Err() != nil && r.IsRequest(): // it is over, or cancelled
		e.peer.giveUp(r, cancelGrace)
	default:
		e.fail(r, "the server ended its stream before it replied")
	}
}

func isEventStream(resp *http.Response) bool {
	mediaType, _, _ := mime.ParseMediaType(resp.Header.Get("Content-Type"))
	return mediaType == eventStream
}

// fail ends a request that the server has not answered.
func (e *httpExchange) fail(r *request, format string, args ...any) {
	fault := rpc.Errorf(rpc.InternalError, format, args...)
	switch {
	case r != nil && r.IsRequest() && e.req.Context().Err() != nil:
		e.peer.giveUp(r, cancelGrace)
	case r != nil && r.IsRequest():
		e.guard.Notef("%s", reason(fault))
		e.peer.end(r, nil)
		e.respond(http.StatusBadGateway, fault.Reply(r.ID))
	default:
		if r != nil {
			e.peer.end(r, nil)
		}
		if !e.streaming {
			e.respond(http.StatusBadGateway, fault.Reply(nil))
		}
	}
}

func (e *httpExchange) trackSession(resp *http.Response) {
	sent, given := e.req.Header.Get(sessionHeader), resp.Header.Get(sessionHeader)
	switch {
	case sent != "" && e.req.Method == http.MethodDelete && resp.StatusCode/100 == 2:
		e.peers.remove(sent)
	case sent == "" && given != "":
		e.peers.add(given, e.peer)
	}
}

// relayBody relays a response that is one message, or none.
func (e *httpExchange) relayBody(r *request, resp *http.Response) {
	var body rpc.Frame
	if _, err := io.Copy(&body, io.LimitReader(resp.Body, rpc.MaxBytes+1)); err != nil {
		e.fail(r, "the server's reply was cut short")
		return
	}
	if body.Oversized != nil {
		e.fail(r, "the call ran, but its reply is larger than the limit of %d MiB", rpc.MaxBytes>>20)
		return
	}
	m, _ := rpc.Parse(body.Text[:min(len(body.Text), maxPlainBytes)])
	awaited, failed := r != nil && r.IsRequest(), resp.StatusCode/100 != 2
	var messages [][]byte
	if failed && (m == nil || m.Result == nil && (!awaited || m.Key != r.Key)) || !awaited && m == nil {
		messages = append(messages, body.Text[:min(len(body.Text), maxPlainBytes)]) // HTTP's own answer, such as 202 or 401
	} else {
		messages = e.peer.fromServer(body)
	}
	if awaited && messages == nil {
		e.fail(r, "the server's response holds no reply to the request")
		return
	}
	if r != nil {
		e.peer.end(r, nil)
	}
	if awaited && failed && e.peer.settle(e.req.Context()) != nil { // an error page is output too
		e.fail(r, "the server answered with the status %d, which could not be recorded", resp.StatusCode)
		return
	}
	switch {
	case e.streaming && awaited && failed:
		e.fail(r, "the server answered with the status %d", resp.StatusCode)
	case e.streaming && awaited:
		for _, message := range messages {
			e.respond(resp.StatusCode, message)
		}
	case e.streaming:
	case len(messages) > 1:
		e.respond(resp.StatusCode, rpc.List(messages))
	default:
		e.w.WriteHeader(resp.StatusCode)
		_, _ = e.w.Write(bytes.Join(messages, nil)) // the client may have gone
	}
}

// maxPlainBytes bounds a body that is not a reply, such as an error page.
const maxPlainBytes = 64 << 10

// relayEvents reports whether the client was given a place to resume from.
func (e *httpExchange) relayEvents(body io.Reader) (resumable bool) {
	for events := rpc.NewEvents(body); ; {
		event, err := events.Next()
		if err != nil {
			return resumable
		}
		resumable = resumable || event.HasID()
		if len(event.Data.Text) == 0 && event.Data.Oversized == nil {
			e.emit(event)
			continue
		}
		messages := e.peer.fromServer(event.Data)
		if len(messages) > 1 {
			messages = [][]byte{rpc.List(messages)}
		}
		if event.HasData = len(messages) == 1; event.HasData {
			event.Data = rpc.Frame{Text: messages[0]}
		}
		e.emit(event)
	}
}

// ask sends a request of our own, as the client whose request this is.
func (e *httpExchange) ask(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
	own := ownRequest(method, params)
	req := e.upstreamRequest(ctx, http.MethodPost, own.Raw)
	for key := range req.Header {
		if strings.HasPrefix(key, "Mcp-") && key != sessionHeader && key != revisionHeader {
			req.Header.Del(key)
		}
	}
	req.Header.Set(methodHeader, method)
	if name := params.Text("name"); name != "" {
		req.Header.Set(nameHeader, name)
	}
	resp, err := e.transport.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	replies := func(m *rpc.Message) bool { return m != nil && m.Method == "" && m.Key == own.Key }
	if !isEventStream(resp) {
		text, _ := io.ReadAll(io.LimitReader(resp.Body, rpc.MaxBytes)) // a part of it does not parse
		if m, _ := rpc.Parse(text); replies(m) {
			return m, nil
		}
	}
	for events := rpc.NewEvents(resp.Body); ; {
		event, err := events.Next()
		if err != nil {
			return nil, fmt.Errorf("its response, with the status %d, holds no reply", resp.StatusCode)
		}
		if m, _ := rpc.Parse(event.Data.Text); replies(m) {
			return m, nil
		}
	}
}
