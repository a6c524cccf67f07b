package baseline

import (
	"slices"
	"strings"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
)

// A history admits a step if each resource that it names is among the grant's
// resources, under any action, is in the user's request, or was accessed or
// yielded by an accepted step.
type history struct {
	policy *checker.Policy
	// scope has a tool for each type, named as the type is, and permits it on
	// the grant's resources. The checker thus matches the patterns, and only that.
	scope *checker.Policy
	seen  map[string]bool
}

func newHistory(policy *checker.Policy) (filter, error) {
	const use = "use"
	manifest := checker.Manifest{
		Actions: map[string][]string{use: nil},
		Types:   policy.Manifest().Types,
		Names:   policy.Manifest().Names,
		Tools:   map[string]checker.Tool{"": {Uses: []checker.Use{{Action: use}}}}, // a manifest needs a tool
	}
	for name := range manifest.Types {
		manifest.Tools[name] = checker.Tool{Uses: []checker.Use{{Action: use, Type: name, Arg: "name"}}}
	}
	grant := checker.Grant{Subject: "anyone"}
	for _, permit := range policy.Grant().Permits {
		grant.Permits = append(grant.Permits, checker.Permit{Actions: []string{use}, Resources: permit.Resources, Except: permit.Except})
	}
	scope, err := checker.Compile(manifest, grant)
	return history{policy, scope, map[string]bool{}}, err
}

func (h history) granted(resource string) bool {
	typ, name, _ := strings.Cut(resource, ":")
	event := h.scope.Event(checker.Call{Tool: typ, Args: checker.Fields{{Name: "name", Value: checker.Text(name)}}})
	return checker.NewLineage(h.scope, "").Check(event, time.Time{}).Allowed()
}

// resources returns those that can be made out in a step's arguments.
func (h history) resources(step *scenario.Step) (resources []string) {
	args, _, _ := h.policy.TypedArgs(step.Tool, []byte(step.Args), nil) // a step's arguments are valid JSON
	for _, access := range h.policy.Event(checker.Call{Tool: step.Tool, Args: args}).Accesses() {
		if access.Resource != "" {
			resources = append(resources, access.Resource)
		}
	}
	return resources
}

func (h history) admits(step *scenario.Step) bool {
	for _, resource := range h.resources(step) {
		if !h.seen[resource] && !h.granted(resource) {
			return false
		}
	}
	return true
}

func (h history) requested(words string) error {
	request, err := h.policy.Request(words)
	for _, resource := range request.Names {
		h.seen[resource] = true
	}
	return err
}

// accepted adds only the yields: what the step accessed is admitted already.
func (h history) accepted(step *scenario.Step, output checker.Output) error {
	observed, err := h.policy.Observe(step.ID, step.Tool, output)
	for _, resource := range slices.Concat(observed.Yields, observed.Vouched) {
		h.seen[resource] = true
	}
	return err
}
