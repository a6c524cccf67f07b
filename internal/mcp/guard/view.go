package guard

import (
	"fmt"
	"maps"
	"slices"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// A view is a session's policy, as it concerns this guard's server.
type view struct {
	handle *bus.Session
	// unknown is why the monitor would not show the policy, if it would not.
	unknown error

	checker.Server
	name      string
	types     map[string]checker.Kind
	templates map[string]*mcpname.Template
	usesPaths bool
	// heedsOutputs says that the grant depends on what anchors carry, or on failures.
	heedsOutputs bool
}

// Fit returns an error if a guard cannot enforce a policy for the named server.
func Fit(policy *checker.Policy, server string) error {
	_, err := newView(nil, policy, server)
	return err
}

func newView(handle *bus.Session, policy *checker.Policy, server string) (*view, error) {
	manifest, grant := policy.Manifest(), policy.Grant()
	v := &view{
		handle: handle, Server: manifest.Server(server), name: server, types: manifest.Types, templates: map[string]*mcpname.Template{},
		heedsOutputs: len(grant.Limits.Retries) > 0 || slices.ContainsFunc(grant.Permits, func(p checker.Permit) bool { return len(p.Derived) > 0 }),
	}
	if grant.Lineage != "" && grant.Lineage != checker.Context {
		return nil, fmt.Errorf("the grant has lineage %s, but an MCP client cites no inputs; a guard needs lineage context", grant.Lineage)
	}
	described := len(v.Pass)
	for _, tools := range []map[string]checker.Tool{v.Tools, v.Resources, v.Prompts, v.Methods} {
		for _, tool := range tools {
			described++
			v.usesPaths = v.usesPaths || v.pathArgs(tool) > 0
		}
	}
	if described == 0 {
		return nil, fmt.Errorf("--as must name one of the manifest's servers, which are: %s", safetext.List(slices.Sorted(maps.Keys(manifest.Servers))))
	}
	for uri := range v.Resources {
		v.templates[uri], _ = mcpname.ParseTemplate(uri) // the policy has compiled
	}
	return v, nil
}

func (v *view) pathArgs(tool checker.Tool) int {
	var args []string
	for _, use := range tool.Uses {
		if use.Arg != "" && v.types[use.Type] == checker.KindPath && !slices.Contains(args, use.Arg) {
			args = append(args, use.Arg)
		}
	}
	return len(args)
}

// An operation is one thing that a message asks for, as the checker is told it.
type operation struct {
	name string
	args []byte
	tool checker.Tool // zero if the manifest does not describe it
}

func (v *view) operation(kind mcpname.Kind, described map[string]checker.Tool, key string, args []byte) operation {
	tool, known := described[key]
	op := operation{mcpname.Of(v.name, kind, key), args, tool}
	if !known {
		op.name = mcpname.Undescribed(v.name, kind, key)
	}
	return op
}

// operations returns all that a request needs to be allowed.
func (v *view) operations(m *rpc.Message) (ops []operation, fault *rpc.Error) {
	switch {
	case slices.Contains(v.Pass, m.Method):
	case m.Method == "tools/call":
		ops, fault = v.named(mcpname.Tool, v.Tools, m.Params)
	case m.Method == "prompts/get":
		ops, fault = v.named(mcpname.Prompt, v.Prompts, m.Params)
	case m.Method == "resources/read", m.Method == "resources/subscribe":
		ops, fault = v.resources(m.Params.Get("uri"))
	case m.Method == "subscriptions/listen":
		ops, fault = v.subscriptions(m.Params.Object("notifications"))
	case mcpname.ClassOf(m.Method) == mcpname.Task:
	case v.Methods[m.Method].Uses != nil:
		ops = []operation{v.operation(mcpname.Method, v.Methods, m.Method, m.Params.JSON())}
	default:
		fault = rpc.Errorf(rpc.MethodNotFound, "the manifest neither describes nor passes the method %s", safetext.Quote(m.Method))
	}
	if responses := m.Params.Get("inputResponses"); responses != nil {
		ops = append(ops, v.answers(responses)...)
	}
	return ops, fault
}

func (v *view) answers(result []byte) []operation {
	if v.Answers == nil {
		return nil
	}
	return []operation{{mcpname.Of(v.name, mcpname.Answers, ""), result, *v.Answers}}
}

func (v *view) named(kind mcpname.Kind, described map[string]checker.Tool, params rpc.Object) ([]operation, *rpc.Error) {
	name := params.Text("name")
	if name == "" {
		return nil, rpc.Errorf(rpc.InvalidParams, "params.name must be a string that is not empty")
	}
	op := v.operation(kind, described, name, params.Get("arguments"))
	args := rpc.ObjectOf(op.args)
	for _, use := range op.tool.Uses {
		// The checker would block the call too, but a doubled key is a fault of the message.
		others := slices.DeleteFunc(slices.Clone(args), func(arg rpc.Member) bool {
			return slices.ContainsFunc(op.tool.Uses, func(u checker.Use) bool { return u.Arg == arg.Key })
		})
		if fault := others.RefuseVariants(rpc.InvalidParams, use.Arg); fault != nil {
			return nil, fault
		}
	}
	return []operation{op}, nil
}

// resources returns the description of exactly this URI, or else every one
// whose template matches, since the server may choose any of those.
func (v *view) resources(quoted []byte) (ops []operation, fault *rpc.Error) {
	uri := rpc.Text(quoted)
	if uri == "" {
		return nil, rpc.Errorf(rpc.InvalidParams, "a resource's URI must be a string that is not empty")
	}
	for _, key := range slices.Sorted(maps.Keys(v.templates)) {
		var args rpc.Object
		for name, value := range v.templates[key].Match(uri) {
			args = args.With(name, rpc.Quote(value))
		}
		if args == nil {
			continue
		}
		op := v.operation(mcpname.Resource, v.Resources, key, args.JSON())
		if ops = append(ops, op); len(args) == 1 { // it has no variables
			return []operation{op}, nil
		}
	}
	if ops == nil {
		ops = []operation{{name: mcpname.Undescribed(v.name, mcpname.Resource, uri)}}
	}
	return ops, nil
}

const maxSubscriptions = 256

func (v *view) subscriptions(wanted rpc.Object) (ops []operation, fault *rpc.Error) {
	if fault := wanted.RefuseVariants(rpc.InvalidParams, "resourceSubscriptions", "taskIds"); fault != nil {
		return nil, fault
	}
	list := wanted.Get("resourceSubscriptions")
	uris, ok := rpc.Items(list)
	if !ok && list != nil && string(list) != "null" || len(uris) > maxSubscriptions {
		return nil, rpc.Errorf(rpc.InvalidParams, "resourceSubscriptions must be a list of at most %d URIs", maxSubscriptions)
	}
	for _, uri := range uris {
		more, fault := v.resources(uri)
		if fault != nil {
			return nil, fault
		}
		ops = append(ops, more...)
	}
	return ops, nil
}
