package jsontree

import (
	"regexp"
	"strings"
)

// The YAML library's cost is by the token, and by the square of the directives.
const (
	maxYAMLMarks      = 400_000
	maxYAMLDirectives = 64
)

var surrogateEscape = regexp.MustCompile(`\\u[dD][89a-fA-F][0-9a-fA-F]{2}`)

// ParseOutput reads what a tool printed, as JSON, a Python literal or YAML. It
// returns null for free text, and for text that would cost too much to read.
// Any prose is a YAML scalar, so only a list or an object counts as YAML.
func ParseOutput(text string) Node {
	text = strings.TrimPrefix(strings.ToValidUTF8(text, "\uFFFD"), "\uFEFF")
	if n, err := ParseLiteral(text); err != errNotLiteral { //nolint:errorlint // it is never wrapped
		if err != nil {
			return Node{}
		}
		return n
	}
	if yamlMarks(text) > maxYAMLMarks || strings.Count(text, "%TAG") > maxYAMLDirectives {
		return Node{}
	}
	documents, err := parseYAML([]byte(surrogateEscape.ReplaceAllLiteralString(text, `\uFFFD`)), yamlConverter{values: MaxValues})
	if err != nil || len(documents) != 1 || len(documents[0].Items) == 0 {
		return Node{}
	}
	return documents[0]
}

// yamlMarks counts the indicators, each of which can bring a value or two. It
// errs high, since it does not know which of them stand in a string.
func yamlMarks(text string) (marks int) {
	flow := false
	for i := range len(text) {
		switch text[i] {
		case '[', '{':
			flow = flow || i+1 < len(text) && text[i+1] != ']' && text[i+1] != '}'
			marks++
		case ',':
			if flow {
				marks += 2 // the library holds a flow's tokens until its end
			}
		case ':', '-', '?':
			if i+1 == len(text) || text[i+1] <= ' ' || text[i+1] >= 0x80 {
				marks++
			}
		}
	}
	return marks
}
