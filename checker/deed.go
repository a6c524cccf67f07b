package checker

import (
	"fmt"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A deed is what an event does: all of it that matters once it has been accepted.
type deed struct {
	policy    *Policy
	rules     *ruleSet
	source    *Call // what it was built from
	id        string
	tool      *tool // nil for an unknown tool, and for a step that is no call
	delegatee string
	narrows   bool // it is a profile that the controller applies to its session
	accesses  []access
}

// An access is one action on one resource, or on none.
type access struct {
	action           actionID
	resource         resource.Pattern // a recursive access is to a subtree
	arg              string
	labels           labelSet
	listing, vouches bool

	readings  []resource.Reading
	excepted  []*resource.Exception // by a permit's exceptIndex; nil if none excepts it
	forbidden *resource.Exception   // of the grant's Never
}

func (a *access) exceptedBy(p *permit) *resource.Exception {
	if a.excepted == nil || p.except == nil {
		return nil
	}
	return a.excepted[p.exceptIndex]
}

func (a *access) hasResource() bool { return a.resource.Type() != nil }

// named returns the resource that the call names, without what lies below it.
func (a *access) named() resource.Pattern { return a.resource.Top() }

// An Access is one action of an event, in normalised form.
type Access struct {
	Action string `json:"action"`
	// Resource is type:name, or empty for an action on no resource.
	Resource  string `json:"resource,omitzero"`
	Recursive bool   `json:"recursive,omitzero"`
}

func (a Access) String() string {
	if a.Recursive {
		a.Resource = strings.TrimSuffix(a.Resource, "/") + "/**"
	}
	return strings.TrimSpace(safetext.Short(a.Action) + " " + safetext.Short(a.Resource))
}

func (d *deed) isDelegation() bool { return d.delegatee != "" }

// does reports whether the step takes exactly this action.
func (d *deed) does(l actionID) bool {
	return l == delegate && d.isDelegation() || slices.ContainsFunc(d.accesses, func(a access) bool { return a.action == l })
}

func (d *deed) export(a *access) Access {
	out := Access{Action: d.policy.actionNames[a.action], Recursive: a.resource.IsSubtree()}
	if a.hasResource() {
		named := a.named()
		out.Resource = named.String()
	}
	return out
}

func (d *deed) summary() string {
	switch {
	case d.isDelegation():
		return "delegation to " + safetext.Short(d.delegatee)
	case d.narrows:
		return "a narrowing"
	case len(d.accesses) == 0:
		return "a call"
	case len(d.accesses) == 1:
		return safetext.Short(d.tool.name) + ": " + d.export(&d.accesses[0]).String()
	}
	return fmt.Sprintf("%s: %s and %d more", safetext.Short(d.tool.name), d.export(&d.accesses[0]), len(d.accesses)-1)
}
