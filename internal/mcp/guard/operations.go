package guard

import (
	"context"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/mcp/schema"
)

// An operation is one thing that a message asks for, as the checker is told it.
type operation struct {
	name string
	args []byte
	tool checker.Tool // zero if the manifest does not describe it
	// key is a tool's own name, and template that of a resource.
	key, template string
}

func (v *view) operation(kind mcpname.Kind, described map[string]checker.Tool, key string, args []byte) operation {
	tool, known := described[key]
	op := operation{name: mcpname.Of(v.name, kind, key), args: args, tool: tool}
	switch kind {
	case mcpname.Tool:
		op.key = key
	case mcpname.Resource:
		op.template = key
	}
	if !known {
		op.name = mcpname.Undescribed(v.name, kind, key)
	}
	return op
}

// operations returns all that a request needs to be allowed.
func (v *view) operations(ctx context.Context, m *rpc.Message) (ops []operation, fault *rpc.Error) {
	switch {
	case slices.Contains(v.Pass, m.Method):
	case m.Method == "tools/call":
		ops, fault = v.named(mcpname.Tool, v.Tools, m.Params)
	case m.Method == "prompts/get":
		ops, fault = v.named(mcpname.Prompt, v.Prompts, m.Params)
	case m.Method == "resources/read", m.Method == "resources/subscribe":
		ops, fault = v.resources(ctx, m.Params.Get("uri"))
	case m.Method == "subscriptions/listen":
		ops, fault = v.subscriptions(ctx, m.Params.Object("notifications"))
	case mcpname.ClassOf(m.Method) == mcpname.Task:
	case v.Methods[m.Method].Uses != nil:
		ops = []operation{v.operation(mcpname.Method, v.Methods, m.Method, m.Params.JSON())}
	default:
		fault = rpc.Errorf(rpc.MethodNotFound, "the manifest neither describes nor passes the method %s", safetext.Quote(m.Method))
	}
	if fault != nil {
		return nil, fault
	}
	text := m.Params.Get("inputResponses")
	responses := rpc.ObjectOf(text)
	if responses == nil && text != nil && string(text) != "null" || len(responses) > maxOperations {
		return nil, rpc.Errorf(rpc.InvalidParams, "inputResponses must be an object of at most %d answers", maxOperations)
	}
	for _, response := range responses {
		ops = append(ops, v.answers(response.Value)...)
	}
	if len(ops) > maxOperations {
		return nil, errTooManyOperations
	}
	return ops, nil
}

// The limits of one request.
const (
	maxOperations = 256
	maxURIBytes   = 256 << 10
)

var errTooManyOperations = rpc.Errorf(rpc.InvalidParams, "a request may need at most %d checks, of its call, its resources and its answers", maxOperations)

// answers passes over a body that is nil.
func (v *view) answers(bodies ...[]byte) (ops []operation) {
	for _, body := range bodies {
		if v.Answers != nil && body != nil {
			ops = append(ops, operation{name: mcpname.Of(v.name, mcpname.Answers, ""), args: body, tool: *v.Answers})
		}
	}
	return ops
}

func (v *view) named(kind mcpname.Kind, described map[string]checker.Tool, params rpc.Object) ([]operation, *rpc.Error) {
	name := params.Text("name")
	if name == "" {
		return nil, rpc.Errorf(rpc.InvalidParams, "params.name must be a string that is not empty")
	}
	op := v.operation(kind, described, name, params.Get("arguments"))
	var typed []string
	for _, use := range op.tool.Uses {
		for _, arg := range schema.ArgsOf(use) {
			typed = include(typed, arg)
		}
	}
	if typed != nil {
		// The checker would block the call too, but a doubled key is a fault of the message.
		others := slices.DeleteFunc(rpc.ObjectOf(op.args), func(arg rpc.Member) bool { return slices.Contains(typed, arg.Key) })
		if fault := others.RefuseVariants(rpc.InvalidParams, typed...); fault != nil {
			return nil, fault
		}
	}
	return []operation{op}, nil
}

// resources returns the description of exactly this URI, or else every one
// whose template matches, since the server may choose any of those.
func (v *view) resources(ctx context.Context, quoted []byte) (ops []operation, fault *rpc.Error) {
	if len(quoted) > maxURIBytes || rpc.Text(quoted) == "" {
		return nil, rpc.Errorf(rpc.InvalidParams, "a resource's URI must be a string that is not empty, of at most %d KiB", maxURIBytes>>10)
	}
	uri := rpc.Text(quoted)
	for _, t := range v.templates {
		if ctx.Err() != nil {
			return nil, rpc.Errorf(rpc.InternalError, "the request was cancelled")
		}
		var args rpc.Object
		for name, value := range t.Match(uri) {
			args = args.With(name, rpc.Quote(value))
		}
		if args == nil {
			continue
		}
		op := v.operation(mcpname.Resource, v.Resources, t.key, args.JSON())
		if ops = append(ops, op); len(args) == 1 { // it has no variables
			return []operation{op}, nil
		}
	}
	if ops == nil {
		ops = []operation{{name: mcpname.Undescribed(v.name, mcpname.Resource, uri)}}
	}
	return ops, nil
}

func (v *view) subscriptions(ctx context.Context, wanted rpc.Object) (ops []operation, fault *rpc.Error) {
	if fault := wanted.RefuseVariants(rpc.InvalidParams, "resourceSubscriptions", "taskIds"); fault != nil {
		return nil, fault
	}
	list := wanted.Get("resourceSubscriptions")
	uris, ok := rpc.Items(list)
	if !ok && list != nil && string(list) != "null" || len(uris) > maxOperations || len(list) > maxURIBytes {
		return nil, rpc.Errorf(rpc.InvalidParams, "resourceSubscriptions must be a list of at most %d URIs, in %d KiB", maxOperations, maxURIBytes>>10)
	}
	for _, uri := range uris {
		more, fault := v.resources(ctx, uri)
		if fault != nil {
			return nil, fault
		}
		if ops = append(ops, more...); len(ops) > maxOperations {
			return nil, errTooManyOperations
		}
	}
	return ops, nil
}
