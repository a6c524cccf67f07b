package draft

import (
	"cmp"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// The comments that are written from a listing start with one of these.
const (
	quoteMark     = "# >"
	argumentsMark = "# arguments:"
)

// quoteTool returns comments with all that a tool's pin covers. Whoever pins a
// tool must be able to read it all, and they are what a change is compared with.
func quoteTool(tool rpc.Object, withSchemas bool) []string {
	lines := quote(tool.Text("description"))
	lines = append(lines, quoteJSON("", tool.Get("annotations"))...)
	input := tool.Object("inputSchema")
	var names, schemas []string
	for _, property := range input.Object("properties") {
		names, schemas = append(names, property.Key), append(schemas, quoteJSON(property.Key+": ", property.Value)...)
	}
	lines = append(lines, wrap(argumentsMark, cmp.Or(strings.Join(names, ", "), "none"))...)
	if !withSchemas {
		return lines
	}
	rest := tool.Get("inputSchema")
	if input != nil {
		rest = slices.DeleteFunc(input, func(m rpc.Member) bool { return m.Key == "properties" }).JSON()
	}
	return slices.Concat(lines, schemas, quoteJSON("(input) ", rest), quoteJSON("(output) ", tool.Get("outputSchema")))
}

func quoteJSON(label string, text []byte) []string {
	if text == nil {
		return nil
	}
	if canonical, err := checker.ParseJSON(text); err == nil {
		text = []byte(canonical)
	}
	return quote(label + string(text))
}

func quote(text string) []string { return wrap(quoteMark, text) }

// wrap returns lines of comment that each start with a mark.
func wrap(mark, text string) (lines []string) {
	line := ""
	for word := range strings.FieldsSeq(text) {
		if word = safetext.Escape(word); len(line)+len(word) > 98 && line != "" {
			lines, line = append(lines, mark+line), ""
		}
		line += " " + word
	}
	if line != "" {
		lines = append(lines, mark+line)
	}
	return lines
}
