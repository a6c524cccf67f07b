// Package graph lays out a session's lineage, with the rejected calls that
// branch off it, for the console and for racctl graph.
package graph

import (
	"slices"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams/record"
)

// A Node is a session's opening, a request of the user's, a call, an answer or its ending.
type Node struct {
	audit.Entry
	// Output is the call's recorded output. Its Record is nil if there is none.
	Output audit.Entry
	// Parents are the indexes of the nodes that this one comes from, which all
	// come before it.
	Parents []int
}

// Narrowed returns the lines that the call and its output took from the
// description of the basis, and those that they put in their place.
func (n *Node) Narrowed() (before, after []string) {
	before, after = n.Entry.Narrowed()
	gone, left := n.Output.Narrowed()
	for _, line := range gone {
		if i := slices.Index(after, line); i >= 0 {
			after = slices.Delete(after, i, i+1)
		} else {
			before = append(before, line)
		}
	}
	return before, append(after, left...)
}

// Of returns a session's nodes in the order of events.
func Of(h *audit.History) []Node {
	b := builder{steps: map[string]int{}, ran: map[string]int{}, delegations: map[string]int{}, approvals: map[string]int{}, root: -1, tip: -1}
	for _, e := range h.Entries {
		if e.Result == nil {
			b.add(e)
		} else if i, ok := b.ran[e.Result.Observation.Step]; ok {
			b.nodes[i].Output = e
		}
	}
	return b.nodes
}

// A builder's maps and numbers hold indexes of nodes.
type builder struct {
	nodes       []Node
	steps, ran  map[string]int // by call id: accepted, and accepted or shadowed
	delegations map[string]int // by delegatee
	approvals   map[string]int // by request: the call that raised it, and then its answer
	root        int            // the opening, and then the ending
	tip         int            // the latest accepted step
}

func (b *builder) add(e audit.Entry) {
	n, i := Node{Entry: e}, len(b.nodes)
	switch {
	case e.Opening != nil:
		b.root, b.tip = i, i
	case e.Step != nil:
		n.Parents = b.parents(e)
		b.remember(e, i)
	case e.Answer != nil:
		n.Parents = lookUp(nil, b.approvals, e.Answer.Approval)
		b.approvals[e.Answer.Approval] = i
	default:
		if b.tip >= 0 {
			n.Parents = []int{b.tip}
		}
		if e.Request == nil {
			b.root = i
		}
	}
	b.nodes = append(b.nodes, n)
}

func (b *builder) parents(e audit.Entry) (parents []int) {
	for _, id := range e.Step.Predecessors {
		parents = lookUp(parents, b.steps, id)
	}
	for _, in := range e.Step.Call.Inputs {
		if _, accepted := b.steps[in.Step]; !accepted && (in.Session == "" || in.Session == e.Session) {
			parents = lookUp(parents, b.ran, in.Step)
		}
	}
	if ended := b.root > b.tip; parents == nil && !ended {
		parents = lookUp(nil, b.delegations, e.Step.Call.Actor)
	}
	if parents == nil && b.root >= 0 {
		parents = []int{b.root}
	}
	if e.Kind == record.Accepted {
		parents = lookUp(parents, b.approvals, e.Step.Approval)
	}
	return parents
}

func (b *builder) remember(e audit.Entry, i int) {
	call := &e.Step.Call
	if audit.OutcomeOf(e.Kind).Ran() {
		b.ran[call.ID] = i
		if _, held := b.delegations[call.Delegate]; call.Delegate != "" && (!held || e.Kind == record.Accepted) {
			b.delegations[call.Delegate] = i
		}
	}
	switch e.Kind {
	case record.Accepted:
		b.steps[call.ID], b.tip = i, i
	case record.Asked:
		b.approvals[e.Step.Approval] = i
	}
}

func lookUp(parents []int, nodes map[string]int, key string) []int {
	if i, ok := nodes[key]; ok && !slices.Contains(parents, i) {
		return append(parents, i)
	}
	return parents
}
