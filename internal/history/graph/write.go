package graph

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
)

// A style is the look of one class of node.
type style struct{ class, fill, stroke string }

var styles = []style{
	{"event", "#f1f3f5", "#687076"},
	{string(audit.Allow), "#e6f6ec", "#1a7f4b"},
	{string(audit.Block), "#fdebec", "#c62a2f"},
	{string(audit.Ask), "#fff4d6", "#9a6700"},
	{string(audit.Shadow), "#f1ecfe", "#6e4fd1"},
}

func (n *Node) class() string { return cmp.Or(string(audit.OutcomeOf(n.Kind)), "event") }

// label returns lines that are safe to print, and not yet escaped for a format.
func (n *Node) label() []string {
	if n.Step == nil {
		return []string{string(n.Kind), audit.Summary(n.Record)}
	}
	lines := []string{safetext.Short(n.Step.Call.ID), audit.Summary(n.Record)}
	if actor := n.Step.Call.Actor; actor != "" {
		lines[0] += ", by " + safetext.Short(actor)
	}
	if rules := checker.FailedRules(n.Step.Violations); len(rules) > 0 {
		lines = append(lines, safetext.Escape(fmt.Sprintf("%s: %s", n.class(), strings.Trim(fmt.Sprint(rules), "[]"))))
	}
	before, after := n.Narrowed()
	for _, line := range before {
		lines = append(lines, "− "+line)
	}
	for _, line := range after {
		lines = append(lines, "+ "+line)
	}
	return lines
}

// Mermaid returns the nodes as a Mermaid flowchart.
func Mermaid(nodes []Node) string {
	var b strings.Builder
	b.WriteString("flowchart TD\n")
	for i, n := range nodes {
		lines := n.label()
		for j := range lines {
			lines[j] = escapeMermaid(lines[j])
		}
		fmt.Fprintf(&b, "  n%d[\"%s\"]:::is_%s\n", i, strings.Join(lines, "<br>"), n.class())
		for _, parent := range n.Parents {
			arrow := "-->"
			if !n.Kind.Chained() {
				arrow = "-.->"
			}
			fmt.Fprintf(&b, "  n%d %s n%d\n", parent, arrow, i)
		}
	}
	for _, s := range styles {
		fmt.Fprintf(&b, "  classDef is_%s fill:%s,stroke:%s,color:#11181c\n", s.class, s.fill, s.stroke)
	}
	return b.String()
}

// breakMarkers puts an invisible word joiner in what Mermaid takes for a
// formula, a line break or an icon even after it has read the entity codes.
var breakMarkers = strings.NewReplacer("$", "$\u2060", `\`, "\\\u2060", ":fa-", ":\u2060fa-")

// escapeMermaid writes all but letters, digits and the plainest punctuation as
// entity codes. A label may hold HTML, Markdown, icons, formulas and
// directives, and a colon can make Mermaid take the line for a style.
func escapeMermaid(text string) string {
	var b strings.Builder
	for _, r := range breakMarkers.Replace(text) {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" ,./@_-−", r) {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}

// escapeDOT includes the ampersand, since Graphviz reads entities in any label.
var escapeDOT = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`, "\n", `\n`)

// DOT returns the nodes as a Graphviz digraph.
func DOT(nodes []Node) string {
	var b strings.Builder
	b.WriteString("digraph lineage {\n  node [shape=box, style=\"rounded,filled\", fontname=\"Helvetica\", fontsize=11];\n")
	for i, n := range nodes {
		for _, s := range styles {
			if s.class == n.class() {
				fmt.Fprintf(&b, "  n%d [label=\"%s\", fillcolor=%q, color=%q];\n", i, escapeDOT.Replace(strings.Join(n.label(), "\n")), s.fill, s.stroke)
			}
		}
		for _, parent := range n.Parents {
			attributes := ""
			if !n.Kind.Chained() {
				attributes = " [style=dashed]"
			}
			fmt.Fprintf(&b, "  n%d -> n%d%s;\n", parent, i, attributes)
		}
	}
	b.WriteString("}\n")
	return b.String()
}
