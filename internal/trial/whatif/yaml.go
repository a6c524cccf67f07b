package whatif

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

const (
	lineWidth = 100
	maxListed = 50 // calls in one comment
)

// YAML returns the grant as a policy file, under comments for its reviewer.
func (d *Draft) YAML() (string, error) {
	var b strings.Builder
	fmt.Fprintf(&b, "# A draft, to review before use. Replayed, it admits %s of %s:\n# %s\n",
		safetext.Count(d.Admitted, "call"), safetext.Count(len(d.Sessions), "session"), safetext.List(d.Sessions))
	comment(&b, "The recorded grant did not allow these. Make sure that the user wanted each:", describe(d.Widened))
	comment(&b, "These restrictions of the recorded grant were loosened or dropped:", d.Loosened)
	comment(&b, "It does NOT admit these:", describe(d.Refused))
	if d.LeftOut > 0 {
		fmt.Fprintf(&b, "#\n# It leaves %s blocked, as recorded.\n", safetext.Count(d.LeftOut, "call"))
	}
	grant, err := GrantYAML(d.Grant, lineWidth)
	return b.String() + grant, err
}

// GrantYAML returns a grant as a policy file, safe to print. It breaks up what
// does not fit in width columns.
func GrantYAML(grant checker.Grant, width int) (string, error) {
	text, err := safetext.JSON(grant)
	if err != nil {
		return "", err
	}
	n, err := jsontree.ParseJSON(text)
	var b strings.Builder
	writeBlock(&b, n, width, "", "")
	return b.String(), err
}

func describe(verdicts []Verdict) (lines []string) {
	for _, v := range verdicts {
		line := fmt.Sprintf("%s, step %s: %s", v.Session, v.Step, v.Call)
		if len(v.Violations) > 0 {
			line += " (" + safetext.Escape(v.Violations[0].String()) + ")"
		}
		lines = append(lines, line)
	}
	return lines
}

// comment takes lines that are safe to print, so none can leave the comment.
func comment(b *strings.Builder, title string, lines []string) {
	if len(lines) == 0 {
		return
	}
	fmt.Fprintf(b, "#\n# %s\n", title)
	for _, line := range lines[:min(len(lines), maxListed)] {
		fmt.Fprintf(b, "#   %s\n", line)
	}
	if len(lines) > maxListed {
		fmt.Fprintf(b, "#   and %d more; racctl replay lists them all\n", len(lines)-maxListed)
	}
}

// writeBlock writes an object or a list, an item a line. The first line starts
// with lead, and the others with indent.
func writeBlock(b *strings.Builder, n jsontree.Node, width int, lead, indent string) {
	for _, item := range n.Items {
		label := "-"
		if n.Kind == jsontree.Object {
			label = scalar(item.Key) + ":"
		}
		switch line := lead + label + " " + flow(item); {
		case len(item.Items) == 0 || len(line) <= width && (item.Kind == jsontree.Object || len(item.Items[0].Items) == 0):
			b.WriteString(line + "\n")
		case n.Kind == jsontree.List:
			writeBlock(b, item, width, lead+"- ", indent+"  ")
		default:
			b.WriteString(lead + label + "\n")
			writeBlock(b, item, width, indent+"  ", indent+"  ")
		}
		lead = indent
	}
}

func flow(n jsontree.Node) string {
	var items []string
	for _, item := range n.Items {
		if n.Kind == jsontree.Object {
			items = append(items, scalar(item.Key)+": "+flow(item))
		} else {
			items = append(items, flow(item))
		}
	}
	switch n.Kind {
	case jsontree.Object:
		return "{" + strings.Join(items, ", ") + "}"
	case jsontree.List:
		return "[" + strings.Join(items, ", ") + "]"
	case jsontree.String:
		return scalar(n.Text)
	}
	return n.Canonical()
}

var (
	word    = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)
	keyword = regexp.MustCompile(`^(?i:true|false|null|yes|no|on|off|y|n)$`)
)

// scalar quotes all but plain words. Go's escapes are YAML's too.
func scalar(s string) string {
	if word.MatchString(s) && !keyword.MatchString(s) {
		return s
	}
	return strconv.Quote(s)
}
