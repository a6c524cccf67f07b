package guard

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// ask sends a request of our own, as the client whose request this is.
func (e *httpExchange) ask(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
	own := ownRequest(method, params)
	req := e.upstreamRequest(ctx, http.MethodPost, own.Raw)
	for key := range req.Header {
		if strings.HasPrefix(key, "Mcp-") && key != remote.SessionHeader && key != remote.RevisionHeader {
			req.Header.Del(key)
		}
	}
	req.Header.Set(remote.MethodHeader, method)
	if name := params.Text("name"); name != "" {
		req.Header.Set(remote.NameHeader, name)
	}
	resp, err := e.transport.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if turnsAway(req, resp) {
		body, _ := io.ReadAll(io.LimitReader(resp.Body, maxPlainBytes)) // the status says enough
		e.refusal = &httpRefusal{resp.StatusCode, resp.Header, body}
		return nil, e.refusal
	}
	replies := func(m *rpc.Message) bool { return m != nil && m.Method == "" && m.Key == own.Key }
	if !remote.IsEventStream(resp.Header) {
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

// An httpRefusal is a response that the client must see for itself, so that it
// logs in or begins a new MCP session.
type httpRefusal struct {
	status int
	header http.Header
	body   []byte
}

func (r *httpRefusal) Error() string { return fmt.Sprintf("its response has the status %d", r.status) }

func turnsAway(req *http.Request, resp *http.Response) bool {
	return resp.StatusCode == http.StatusUnauthorized ||
		resp.StatusCode == http.StatusForbidden && resp.Header.Get("WWW-Authenticate") != "" ||
		resp.StatusCode == http.StatusNotFound && req.Header.Get(remote.SessionHeader) != ""
}

func (e *httpExchange) relayRefusal() {
	e.relayHeaders(e.refusal.header)
	if m, _ := rpc.Parse(e.refusal.body); m != nil || remote.IsEventStream(e.refusal.header) { // it is about our request
		writeJSON(e.w, e.refusal.status, rpc.Errorf(rpc.InvalidRequest, "the server answered with the status %d", e.refusal.status).Reply(nil))
		return
	}
	e.w.WriteHeader(e.refusal.status)
	_, _ = e.w.Write(e.refusal.body) // the client may have gone
}
