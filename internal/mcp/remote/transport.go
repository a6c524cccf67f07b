// Package remote reaches an MCP server over Streamable HTTP: for one request of
// a client that speaks HTTP itself, or as the whole connection of one that does not.
package remote

import (
	"context"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// The media types of the transport.
const (
	EventStream = "text/event-stream"
	JSONType    = "application/json"
)

// ErrLegacy is the error for a server of the transport that came before.
var ErrLegacy = errors.New("the server speaks the older HTTP+SSE transport, and racmon only Streamable HTTP; give the URL of that endpoint, which often ends in /mcp")

// IsLegacy reports whether an event is the one with which such a server begins.
func IsLegacy(event *rpc.Event) bool {
	name, _ := event.Field("event")
	return name == "endpoint"
}

// IsEventStream reports whether these are the headers of one.
func IsEventStream(header http.Header) bool {
	mediaType, _, _ := mime.ParseMediaType(header.Get("Content-Type"))
	return mediaType == EventStream
}

// IsLoopback reports whether a host name or address is this machine's own.
func IsLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

type transport struct {
	http *http.Transport
	// slash says that the server wants its path's last slash added, or dropped.
	slash atomic.Bool
	// streamable says that the server has taken a POST.
	streamable atomic.Bool
}

// NewTransport returns the way to one server's endpoint. No response is
// compressed or a redirect, which a client would follow around the guard, and
// each error is a sentence that names its cause.
func NewTransport() http.RoundTripper {
	t := &transport{http: http.DefaultTransport.(*http.Transport).Clone()}
	t.http.DisableCompression, t.http.MaxIdleConnsPerHost, t.http.MaxResponseHeaderBytes = true, 64, 1<<20
	return t
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	slash := t.slash.Load()
	resp, err := t.send(req, slash)
	if err == nil && wantsSlash(resp) {
		resp.Body.Close()
		t.slash.Store(!slash)
		resp, err = t.send(req, !slash)
	}
	if err != nil {
		return nil, err
	}
	switch status, isPost := resp.StatusCode, req.Method == http.MethodPost; {
	case status/100 == 3:
		err = fmt.Errorf("the server redirects to %s; make that the --upstream", safetext.Quote(resp.Header.Get("Location")))
	case status/100 == 2 && isPost:
		t.streamable.Store(true)
	case isPost && (status == http.StatusBadRequest || status == http.StatusNotFound || status == http.StatusMethodNotAllowed) && t.isLegacy(req):
		err = ErrLegacy
	}
	if err != nil {
		resp.Body.Close()
		return nil, err
	}
	return resp, nil
}

func (t *transport) send(req *http.Request, slash bool) (_ *http.Response, err error) {
	req = req.Clone(req.Context())
	req.Header.Set("Accept-Encoding", "identity")
	if slash {
		req.URL.Path, req.URL.RawPath = otherSlash(req.URL.Path), otherSlash(req.URL.EscapedPath())
	}
	if req.GetBody != nil {
		if req.Body, err = req.GetBody(); err != nil {
			return nil, err
		}
	}
	resp, err := t.http.RoundTrip(req)
	if err != nil {
		return nil, fmt.Errorf("the server cannot be reached: %s", safetext.Short(err.Error()))
	}
	if err := decompress(resp); err != nil {
		resp.Body.Close()
		return nil, err
	}
	return resp, nil
}

func otherSlash(path string) string {
	if trimmed, ok := strings.CutSuffix(path, "/"); ok {
		return trimmed
	}
	return path + "/"
}

// wantsSlash reports whether a response is the redirect with which many
// frameworks correct a path's last slash.
func wantsSlash(resp *http.Response) bool {
	to, err := resp.Location()
	return (resp.StatusCode == http.StatusTemporaryRedirect || resp.StatusCode == http.StatusPermanentRedirect) &&
		err == nil && to.Host == resp.Request.URL.Host && to.Path == otherSlash(resp.Request.URL.Path)
}

// isLegacy asks a server that has refused a POST for an event stream, as clients
// of the older transport do.
func (t *transport) isLegacy(post *http.Request) bool {
	if t.streamable.Load() || post.Header.Get(SessionHeader) != "" {
		return false
	}
	ctx, cancel := context.WithTimeout(post.Context(), 2*time.Second)
	defer cancel()
	req, _ := http.NewRequestWithContext(ctx, http.MethodGet, post.URL.String(), nil) // the URL has been parsed
	req.Header = http.Header{"Accept": {EventStream}, "Authorization": post.Header.Values("Authorization")}
	resp, err := t.send(req, t.slash.Load())
	if err != nil {
		return false
	}
	defer resp.Body.Close()
	for events := rpc.NewEvents(resp.Body); IsEventStream(resp.Header); {
		if event, err := events.Next(); err != nil || event.HasData {
			return err == nil && IsLegacy(event)
		}
	}
	return false
}
