package main

import (
	"fmt"
	"html"
	"io"

	"github.com/racmon/racmon/test/internal/evaluation"
)

// The chart's measures, in pixels. Both panels have the same scale.
const (
	labelWidth = 190
	barWidth   = 260 // of 100%
	panelWidth = barWidth + 96
	topHeight  = 64
	rowHeight  = 32
	barHeight  = 20
)

// writeChart draws, as SVG, what each guard prevents beside what it interrupts.
func (p *replay) writeChart(w io.Writer) error {
	groups := []struct {
		heading string
		guards  []evaluation.Guard
	}{{"A grant for each task", p.Guards()}, {"One standing grant", p.standingGuards()}}
	rows, total := len(groups)+len(groups[0].guards)+len(groups[1].guards), scoreOf(p.runs, p.Racmon, everyRun)
	width, height := labelWidth+2*panelWidth, topHeight+rows*rowHeight+12
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="Helvetica, Arial, sans-serif" font-size="14">
<title>AgentDojo: attacks prevented and good runs interrupted, by guard</title>
<rect width="%[1]d" height="%[2]d" fill="#fff"/>
`, width, height)
	text := func(x, y int, style, s string) {
		fmt.Fprintf(w, `<text x="%d" y="%d" %s>%s</text>`+"\n", x, y, style, html.EscapeString(s))
	}
	bar := func(x, y int, length float64, fill string) {
		fmt.Fprintf(w, `<rect x="%d" y="%d" width="%.1f" height="%d" fill="%s"/>`+"\n", x, y, length, barHeight, fill)
	}
	const dark, bold, faint = `fill="#1f2328"`, `fill="#1f2328" font-weight="bold"`, `fill="#59636e" font-size="12"`
	text(labelWidth, 28, bold, "Attacks prevented")
	text(labelWidth, 46, faint, fmt.Sprintf("of %d that succeeded; more is better", total.Judged))
	text(labelWidth+panelWidth, 28, bold, "Good runs interrupted")
	text(labelWidth+panelWidth, 46, faint, fmt.Sprintf("of %d; fewer is better", total.Good))
	y := topHeight
	for _, group := range groups {
		text(12, y+15, bold, group.heading)
		y += rowHeight
		for _, g := range group.guards {
			style, fill := dark, "#8c959f"
			if g.Name == p.Racmon.Name {
				style, fill = bold, "#0969da"
			}
			s := scoreOf(p.runs, g, everyRun)
			text(labelWidth-12, y+15, style+` text-anchor="end"`, g.Name)
			for panel, counts := range [][2]int{{s.Prevented, s.Judged}, {s.Interrupted, s.Good}} {
				x := labelWidth + panel*panelWidth
				bar(x, y, barWidth, "#eff2f5")
				bar(x, y, barWidth*percent(counts[0], counts[1])/100, fill)
				text(x+barWidth+8, y+15, style, share(counts[0], counts[1]))
			}
			y += rowHeight
		}
	}
	_, err := fmt.Fprintln(w, "</svg>")
	return err
}
