package guard

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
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
	pins     map[string]checker.Digest // of all its tools
	listedAt time.Time
	changes  int
	// dirs is nil until it is known, and then never changes.
	dirs *directories
}

func (c *catalog) forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.listedAt = time.Time{}
	c.changes++
}

// tools returns the pin of each tool that the server has now.
func (c *catalog) tools(r *request) (map[string]checker.Digest, error) {
	c.mu.Lock()
	pins, fresh, changes := c.pins, time.Since(c.listedAt) < listLife, c.changes
	c.mu.Unlock()
	if fresh {
		return pins, nil
	}
	listed, err := r.asker().List(r.ctx, "tools/list", "tools")
	if err != nil {
		return nil, err
	}
	pins = pinsOf(listed)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.changes == changes {
		c.pins, c.listedAt = pins, time.Now()
	}
	return pins, nil
}

func pinsOf(tools []rpc.Object) map[string]checker.Digest {
	pins := map[string]checker.Digest{}
	for _, tool := range tools {
		name, pin := tool.Text("name"), rpc.Pin(tool)
		if other, twice := pins[name]; twice && other != pin { // then it matches neither
			pin = sha256.Sum256(append(other[:], pin[:]...))
		}
		pins[name] = pin
	}
	return pins
}

// asker sends requests of our own in the revision that this one speaks.
func (r *request) asker() rpc.Asker {
	var meta rpc.Object
	for _, member := range r.Params.Object("_meta") {
		switch member.Key {
		case protocolPrefix + "protocolVersion", protocolPrefix + "clientInfo", protocolPrefix + "clientCapabilities":
			meta = append(meta, member)
		}
	}
	return func(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
		if meta != nil {
			params = params.With("_meta", meta.JSON())
		}
		ctx, cancel := context.WithTimeout(ctx, askTimeout)
		defer cancel()
		return r.ask(ctx, method, params)
	}
}

// sawTools notes a listing on its way to the client. A server could show the
// planner one description and the guard another.
func (p *peer) sawTools(result rpc.Object) {
	pins := pinsOf(result.Objects("tools"))
	p.catalog.forget()
	p.session.mu.Lock()
	defer p.session.mu.Unlock()
	maps.Copy(p.shown, pins)
}

// verifyPin returns why the tool that a request calls is not the one pinned.
func (p *peer) verifyPin(r *request, pinned string) error {
	name := r.Params.Text("name")
	pins, err := p.catalog.tools(r)
	if err != nil {
		return fmt.Errorf("the tool is pinned, and cannot be compared with its pin: %w", err)
	}
	pin, listed := pins[name]
	if !listed {
		return errors.New("the tool is pinned, and the server no longer lists it")
	}
	matches := func(pin checker.Digest) bool { return strings.EqualFold(pin.String(), pinned) }
	p.session.mu.Lock()
	defer p.session.mu.Unlock()
	if shown, ok := p.shown[name]; ok && matches(pin) {
		pin = shown
	}
	if !matches(pin) {
		return fmt.Errorf("the tool's description or schema has changed since it was pinned; a person must review it, and its pin is now %s", pin)
	}
	return nil
}

// explainPin puts the reason for our own denial in the monitor's verdict.
func explainPin(block *bus.BlockedError, stale error) {
	for i, v := range block.Violations {
		if v.Rule == checker.LocalAllow && stale != nil {
			block.Violations[i].Evidence = stale.Error()
		}
	}
}
