package guard

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/base/safetext"
)

// A view is a session's policy, as it concerns this guard's server.
type view struct {
	handle *bus.Session
	// unknown is why the monitor would not show the policy, if it would not.
	unknown error

	policy *checker.Policy
	checker.Server
	name        string
	types       map[string]checker.Kind
	templates   []template           // by key
	mentions    map[string][]mention // by tool
	usesPaths   bool
	watched     []string
	countsCalls bool
	// fits are by tool, and under the session's lock.
	fits map[string]fit
}

var errNoSuchServer = errors.New("--as must name one of the manifest's servers")

type template struct {
	*mcpname.Template
	key string
}

// Fit returns an error if a guard cannot enforce a policy for the named server.
func Fit(policy *checker.Policy, server string) error {
	_, err := newView(nil, policy, server)
	return err
}

func newView(handle *bus.Session, policy *checker.Policy, server string) (*view, error) {
	manifest, grant := policy.Manifest(), policy.Grant()
	v := &view{
		handle: handle, policy: policy, Server: manifest.Server(server), name: server, types: manifest.Types,
		watched: watchedPaths(policy, manifest.Types), countsCalls: len(grant.Limits.Calls) > 0, fits: map[string]fit{},
	}
	v.mentions = mentionsOf(server, v.Tools, grant)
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
		return nil, fmt.Errorf("%w, which are: %s", errNoSuchServer, safetext.List(slices.Sorted(maps.Keys(manifest.Servers))))
	}
	for _, key := range slices.Sorted(maps.Keys(v.Resources)) {
		parsed, _ := mcpname.ParseTemplate(key) // the policy has compiled
		v.templates = append(v.templates, template{parsed, key})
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
