package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const maxBindings = 1 << 16

// exchange sends a message, and returns the reply if one is due. A client on
// stdio cannot know that its MCP session has ended, so a new one is begun for it.
func (c *Conn) exchange(ctx context.Context, m *rpc.Message) (rpc.Frame, error) {
	c.mu.Lock()
	if revision := m.Revision(); m.Method == "initialize" {
		c.greeting = m
	} else if revision >= rpc.StatelessRevision && c.session.id == "" {
		c.session.revision = revision
	}
	s := c.session
	c.mu.Unlock()
	reply, err := c.post(ctx, m, s)
	if errors.Is(err, errSessionEnded) && m.IsRequest() {
		if err = c.renew(ctx, s); err == nil {
			reply, err = c.post(ctx, m, c.current())
		}
	}
	return reply, err
}

func (c *Conn) renew(ctx context.Context, ended session) error {
	c.renewing.Lock()
	defer c.renewing.Unlock()
	c.mu.Lock()
	s, greeting := c.session, c.greeting
	c.mu.Unlock()
	if s != ended {
		return nil
	}
	if _, err := rpc.Asker(c.ask).Result(ctx, "initialize", greeting.Params); err != nil {
		return fmt.Errorf("%w, and would not begin another: %w", errSessionEnded, err)
	}
	if _, err := c.post(ctx, rpc.Request("", "notifications/initialized", nil), c.current()); err != nil {
		return err
	}
	c.notef("%v; another has begun", errSessionEnded)
	c.listen()
	c.deliver(rpc.Frame{Text: rpc.Request("", "notifications/tools/list_changed", nil).Raw}) // it may be another version
	return nil
}

// ask sends a request of the connection's own.
func (c *Conn) ask(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
	f, err := c.post(ctx, rpc.Request("racmon-"+ident.New(), method, params), c.current())
	if err != nil {
		return nil, err
	}
	reply, fault := rpc.Parse(f.Text)
	if fault != nil {
		return nil, errors.New("its reply cannot be read")
	}
	return reply, nil
}

func (c *Conn) post(ctx context.Context, m *rpc.Message, s session) (rpc.Frame, error) {
	if m.Method == "initialize" {
		s = session{}
	}
	req := c.request(ctx, http.MethodPost, s, m.Raw)
	if s.revision >= rpc.StatelessRevision && m.Method != "" {
		mirror(req.Header, m, c.bindingsFor(ctx, m))
	}
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		return rpc.Frame{}, err
	}
	defer resp.Body.Close()
	var reply rpc.Frame
	switch {
	case resp.StatusCode == http.StatusNotFound && s.id != "":
		return reply, errSessionEnded
	case resp.StatusCode/100 != 2:
		return refusal(m, resp)
	case !m.IsRequest():
		return reply, nil
	case m.Method == "initialize": // the server may ask something before it replies
		s.id = resp.Header.Get(SessionHeader)
		c.mu.Lock()
		c.session = s
		c.mu.Unlock()
	}
	if IsEventStream(resp.Header) {
		reply, err = c.follow(ctx, s, m.Key, resp.Body)
	} else if _, err = io.Copy(&reply, io.LimitReader(resp.Body, rpc.MaxBytes+1)); reply.Oversized != nil {
		err = fmt.Errorf("the call ran, but its reply is larger than the limit of %d MiB", rpc.MaxBytes>>20)
	} else if err != nil || !answers(reply, m.Key) {
		err = errors.New("the server's response holds no reply to the request")
	}
	if err == nil && (m.Method == "initialize" || m.Method == "tools/list" && s.revision >= rpc.StatelessRevision) {
		c.learn(m.Method, rpc.ObjectOf(reply.Text).Object("result"))
	}
	return reply, err
}

func answers(f rpc.Frame, key string) bool {
	return key != "" && rpc.KeyOf(f.Sniff().ReplyID()) == key
}

// refusal makes a reply of a response that failed, if that holds a JSON-RPC error.
func refusal(m *rpc.Message, resp *http.Response) (rpc.Frame, error) {
	body, _ := io.ReadAll(io.LimitReader(resp.Body, 64<<10)) // the status says enough
	turnedAway := resp.StatusCode == http.StatusUnauthorized || resp.StatusCode == http.StatusForbidden
	if reply, _ := rpc.Parse(body); reply != nil && reply.Error != nil && m.IsRequest() && !turnedAway {
		return rpc.Frame{Text: rpc.ObjectOf(body).With("id", m.ID).JSON()}, nil
	}
	said := ""
	if text := bytes.TrimSpace(body); len(text) > 0 && text[0] != '<' {
		said = ": " + safetext.Short(strings.Join(strings.Fields(string(text)), " "))
	}
	return rpc.Frame{}, fmt.Errorf("the server answered with the status %d%s", resp.StatusCode, said)
}

// learn takes from a result what later requests must repeat.
func (c *Conn) learn(method string, result rpc.Object) {
	bindings := map[string][]binding{}
	tools, _ := rpc.Listed(result, "tools") // a guard refuses one that is too long
	for _, text := range tools {
		tool := rpc.ObjectOf(text)
		if bindings[tool.Text("name")] = nil; bytes.Contains(text, []byte("x-mcp-header")) {
			bindings[tool.Text("name")] = bindingsOf(tool.Object("inputSchema"), nil)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if method == "initialize" {
		c.session.revision = result.Text("protocolVersion")
	}
	if len(c.bindings) > maxBindings {
		clear(c.bindings)
	}
	maps.Copy(c.bindings, bindings)
}

// bindingsFor lists the server's tools if a call is of one that has not been seen.
func (c *Conn) bindingsFor(ctx context.Context, m *rpc.Message) []binding {
	if m.Method != "tools/call" {
		return nil
	}
	known := func() ([]binding, bool) {
		c.mu.Lock()
		defer c.mu.Unlock()
		bindings, ok := c.bindings[m.Params.Text("name")]
		return bindings, ok
	}
	if bindings, ok := known(); ok {
		return bindings
	}
	ask := rpc.Asker(func(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
		return c.ask(ctx, method, params.With("_meta", m.ProtocolMeta().JSON()))
	})
	_, _ = ask.List(ctx, "tools/list", "tools") // the call will meet the same fault, and report it
	bindings, _ := known()
	return bindings
}
