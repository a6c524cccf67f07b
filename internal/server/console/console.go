// Package console serves the web console: a page made of embedded files, and
// the JSON that the page polls.
//
// It reads the ledger as an auditor would, over a connection of its own, and
// only while someone is looking. It shares nothing with the verdict path.
package console

import (
	"context"
	"embed"
	"errors"
	"io/fs"
	"net/http"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
)

//go:embed assets
var embedded embed.FS

const requestTimeout = 30 * time.Second

// Config is what a console runs on.
type Config struct {
	// Token is the secret that admits a viewer.
	Token string
	// Dial opens a connection in the ledger's account.
	Dial func() (*nats.Conn, error)
	// Issuer answers requests for approval, and resets. With no issuer the console only reads.
	Issuer bus.Config
	// Names may be nil, and then no session can be reset.
	Names Names
	// Linger is how long what has been read stays in memory after the last request.
	Linger time.Duration
}

// A Console is safe for concurrent use.
type Console struct {
	config Config

	mu      sync.Mutex
	reader  *reader // nil while nobody looks
	users   int     // requests under way
	release *time.Timer
	closed  bool
}

// New returns a console, and does no work.
func New(config Config) *Console { return &Console{config: config} }

// Handler serves the console, and passes /metrics, /healthz and /readyz, which
// need no token, to operations.
func (c *Console) Handler(operations http.Handler) http.Handler {
	assets, _ := fs.Sub(embedded, "assets") // the name is valid
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", c.page)
	mux.HandleFunc("GET /assets/{file}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, assets, r.PathValue("file")) })
	mux.Handle("GET /api/status", api(c, c.status))
	mux.Handle("GET /api/sessions", api(c, listSessions))
	mux.Handle("GET /api/sessions/{id}", api(c, c.showSession))
	mux.Handle("POST /api/sessions/{id}/reset", api(c, c.reset))
	mux.Handle("GET /api/sessions/{id}/nodes/{index}", api(c, showNode))
	mux.Handle("GET /api/approvals", api(c, listApprovals))
	mux.Handle("GET /api/approvals/{id}/arguments", api(c, c.showArguments))
	mux.Handle("POST /api/approvals/{id}/{answer}", api(c, c.answer))
	for _, path := range []string{"/metrics", "/healthz", "/readyz"} {
		mux.Handle("GET "+path, operations)
	}
	return protect(mux)
}

// page sends the same empty page with or without the token. The page takes the
// token out of the address bar and keeps it, so a reload comes without one.
func (c *Console) page(w http.ResponseWriter, r *http.Request) {
	page, _ := embedded.ReadFile("assets/index.html") // it is embedded
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if !c.isToken(r.URL.Query().Get("token")) {
		challenge(w)
	}
	_, _ = w.Write(page) // the viewer has gone
}

var (
	errNotFound = errors.New("there is no such thing")
	errReadOnly = errors.New("this console has no issuer's credentials, so it only reads; use racctl approve or racctl reset")
)

// api makes a route that needs the token and answers in JSON.
func api[T any](c *Console, handle func(*http.Request, *reader) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if !c.authorized(r) {
			challenge(w)
			writeError(w, errors.New("the token is missing or wrong; racctl ui prints the link"))
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		var result T
		reader, err := c.acquire(ctx)
		if err == nil {
			defer c.relinquish()
			result, err = handle(r.WithContext(ctx), reader)
		}
		if err != nil {
			w.WriteHeader(statusOf(err))
			writeError(w, err)
			return
		}
		_ = safetext.WriteJSON(w, result) // the viewer has gone
	})
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, errNotFound), errors.Is(err, audit.ErrNoSession):
		return http.StatusNotFound
	case errors.Is(err, errReadOnly):
		return http.StatusForbidden
	case errors.Is(err, bus.ErrRefused):
		return http.StatusConflict
	}
	return http.StatusServiceUnavailable
}

func writeError(w http.ResponseWriter, err error) {
	_ = safetext.WriteJSON(w, map[string]string{"error": safetext.Escape(err.Error())}) // the viewer has gone
}

// acquire returns the reader, and starts one if nobody was looking.
func (c *Console) acquire(ctx context.Context) (_ *reader, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, errors.New("the monitor is stopping")
	}
	if c.reader == nil {
		if c.reader, err = startReader(ctx, c.config.Dial); err != nil {
			return nil, err
		}
	}
	if c.users++; c.release != nil {
		c.release.Stop()
	}
	return c.reader, nil
}

func (c *Console) relinquish() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.users--; c.users > 0 || c.closed {
		return
	}
	c.release = time.AfterFunc(c.config.Linger, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.users == 0 {
			c.stopReader()
		}
	})
}

func (c *Console) stopReader() {
	if c.reader != nil {
		c.reader.stop()
		c.reader = nil
	}
}

// Close releases all that the console holds.
func (c *Console) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	c.stopReader()
}
