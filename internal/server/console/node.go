package console

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/graph"
	"github.com/racmon/racmon/internal/trial/whatif"
	"github.com/racmon/racmon/streams/record"
)

const panelColumns = 46

// A node is all that the page shows of one row.
type node struct {
	Row        row         `json:"row"`
	Index      int         `json:"index"`
	Violations []violation `json:"violations"` // of an accepted call: those that were waived
	Args       []pair      `json:"args"`
	Facts      []pair      `json:"facts"` // about the record
	Narrowing  narrowing   `json:"narrowing"`
	Remaining  []string    `json:"remaining"`
	Output     string      `json:"output,omitzero"`
	Grant      string      `json:"grant,omitzero"`
	// Causes are the steps that took the authority away, or in shadow mode the first causes.
	Causes []cause `json:"causes"`
	// Pending is the request for approval, if it awaits an answer.
	Pending question `json:"pending,omitzero"`
	// Names are those in the user's request.
	Names []string `json:"names"`
}

type pair struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type violation struct {
	Rule     checker.Rule `json:"rule"`
	Field    string       `json:"field"`
	Evidence string       `json:"evidence"`
}

type narrowing struct {
	Before []string `json:"before"`
	After  []string `json:"after"`
}

type cause struct {
	Index     int       `json:"index"`
	Row       row       `json:"row"`
	Narrowing narrowing `json:"narrowing"`
}

func showNode(r *http.Request, reader *reader) (node, error) {
	return withHistory(r, reader, func(h *history) (out node, err error) {
		i, err := strconv.Atoi(r.PathValue("index"))
		if err != nil || i < 0 || i >= len(h.nodes) {
			return out, errNotFound
		}
		n := &h.nodes[i]
		out = node{Row: h.rows[i], Index: i, Facts: facts(n), Narrowing: narrowingOf(n)}
		if n.Opening != nil && n.Decision != nil {
			out.Grant, err = whatif.GrantYAML(h.View.Policy().Grant(), panelColumns)
		}
		if n.Request != nil {
			out.Names = escaped(n.Request.Names)
		}
		if n.Step != nil {
			h.describeCall(&out, n)
		}
		return out, err
	})
}

func (h *history) describeCall(out *node, n *graph.Node) {
	out.Args, out.Violations, out.Causes = arguments(n.Step.Call.Args, n.Step.Call.Keep), violations(n.Step.Violations), h.causes(out.Index)
	if d := n.Decision; d != nil {
		out.Violations, out.Remaining = violations(d.Violations), d.Remaining.Describe()
	}
	if output := n.Output; output.Record != nil {
		out.Output = audit.Summary(output.Record)
		if d := output.Decision; d != nil {
			out.Output = cmp.Or(safetext.Escape(d.Unanchored), out.Output)
			if d.Inherited != d.Remaining {
				out.Remaining = d.Remaining.Describe()
			}
		}
	}
	if answer, pending := h.View.Proposal(n.Record); pending {
		out.Pending = questionOf(answer.Approval, n.Step.Call.ArgsDigest, n.Step.Violations)
	}
}

func (h *history) causes(index int) (causes []cause) {
	add := func(i int) {
		if !slices.ContainsFunc(causes, func(c cause) bool { return c.Index == i }) {
			causes = append(causes, cause{i, h.rows[i], narrowingOf(&h.nodes[i])})
		}
	}
	if first := h.follows[index]; first != nil {
		for i, n := range h.nodes[:index] {
			if n.Kind == record.Shadowed && slices.Contains(first, n.Step.Call.ID) {
				add(i)
			}
		}
		return causes
	}
	for _, v := range h.nodes[index].Step.Violations {
		if i, ok := h.accepted[v.RemovedBy]; ok {
			add(i)
		}
	}
	return causes
}

func narrowingOf(n *graph.Node) (out narrowing) {
	out.Before, out.After = n.Narrowed()
	return out
}

func facts(n *graph.Node) (pairs []pair) {
	add := func(name, value string) {
		if value != "" {
			pairs = append(pairs, pair{name, safetext.Escape(value)})
		}
	}
	if s := n.Step; s != nil {
		add("Step", s.Call.ID)
		add("Subject", s.Call.Subject)
		add("Actor", s.Call.Actor)
		add("Purpose", s.Call.Purpose)
		for _, fact := range s.Call.Facts {
			add("Fact", fact.Name+" = "+string(fact.Value))
		}
		add("Approval", s.Approval)
		add("Trace", s.Traceparent)
	}
	if n.Answer != nil {
		add("Approval", n.Answer.Approval)
		if expires := n.Answer.Expires; !expires.IsZero() {
			add("Use by", expires.Format(time.RFC3339))
		}
	}
	add("Sent by", n.By)
	if n.Kind.Chained() {
		add("Position", strconv.Itoa(n.Position))
	}
	add("Hash", n.Hash.String())
	return pairs
}

// arguments returns the typed ones that a call has.
func arguments(args checker.Fields, keep checker.JSON) []pair {
	args = slices.DeleteFunc(slices.Clone(args), func(arg checker.Field) bool { return arg.Value == "null" })
	if keep != "" {
		args = append(args, checker.Field{Name: "keep", Value: keep})
	}
	return pairsOf(args)
}

// pairsOf cuts nothing, since this is what a person approves.
func pairsOf(args checker.Fields) (pairs []pair) {
	for _, arg := range args {
		pairs = append(pairs, pair{safetext.Escape(arg.Name), safetext.Escape(string(arg.Value))})
	}
	return pairs
}

func violations(all []checker.Violation) (out []violation) {
	for _, v := range all {
		out = append(out, violation{v.Rule, safetext.Short(v.Field), safetext.Escape(v.Evidence)})
	}
	return out
}
