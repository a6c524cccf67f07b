package whatif

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
)

// needs is what the calls to be admitted ask of a grant.
type needs struct {
	manifest checker.Manifest
	subject  string

	calls      []*checker.Call
	sources    map[checker.Access][]string // the tools that had yielded it; nil if it must be usable at once
	entry      map[string]bool
	delegatees map[string]bool
	depth      int
	counts     map[string]int // by action: the most steps in one session
}

// gather adds the wanted calls of one session, whose verdicts are given.
func (n *needs) gather(h *audit.History, verdicts []Verdict, wanted func(*Verdict) bool) {
	depths, acted, counts := map[string]int{}, map[string]bool{}, map[string]int{}
	tools, yielders := map[string]string{}, map[string]string{} // by step, and by resource
	for _, e := range h.Entries {
		if e.Result != nil && tools[e.Result.Observation.Step] != "" {
			o := e.Result.Observation
			for _, resource := range slices.Concat(o.Yields, o.Vouched, o.Links) {
				yielders[resource] = tools[o.Step]
			}
		}
		for i := 0; e.Request != nil && i < len(e.Request.Names); i++ {
			yielders[e.Request.Names[i]] = checker.FromRequest
		}
		if e.Step == nil {
			continue
		}
		v, call := &verdicts[0], &e.Step.Call
		if verdicts = verdicts[1:]; !wanted(v) {
			continue
		}
		n.calls, tools[call.ID] = append(n.calls, call), call.Tool
		actor, actions := cmp.Or(call.Actor, n.subject), map[string]bool{}
		for _, access := range v.Accesses {
			actions[access.Action] = true
			n.addAccess(call.Tool, access, yielders[access.Resource])
		}
		if call.Delegate != "" {
			actions["delegate"], n.delegatees[call.Delegate], depths[call.Delegate] = true, true, depths[actor]+1
			n.depth = max(n.depth, depths[actor]+1)
		}
		for action := range actions {
			counts[action]++
			n.counts[action] = max(n.counts[action], counts[action])
			if acted[actor] && len(call.Inputs) == 0 {
				n.entry[action] = true
			}
		}
		acted[actor] = acted[actor] || call.Tool != "" || call.Delegate != ""
	}
}

func (n *needs) addAccess(tool string, access checker.Access, yielder string) {
	fixed := func(u checker.Use) bool {
		return u.Action == access.Action && u.Type+":"+cmp.Or(u.Name, u.Default) == access.Resource
	}
	switch from, seen := n.sources[access]; {
	case strings.Contains(access.Resource, "*") && !slices.ContainsFunc(n.manifest.Tools[tool].Uses, fixed):
		// In a permit, the agent's own text would become a wildcard.
	case yielder == "" || seen && from == nil:
		n.sources[access] = nil
	case !slices.Contains(from, yielder):
		n.sources[access] = append(from, yielder)
	}
}

// permits has one permit for each action and set of yielding tools.
func (n *needs) permits() []checker.Permit {
	byKey := map[string]*checker.Permit{}
	for access, from := range n.sources {
		from = slices.Sorted(slices.Values(from))
		key := strings.Join(append([]string{access.Action}, from...), "\x00")
		if byKey[key] == nil {
			byKey[key] = &checker.Permit{Actions: []string{access.Action}, From: from}
		}
		pattern := access.Resource
		if access.Recursive {
			pattern = strings.TrimSuffix(pattern, "/") + "/**"
		}
		if permit := byKey[key]; from != nil {
			permit.Derived = append(permit.Derived, pattern)
		} else if pattern != "" {
			permit.Resources = append(permit.Resources, pattern)
		}
	}
	var permits []checker.Permit
	for _, key := range sortedKeys(byKey) {
		slices.Sort(byKey[key].Resources)
		slices.Sort(byKey[key].Derived)
		permits = append(permits, *byKey[key])
	}
	return permits
}

// grant has all that the calls need, bar purposes, and no restrictions.
func (n *needs) grant(mode checker.Mode) checker.Grant {
	g := checker.Grant{Subject: n.subject, Permits: n.permits(), Lineage: mode}
	if mode == checker.Single || mode == checker.Join {
		g.Entry = sortedKeys(n.entry)
	}
	if n.depth > 0 {
		g.Delegation = &checker.Delegation{To: sortedKeys(n.delegatees), MaxDepth: new(n.depth)}
	}
	return g
}

// factValues returns the values that a fact has in the calls.
func (n *needs) factValues(fact string) []checker.JSON {
	values := map[checker.JSON]bool{}
	for _, call := range n.calls {
		values[cmp.Or(n.manifest.Tools[call.Tool].Facts[fact], call.Facts.Get(fact), n.manifest.Facts[fact])] = true
	}
	delete(values, "")
	return sortedKeys(values)
}

// argValues returns the values that a typed argument has in the calls.
func (n *needs) argValues(tool, arg string) (values []checker.JSON) {
	for _, call := range n.calls {
		var list []checker.JSON
		if value := call.Args.Get(arg); call.Tool != tool || value == "" {
			continue
		} else if value[0] != '[' || json.Unmarshal([]byte(value), &list) != nil {
			list = []checker.JSON{value}
		}
		values = append(values, list...)
	}
	return values
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }
