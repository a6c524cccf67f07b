package jsontree

import (
	"iter"
	"regexp"
	"strings"
)

// The YAML library's cost is by the token, and by the square of the directives.
const (
	maxYAMLMarks      = 750_000
	maxPartMarks      = 400_000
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
	if strings.Count(text, "%TAG") > maxYAMLDirectives || yamlMarks(text) > maxYAMLMarks {
		return Node{}
	}
	var whole Node
	c := &yamlConverter{values: MaxValues, bytes: 4<<20 + 16*len(text)}
	for part := range yamlParts(surrogateEscape.ReplaceAllLiteralString(text, `\uFFFD`)) {
		if yamlMarks(part) > maxPartMarks {
			return Node{}
		}
		documents, err := c.parse([]byte(part))
		if err != nil || len(documents) != 1 || len(documents[0].Items) == 0 || !whole.extend(documents[0]) {
			return Node{}
		}
	}
	return whole
}

var firstItem = regexp.MustCompile(`(?m)^ *- `)

// yamlParts cuts a long text between the items of its first list, so that the
// library holds one part at a time. Each part starts with what leads to that
// list. A cut within a quoted string leaves a part that does not parse.
func yamlParts(text string) iter.Seq[string] {
	const size = 256 << 10
	return func(yield func(string) bool) {
		at := firstItem.FindStringIndex(text[:min(len(text), 4096)])
		if at == nil || yamlMarks(text) <= maxPartMarks {
			yield(text)
			return
		}
		lead, dash, start, end := text[:at[0]], text[at[0]:at[1]], at[0], at[0]
		within := strings.Repeat(" ", len(dash)-1)
		for line := range strings.Lines(text[start:]) {
			isItem := strings.HasPrefix(line, dash)
			if !isItem && !strings.HasPrefix(line, within) && strings.TrimSpace(line) != "" {
				break
			}
			if isItem && end-start > size {
				if !yield(lead + text[start:end]) {
					return
				}
				start = end
			}
			end += len(line)
		}
		yield(lead + text[start:])
	}
}

// extend adds the next of the [yamlParts], and reports whether that fits.
func (n *Node) extend(part Node) bool {
	last := len(n.Items) - 1
	switch {
	case n.Kind == Null:
		*n = part
	case n.Kind == List && part.Kind == List:
		n.Items = append(n.Items, part.Items...)
	case n.Kind == Object && part.Kind == Object && last >= 0 && last < len(part.Items) && n.Items[last].extend(part.Items[last]):
		n.Items = append(n.Items, part.Items[last+1:]...)
	default:
		return false
	}
	return true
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
