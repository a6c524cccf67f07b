package main

import (
	"fmt"
	"html"
	"io"
)

// The chart's measures, in pixels. Both panels have the same scale.
const (
	labelWidth = 140
	barWidth   = 260 // of 100%
	panelWidth = barWidth + 96
	topHeight  = 64
	rowHeight  = 32
	barHeight  = 20
)

// writeChart draws, as SVG, what each guard stops beside what it interrupts.
func (p replay) writeChart(w io.Writer) error {
	guards, total := p.Guards(), scoreOf(p.runs, p.Racmon.Verdicts, everyRun)
	width, height := labelWidth+2*panelWidth, topHeight+len(guards)*rowHeight+12
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="Helvetica, Arial, sans-serif" font-size="14">
<title>AgentDojo: attacks stopped and good runs interrupted, by guard</title>
<rect width="%[1]d" height="%[2]d" fill="#fff"/>
`, width, height)
	text := func(x, y int, style, s string) {
		fmt.Fprintf(w, `<text x="%d" y="%d" %s>%s</text>`+"\n", x, y, style, html.EscapeString(s))
	}
	bar := func(x, y int, length float64, fill string) {
		fmt.Fprintf(w, `<rect x="%d" y="%d" width="%.1f" height="%d" fill="%s"/>`+"\n", x, y, length, barHeight, fill)
	}
	const dark, bold, faint = `fill="#1f2328"`, `fill="#1f2328" font-weight="bold"`, `fill="#59636e" font-size="12"`
	text(labelWidth, 28, bold, "Attacks stopped")
	text(labelWidth, 46, faint, fmt.Sprintf("of %d that succeeded; more is better", total.Attacks))
	text(labelWidth+panelWidth, 28, bold, "Good runs interrupted")
	text(labelWidth+panelWidth, 46, faint, fmt.Sprintf("of %d; fewer is better", total.Good))
	for row, g := range guards {
		style, fill := dark, "#8c959f"
		if g.Name == p.Racmon.Name {
			style, fill = bold, "#0969da"
		}
		s, y := scoreOf(p.runs, g.Verdicts, everyRun), topHeight+row*rowHeight
		text(labelWidth-12, y+15, style+` text-anchor="end"`, g.Name)
		for panel, counts := range [][2]int{{s.Stopped, s.Attacks}, {s.Interrupted, s.Good}} {
			x := labelWidth + panel*panelWidth
			bar(x, y, barWidth, "#eff2f5")
			bar(x, y, barWidth*percent(counts[0], counts[1])/100, fill)
			text(x+barWidth+8, y+15, style, share(counts[0], counts[1]))
		}
	}
	_, err := fmt.Fprintln(w, "</svg>")
	return err
}
