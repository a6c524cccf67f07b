package jsontree

import (
	"bytes"
	"strings"
)

// This file names the slips that come of pasting YAML, which a parser reports
// as something else.

const (
	oddSpaces     = "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"
	oddSpaceCause = "a no-break space, or another that is not the plain one, stands where YAML needs a plain space; type it again"
)

// findSlip returns the slip that is nearest to a line, or nil.
func findSlip(data []byte, near int) (slip *Error) {
	number := 0
	for line := range bytes.Lines(data) {
		number++
		cause := slipIn(string(line))
		if cause != "" && (slip == nil || number-near < near-slip.Line) {
			slip = &Error{number, cause}
		}
	}
	return slip
}

func slipIn(line string) string {
	content := strings.TrimLeft(line, " \t-")
	switch {
	case strings.HasPrefix(line, "```"), strings.HasPrefix(line, "~~~"):
		return "this is a Markdown fence; remove it, and any text outside it"
	case strings.TrimSpace(content) == "" || content[0] == '#':
	case strings.Contains(line[:len(line)-len(content)], "\t"):
		return "the line is indented with a tab, and YAML takes only spaces"
	case misplacesSpace(content):
		return oddSpaceCause
	}
	return ""
}

// misplacesSpace reports whether text has an odd space at either end, or after
// an indicator.
func misplacesSpace(text string) bool {
	previous := ':'
	for _, r := range text {
		if r >= 0xa0 && strings.ContainsRune(oddSpaces, r) && strings.ContainsRune(":,-]}", previous) {
			return true
		}
		previous = r
	}
	return strings.ContainsRune(oddSpaces, previous)
}
