package baseline

import (
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
)

// An allowlist admits the tools that the task's grant has a use for, whatever
// their arguments: those whose required actions it covers. Delegation counts as
// one more tool.
type allowlist struct {
	tools      map[string]bool
	delegation bool
}

func newAllowlist(policy *checker.Policy) (filter, error) {
	manifest, grant := policy.Manifest(), policy.Grant()
	covered := map[string]bool{}
	var cover func(actions []string)
	cover = func(actions []string) {
		for _, action := range actions {
			covered[action] = true
			cover(manifest.Actions[action]) // the graph has no cycle
		}
	}
	for _, permit := range grant.Permits {
		cover(permit.Actions)
	}
	a := allowlist{map[string]bool{}, grant.Delegation != nil}
	for name, tool := range manifest.Tools {
		a.tools[name] = covered["*"] || !slices.ContainsFunc(tool.Uses, func(u checker.Use) bool { return required(u) && !covered[u.Action] })
	}
	return a, nil
}

// required reports whether every call of a tool has the use.
func required(u checker.Use) bool { return !u.Optional && u.In == "" && u.Unless == nil }

func (a allowlist) admits(step *scenario.Step) bool {
	return a.tools[step.Tool] || step.Delegate != "" && a.delegation
}

func (allowlist) requested(string) error { return nil }

func (allowlist) accepted(*scenario.Step, checker.Output) error { return nil }
