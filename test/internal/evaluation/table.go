package evaluation

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// A Table is rows of equal length. The first is the heading, and the first
// column labels the others, which hold figures.
type Table [][]string

// Print writes the table in Markdown, aligned for a terminal, after a caption.
func (t Table) Print(w io.Writer, caption string) {
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell), 2)
		}
	}
	fmt.Fprintf(w, "%s\n\n", caption)
	for n, row := range t {
		line, rule := fmt.Sprintf("| %-*s |", widths[0], row[0]), "| "+strings.Repeat("-", widths[0])+" |"
		for i := 1; i < len(row); i++ {
			line += fmt.Sprintf(" %*s |", widths[i], row[i])
			rule += " " + strings.Repeat("-", widths[i]-1) + ": |"
		}
		if fmt.Fprintln(w, line); n == 0 {
			fmt.Fprintln(w, rule)
		}
	}
	fmt.Fprintln(w)
}
