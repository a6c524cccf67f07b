// Package draft lists what an MCP server offers, and drafts a policy for a
// person to review. Nothing that the server says of itself grants anything.
package draft

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	// patience leaves time for a command that first downloads the server, or for a login.
	patience = 5 * time.Minute
	// maxStray is how many of a server's last lines are kept, to say why it failed.
	maxStray = 20
)

// An Offer is what a server lists.
type Offer struct {
	Name                                 string
	Tools, Resources, Templates, Prompts []rpc.Object
	Completes                            bool
}

// Survey lists what a server offers, and stops it.
func Survey(ctx context.Context, server rpc.Conn) (*Offer, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { server.Stop(0) })()
	c := &client{Conn: server}
	offer, err := c.survey(ctx)
	state := server.Stop(time.Second)
	if errors.Is(err, errEnded) {
		err = fmt.Errorf("%w (%s); is the command an MCP server on stdio?", err, state)
	}
	if err != nil && c.stray != nil {
		err = fmt.Errorf("%w\nit printed:\n  %s", err, strings.Join(c.stray, "\n  "))
	}
	return offer, err
}

type client struct {
	rpc.Conn
	sent int
	meta rpc.Object // for a server that has no initialize
	// stray has the last that the server wrote besides replies.
	stray []string
}

func (c *client) keep(line []byte) {
	c.stray = append(c.stray[max(0, len(c.stray)+1-maxStray):], safetext.Escape(safetext.Clip(string(line[:min(len(line), 1024)]), 1000)))
}

var errEnded = errors.New("it ended")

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
		items, err := rpc.Asker(c.ask).List(ctx, listing.method, listing.key)
		if fault, ok := errors.AsType[*rpc.Error](err); err != nil && (!ok || fault.Code != rpc.MethodNotFound) {
			return nil, err
		}
		for _, item := range items {
			*listing.into = append(*listing.into, rpc.ObjectOf(item))
		}
	}
	return offer, nil
}

// greet tries initialize, and then the revision that has none.
func (c *client) greet(ctx context.Context) (name string, capabilities rpc.Object, err error) {
	const prefix = rpc.MetaPrefix
	ask := rpc.Asker(c.ask)
	info := rpc.Object{}.With("name", rpc.Quote("racctl")).With("version", rpc.Quote(version.String())).JSON()
	// Some servers list a tool only to a client that could answer its requests.
	ours := []byte(`{"roots":{},"sampling":{},"elicitation":{}}`)
	result, err := ask.Result(ctx, "initialize",
		rpc.Object{}.With("protocolVersion", rpc.Quote("2025-11-25")).With("capabilities", ours).With("clientInfo", info))
	if err == nil {
		_ = c.Send(rpc.Request("", "notifications/initialized", nil).Raw)
		_, err = c.ask(ctx, "ping", nil) // by its reply, the server has seen that
		return result.Object("serverInfo").Text("name"), result.Object("capabilities"), err
	}
	if errors.Is(err, errEnded) || ctx.Err() != nil {
		return "", nil, err
	}
	c.meta = rpc.Object{}.With(prefix+"protocolVersion", rpc.Quote(rpc.StatelessRevision)).With(prefix+"clientCapabilities", ours).With(prefix+"clientInfo", info)
	result, again := ask.Result(ctx, "server/discover", nil)
	if again != nil { // which of the two says why depends on the server's revision
		if errors.Is(again, errEnded) || !isRefusal(again) && !isRefusal(err) {
			return "", nil, err
		}
		return "", nil, errors.Join(err, again)
	}
	return result.Object("_meta").Object(prefix + "serverInfo").Text("name"), result.Object("capabilities"), nil
}

func isRefusal(err error) bool {
	_, refused := errors.AsType[*rpc.Error](err)
	return refused
}

func (c *client) ask(ctx context.Context, method string, params rpc.Object) (*rpc.Message, error) {
	if c.meta != nil {
		params = params.With("_meta", c.meta.JSON())
	}
	c.sent++
	request := rpc.Request(strconv.Itoa(c.sent), method, params)
	_ = c.Send(request.Raw) // if the server has ended, what it wrote first may say why
	for f, err := c.Next(); err == nil; f, err = c.Next() {
		switch m, _ := rpc.Parse(f.Text); {
		case f.Oversized != nil:
			return nil, errors.New(rpc.TooLarge().Message)
		case m == nil:
			c.keep(f.Text)
		case m.Method == "" && m.Key == request.Key:
			return m, nil
		case m.Method == "" && m.Key == "":
			c.keep(m.Error)
		case m.Method == "notifications/message":
			c.keep(m.Params.Get("data"))
		case m.IsRequest():
			_ = c.Send(answer(m))
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, errEnded
}

func answer(m *rpc.Message) []byte {
	switch m.Method {
	case "ping":
		return rpc.Reply(m.ID, nil)
	case "roots/list":
		return rpc.Reply(m.ID, rpc.Object{}.With("roots", []byte("[]")))
	}
	return rpc.Errorf(rpc.MethodNotFound, "racctl only lists").Reply(m.ID)
}
