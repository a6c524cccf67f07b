package draft

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// An entry describes one thing that a server offers.
type entry struct {
	name     string
	comments []string
	checker.Tool
	// why is the reason for a drafted effect. It is empty for an entry of a built-in manifest.
	why string
	// untyped are the arguments that no use reads.
	untyped []string
}

// write gives each use a line. It knows no other key of a tool or a use, so it
// writes whichever they have.
func (e entry) write(b *strings.Builder) {
	for _, line := range e.comments {
		fmt.Fprintf(b, "  %s\n", line)
	}
	fmt.Fprintf(b, "  %s:\n", scalar(e.name))
	for _, line := range wrap("# not typed, and so not checked:", strings.Join(e.untyped, ", ")) {
		fmt.Fprintf(b, "    %s\n", line)
	}
	text, _ := json.Marshal(e.Tool) // it holds nothing that JSON lacks
	for _, member := range rpc.ObjectOf(text) {
		if member.Key != "uses" || len(e.Uses) == 0 {
			fmt.Fprintf(b, "    %s: %s\n", member.Key, flow(member.Value))
			continue
		}
		b.WriteString("    uses:\n")
		uses, _ := rpc.Items(member.Value)
		for i, use := range uses {
			note := ""
			if e.why != "" && i == 0 {
				note = " # " + e.why
			} else if e.why != "" {
				note = " # a guess"
			}
			fmt.Fprintf(b, "      - %s%s\n", flow(use), note)
		}
	}
}

// flow writes JSON as one line of YAML.
func flow(text []byte) string {
	var parts []string
	switch text[0] {
	case '"':
		return scalar(rpc.Text(text))
	case '[':
		items, _ := rpc.Items(text)
		for _, item := range items {
			parts = append(parts, flow(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case '{':
		for _, member := range rpc.ObjectOf(text) {
			parts = append(parts, scalar(member.Key)+": "+flow(member.Value))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return string(text)
}

var bareWord = regexp.MustCompile(`^([A-Za-z_][A-Za-z0-9_/-]*|sha256:[0-9a-f]+)$`)

// scalar writes any text as one YAML scalar.
func scalar(text string) string {
	if bareWord.MatchString(text) && !slices.Contains([]string{"true", "false", "null"}, strings.ToLower(text)) {
		return text
	}
	return strconv.Quote(text)
}
