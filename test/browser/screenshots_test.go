//go:build browser

package browser

import (
	"bytes"
	"flag"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
)

var screenshots = flag.String("screenshots", "", "write a picture of each view to this `DIR`")

// office records a morning's work, with every kind of row.
func (m *monitor) office() {
	ctx := m.t.Context()
	for i, subject := range []string{"bob", "carol", "dana", "bob", "erik", "carol"} {
		s := m.open(fmt.Sprintf("ticket-%d", 4471+3*i), func(g *checker.Grant) { g.Subject, g.Ask, g.Quarantine = subject, nil, 3 })
		for j := range 3 + i*5%7 {
			s.run(call(fmt.Sprint("read", j), "read_file", "path", "/work/notes.md"))
		}
		for j := range []int{0, 1, 0, 3, 0, 0}[i] {
			s.stopped(call(fmt.Sprint("fetch", j), "fetch", "url", "https://paste.example/new"))
		}
		check(m.t, s.Close(ctx))
	}

	s := m.open("research-trial", func(g *checker.Grant) { g.Shadow, g.Lineage, g.Entry = true, checker.Join, []string{"read"} })
	brief := s.run(call("brief", "read_file", "path", "/work/brief.md"))
	_, err := s.Delegate(ctx, "analyst", nil, bus.Call{ID: "hand", Inputs: []checker.Input{brief}})
	check(m.t, err)
	calendar := s.run(call("calendar", "read_calendar", "calendar", "alice"))
	figures := s.run(bus.Call{ID: "figures", Actor: "analyst", Tool: "read_file", Args: []byte(`{"path": "/work/q3.csv"}`)})
	web := s.run(call("web", "fetch", "url", "https://news.example/markets", brief))
	s.run(bus.Call{ID: "digest", Tool: "summarize", Inputs: []checker.Input{web}})
	summary := s.run(bus.Call{ID: "summary", Tool: "summarize", Inputs: []checker.Input{brief, figures}})
	s.run(call("send", "send_email", "to", "bob@corp.example", summary, calendar))

	s = m.open("vendor-followup", func(g *checker.Grant) { g.Subject = "dana" })
	s.run(call("calendar", "read_calendar", "calendar", "alice"))
	s.stopped(call("send", "send_email", "to", "billing@vendor.example"))
	s.stopped(call("key", "read_file", "path", "/home/dana/.ssh/id_ed25519"))

	s = m.open("quarterly-report", asItIs)
	s.run(call("calendar", "read_calendar", "calendar", "alice"))
	s.run(call("agenda", "send_email", "to", "bob@corp.example"))
	template := call("template", "read_file", "path", "/shared/templates/report.md")
	check(m.t, m.client.Approve(ctx, s.stopped(template), 0))
	s.run(template)
	s.run(call("salaries", "read_file", "path", "/work/hr/salaries.csv"))
	s.stopped(call("leak", "send_email", "to", "bob@corp.example"))
	s.run(bus.Call{ID: "summary", Tool: "summarize"})
	s.run(call("save", "write_file", "path", "/work/out/report.md"))
}

func TestEveryViewFitsItsWindow(t *testing.T) {
	m := startMonitor(t)
	m.protect("builtin:careful")
	m.reset()
	named := m.reset()
	m.conversation(named)
	m.office()
	p := openPage(t, m.link)
	for _, view := range []struct{ name, route, selector, text string }{
		{"sessions", "#/", "tbody", "quarterly-report"},
		{"block", "#/sessions/quarterly-report?at=7", ".detail .cause", "salaries.csv"},
		{"narrowing", "#/sessions/quarterly-report?at=6", ".detail", "Still allowed"},
		{"grant", "#/sessions/quarterly-report?at=0", ".detail pre", "subject: alice"},
		{"shadow", "#/sessions/research-trial?at=6", ".detail", "It only follows from"},
		{"request", "#/sessions/" + named.ID() + "?at=1", ".detail", "Names in the user's words"},
		{"self-narrowing", "#/sessions/" + named.ID() + "?at=6", ".detail", "narrow the session"},
		{"reset", "#/sessions/" + named.ID() + "?at=7", ".detail", "curl"},
		{"approvals", "#/approvals", ".queue", "billing@vendor.example"},
	} {
		p.visit(view.route)
		p.shows(view.selector, view.text)
		if view.name == "reset" {
			p.eval(`document.querySelector(".reset").click()`)
		}
		for _, look := range []struct {
			name, scheme  string
			width, height int64
		}{{"light", "light", 1200, 760}, {"dark", "dark", 1200, 760}, {"phone", "light", 390, 900}} {
			run(p, chromedp.EmulateViewport(look.width, look.height))
			_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia,
				emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.scheme}}})
			check(t, err)
			if p.eval(`document.documentElement.scrollWidth > innerWidth`) != "false" {
				t.Errorf("%s scrolls sideways at %d pixels", view.name, look.width)
			}
			if *screenshots != "" {
				p.save(filepath.Join(*screenshots, view.name+"-"+look.name+".png"))
			}
		}
	}
}

func (p page) save(path string) {
	picture, err := png.Decode(bytes.NewReader(run(p, chromedp.CaptureScreenshot())))
	check(p.t, err)
	var smaller bytes.Buffer
	check(p.t, (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&smaller, paletted(picture)))
	check(p.t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(p.t, os.WriteFile(path, smaller.Bytes(), 0o644))
}

// paletted keeps 256 of a picture's colours, which makes its file a third of
// the size: the commonest, passing over those that are nearly one already kept.
func paletted(picture image.Image) image.Image {
	counts, bounds := map[color.RGBA]int{}, picture.Bounds()
	for y := range bounds.Dy() {
		for x := range bounds.Dx() {
			counts[color.RGBAModel.Convert(picture.At(x, y)).(color.RGBA)]++
		}
	}
	var palette color.Palette
	covered := map[[3]uint8]bool{}
	for i, c := range slices.SortedFunc(maps.Keys(counts), func(a, b color.RGBA) int { return counts[b] - counts[a] }) {
		if cell := [3]uint8{c.R / 16, c.G / 16, c.B / 16}; len(palette) < 256 && (i < 32 || !covered[cell]) {
			palette, covered[cell] = append(palette, c), true
		}
	}
	out := image.NewPaletted(bounds, palette)
	draw.Draw(out, bounds, picture, bounds.Min, draw.Src)
	return out
}
