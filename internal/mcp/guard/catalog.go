package guard

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	askTimeout = 30 * time.Second
	// listLife bounds how long a change that the server does not announce goes unseen.
	listLife = time.Second
)

// A catalog is what the guard has asked the server about itself.
type catalog struct {
	mu       sync.Mutex
	listing  *listing
	listedAt time.Time
	changes  int
	// dirs is nil until it is known, and then never changes.
	dirs *directories
}

// A listing is what is kept of a server's tools.
type listing struct {
	view           *view
	pins           map[string]checker.Digest // of those that its manifest pins
	hasDirectories bool
}

func (c *catalog) forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.listedAt = time.Time{}
	c.changes++
}

// tools returns what the server lists now.
func (p *peer) tools(v *view, r *request) (*listing, error) {
	c := &p.catalog
	c.mu.Lock()
	l, fresh, changes := c.listing, time.Since(c.listedAt) < listLife, c.changes
	c.mu.Unlock()
	if fresh && l.view == v {
		return l, nil
	}
	listed, err := r.asker().List(r.ctx, "tools/list", "tools")
	if fault, ok := errors.AsType[*rpc.Error](err); err != nil && (!ok || fault.Code != rpc.MethodNotFound) {
		return nil, err
	}
	l = &listing{view: v, pins: map[string]checker.Digest{}}
	for _, text := range listed {
		if err := r.ctx.Err(); err != nil {
			return nil, err
		}
		tool := rpc.ObjectOf(text)
		name := tool.Text("name")
		if v.Tools[name].Pin != "" {
			addPin(l.pins, name, rpc.Pin(tool))
		}
		l.hasDirectories = l.hasDirectories || name == directoriesTool
		p.learnSchema(v, name, tool)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.changes == changes {
		c.listing, c.listedAt = l, time.Now()
	}
	return l, nil
}

func addPin(pins map[string]checker.Digest, name string, pin checker.Digest) {
	if other, twice := pins[name]; twice && other != pin { // then it matches neither
		pin = sha256.Sum256(append(other[:], pin[:]...))
	}
	pins[name] = pin
}

// asker sends requests of our own in the revision that this one speaks.
func (r *request) asker() rpc.Asker {
	meta := r.ProtocolMeta()
	return func(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
		if meta != nil {
			params = params.With("_meta", meta.JSON())
		}
		ctx, cancel := context.WithTimeout(ctx, askTimeout)
		defer cancel()
		return r.ask(ctx, method, params)
	}
}

// vet returns why the tool that a request calls is not the one that the policy
// was written for.
func (p *peer) vet(v *view, r *request) error {
	if r.Method != "tools/call" {
		return nil
	}
	name := r.Params.Text("name")
	if err := p.verifyPin(v, r, name); err != nil {
		return err
	}
	return p.verifySchema(v, r, name)
}

func (v *view) matchesPin(name string, pin checker.Digest) bool {
	return strings.EqualFold(pin.String(), v.Tools[name].Pin)
}

func (p *peer) verifyPin(v *view, r *request, name string) error {
	if v.Tools[name].Pin == "" {
		return nil
	}
	l, err := p.tools(v, r)
	if err != nil {
		return fmt.Errorf("the tool is pinned, and cannot be compared with its pin: %w", err)
	}
	pin, listed := l.pins[name]
	if !listed {
		return errors.New("the tool is pinned, and the server no longer lists it")
	}
	p.session.mu.Lock()
	shown, wasShown := p.shown[name]
	p.session.mu.Unlock()
	if wasShown && v.matchesPin(name, pin) {
		pin = shown
	}
	if !v.matchesPin(name, pin) {
		p.noteChanged(name, "blocked")
		return fmt.Errorf("the tool's description or schema has changed since it was pinned; a person must review it, and its pin is now %s", pin)
	}
	return nil
}

// noteChanged gives the operator, and never the planner, the way to accept a change.
func (p *peer) noteChanged(name, treatment string) {
	p.guard.Notef("the tool %s has changed since it was pinned, and is %s; racctl pin shows the difference", safetext.Quote(name), treatment)
}
