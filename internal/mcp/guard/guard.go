// Package guard stands between an MCP client and its server, and lets a
// request through only when the monitor allows it.
//
// A transport (stdio.go, http.go) hands each message to a peer, which is one
// connection to the server. The peer admits what the client sends (admit.go,
// authorize.go) and records what the server replies (reply.go) in a session of
// the monitor (session.go). A call that needs a person is put to the client's
// user (question.go, elicit.go), as no server can do (posing.go).
// What goes on is the bytes that came, a listing with some items left out, or an error.
package guard

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
)

// Config says how a guard decides.
type Config struct {
	// Connect returns the client of the monitors. It is called whenever one is
	// needed, so that it can start a monitor that has gone.
	Connect func() (*bus.Client, error)
	// Issuer returns a client that can record a person's answer. If it is nil or
	// fails, no question is put to the MCP client.
	Issuer func() (*bus.Client, error)
	// Name, if set, leads to the session, and stands in place of a session's id.
	Name Name
	// Timeout bounds the wait for outputs to be recorded.
	Timeout time.Duration
	// Server is the server's name in the manifest, or empty for its top level.
	Server string
	Paths  Paths
	// AwaitApproval is how long a call waits for a person's answer.
	AwaitApproval time.Duration
	// HideUnpermitted leaves out of listings the tools that the grant could never permit.
	HideUnpermitted bool
	// Notef writes a line for the operator.
	Notef func(format string, args ...any)
}

// A Name leads to one session after another.
type Name interface {
	// Current returns the session's id, or "" before the first has begun. It is quick.
	Current() (string, error)
	// Begin opens the first session, unless there has been one.
	Begin(ctx context.Context) error
}

// A Guard guards one server.
type Guard struct {
	Config
	// ctx ends when the guard is closed.
	ctx  context.Context
	stop context.CancelFunc
	// names is held by each call on paths, and whole by a call that moves them.
	names *semaphore.Weighted

	mu       sync.Mutex
	sessions map[string]*session

	connecting sync.Mutex
	questions  questions
}

// New returns a guard, which needs no monitor until a call comes.
func New(config Config) *Guard {
	g := &Guard{Config: config, names: semaphore.NewWeighted(allNames), sessions: map[string]*session{}}
	g.ctx, g.stop = context.WithCancel(context.Background())
	return g
}

// Close gives outputs a moment to be recorded.
func (g *Guard) Close() {
	defer func() {
		g.connecting.Lock() // Connect is not called after this
		defer g.connecting.Unlock()
		g.stop()
	}()
	ctx, cancel := context.WithTimeout(g.ctx, 2*time.Second)
	defer cancel()
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, s := range g.sessions {
		s.abandonTasks()
		if err := s.settle(ctx); err != nil {
			g.Notef("session %s: %v", s.id, err)
		}
	}
}

// connect calls Connect or Issuer, unless the guard is closed.
func (g *Guard) connect(as func() (*bus.Client, error)) (*bus.Client, error) {
	g.connecting.Lock()
	defer g.connecting.Unlock()
	if err := g.ctx.Err(); err != nil {
		return nil, err
	}
	return as()
}

func (g *Guard) session(id string) *session {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.sessions[id] == nil {
		g.sessions[id] = &session{
			guard: g, id: id, owed: map[*debt]bool{}, tasks: map[key]*task{}, shown: map[string]checker.Digest{},
		}
	}
	return g.sessions[id]
}
