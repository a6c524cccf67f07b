// Package draft lists what an MCP server offers, and drafts a policy for a
// person to review. Nothing that the server says of itself grants anything.
package draft

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/mcp/child"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// patience leaves time for a command that first downloads the server.
const patience = 2 * time.Minute

// An Offer is what a server lists.
type Offer struct {
	Name                                 string
	Tools, Resources, Templates, Prompts []rpc.Object
	Completes                            bool
}

// Survey starts a server, lists what it offers, and stops it.
func Survey(ctx context.Context, command []string, stderr io.Writer) (*Offer, error) {
	server, err := child.Start(command, stderr)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	context.AfterFunc(ctx, func() { server.Stop(0) })
	c := &client{in: rpc.NewLines(server), out: rpc.NewLineWriter(server)}
	offer, err := c.survey(ctx)
	if state := server.Stop(time.Second); err != nil {
		return nil, fmt.Errorf("%w (%s); is the command an MCP server on stdio?", err, state)
	}
	return offer, nil
}

type client struct {
	in   *rpc.Lines
	out  *rpc.LineWriter
	sent int
	meta rpc.Object // for a server that has no initialize
}

func (c *client) survey(ctx context.Context) (*Offer, error) {
	name, capabilities, err := c.greet(ctx)
	if err != nil {
		return nil, err
	}
	offer := &Offer{Name: name, Completes: capabilities.Get("completions") != nil}
	for _, listing := range []struct {
		capability, method, key string
		into                    *[]rpc.Object
	}{
		{"tools", "tools/list", "tools", &offer.Tools},
		{"resources", "resources/list", "resources", &offer.Resources},
		{"resources", "resources/templates/list", "resourceTemplates", &offer.Templates},
		{"prompts", "prompts/list", "prompts", &offer.Prompts},
	} {
		if capabilities.Get(listing.capability) == nil {
			continue
		}
		*listing.into, err = rpc.Asker(c.ask).List(ctx, listing.method, listing.key)
		if fault, ok := errors.AsType[*rpc.Error](err); err != nil && (!ok || fault.Code != rpc.MethodNotFound) {
			return nil, err
		}
	}
	return offer, nil
}

// greet tries initialize, and then the revision that has none.
func (c *client) greet(ctx context.Context) (name string, capabilities rpc.Object, err error) {
	const prefix = "io.modelcontextprotocol/"
	ask := rpc.Asker(c.ask)
	info := rpc.Object{}.With("name", rpc.Quote("racctl")).With("version", rpc.Quote(version.String())).JSON()
	// Some servers list a tool only to a client that could answer its requests.
	ours := []byte(`{"roots":{},"sampling":{},"elicitation":{}}`)
	result, err := ask.Result(ctx, "initialize",
		rpc.Object{}.With("protocolVersion", rpc.Quote("2025-11-25")).With("capabilities", ours).With("clientInfo", info))
	if err == nil {
		err = c.out.Send(rpc.Request("", "notifications/initialized", nil).Raw)
		if _, refused := c.ask(ctx, "ping", nil); err == nil { // by its reply, the server has seen that
			err = refused
		}
		return result.Object("serverInfo").Text("name"), result.Object("capabilities"), err
	}
	if _, refused := errors.AsType[*rpc.Error](err); !refused {
		return "", nil, err
	}
	c.meta = rpc.Object{}.With(prefix+"protocolVersion", rpc.Quote("2026-07-28")).With(prefix+"clientCapabilities", ours).With(prefix+"clientInfo", info)
	result, err = ask.Result(ctx, "server/discover", nil)
	return result.Object("_meta").Object(prefix + "serverInfo").Text("name"), result.Object("capabilities"), err
}

func (c *client) ask(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
	if c.meta != nil {
		params = params.With("_meta", c.meta.JSON())
	}
	c.sent++
	request := rpc.Request(strconv.Itoa(c.sent), method, params)
	for err := c.out.Send(request.Raw); err == nil; {
		var f rpc.Frame
		f, err = c.in.Next()
		switch m, _ := rpc.Parse(f.Text); {
		case f.Oversized != nil:
			return nil, errors.New(rpc.TooLarge().Message)
		case m == nil:
		case m.Method == "" && m.Key == request.Key:
			return m, nil
		case m.IsRequest() && m.Method == "ping":
			err = c.out.Send(rpc.Reply(m.ID, nil))
		case m.IsRequest() && m.Method == "roots/list":
			err = c.out.Send(rpc.Reply(m.ID, rpc.Object{}.With("roots", []byte("[]"))))
		case m.IsRequest():
			err = c.out.Send(rpc.Errorf(rpc.MethodNotFound, "racctl init only lists").Reply(m.ID))
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, errors.New("it ended")
}
