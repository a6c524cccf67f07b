package guard

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/racmon/racmon/internal/mcp/remote"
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
			if key = http.CanonicalHeaderKey(strings.TrimSpace(key)); key != remote.SessionHeader {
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
	maps.Copy(req.Header, e.UpstreamHeader)
	if body != nil {
		req.Header.Set("Content-Type", remote.JSONType)
	}
	return req
}

// pass makes the request of the server, and relays the response. r is nil for
// a GET or a DELETE.
func (e *httpExchange) pass(r *request, body []byte) {
	resp, err := e.transport.RoundTrip(e.upstreamRequest(e.req.Context(), e.req.Method, body))
	if err != nil {
		e.fail(r, "%v", err)
		return
	}
	defer resp.Body.Close()
	e.trackSession(resp)
	if !e.streaming {
		e.relayHeaders(resp.Header)
	}
	if !remote.IsEventStream(resp.Header) {
		e.relayBody(r, resp)
		return
	}
	e.stream(resp.StatusCode)
	resumable := e.relayEvents(resp.Body) && e.req.Header.Get(remote.SessionHeader) != ""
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

func (e *httpExchange) relayHeaders(header http.Header) {
	copyHeaders(e.w.Header(), header)
	share(e.w.Header(), e.req)
	if e.front != nil {
		e.front.Rechallenge(e.w.Header(), e.req)
	}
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
	sent, given := e.req.Header.Get(remote.SessionHeader), resp.Header.Get(remote.SessionHeader)
	switch {
	case sent != "" && e.req.Method == http.MethodDelete && resp.StatusCode/100 == 2:
		e.peers.remove(sent)
	case sent == "" && given != "":
		e.peers.keep(given, e.peer)
	case sent != "" && resp.StatusCode/100 == 2:
		e.peers.keep(sent, e.peer)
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
		if remote.IsLegacy(event) { // it would tell the client of a way around the guard
			fault := rpc.Errorf(rpc.InternalError, "%v", remote.ErrLegacy)
			e.guard.Notef("%s", reason(fault))
			e.respond(http.StatusBadGateway, fault.Reply(nil))
			return false
		}
		_, hasID := event.Field("id")
		resumable = resumable || hasID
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
