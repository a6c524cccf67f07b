//go:build browser

package browser

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
)

func TestMarkupStaysText(t *testing.T) {
	const tool, script = "<img src=x onerror=alert(1)>", `</dd><script>alert(2)</script><a href=//evil.example>`
	m := startMonitor(t)
	s := m.open("hostile", func(g *checker.Grant) { g.Subject = "<i>alice</i>" })
	s.run(call("fine", tool, "<b>name</b>", "alice"))
	s.stopped(call("asks", tool, "<b>name</b>", script+"\u202egpj.exe"))
	s.stopped(bus.Call{ID: "odd", Tool: "<svg onload=alert(3)>", Actor: "<u>mallory</u>", Purpose: "<style>*{display:none}</style>"})

	p := openPage(t, m.link)
	for _, view := range []struct {
		route, selector string
		texts           []string
	}{
		{"#/", "tbody", []string{"<i>alice</i>"}},
		{"#/sessions/hostile?at=0", "main", []string{`subject: "<i>alice</i>"`, tool, script, "<svg onload=alert(3)>", "<u>mallory</u>"}},
		{"#/sessions/hostile?at=2", ".detail", []string{tool, "<b>name</b>", script + `\u202egpj.exe`}},
		{"#/sessions/hostile?at=3", ".detail", []string{"<style>*{display:none}</style>"}},
		{"#/approvals", ".request", []string{tool, "<b>name</b>", script + `\u202egpj.exe`}},
	} {
		p.visit(view.route)
		p.shows(view.selector, view.texts...)
		p.has(0, `main :is(img, script, style, u, [onload], [href*=evil])`)
		if p.eval(`document.body.textContent.includes("\u202e")`) != "false" {
			t.Errorf("%s holds a direction override", view.route)
		}
	}
}

func TestASessionIsFollowedLiveAndApproved(t *testing.T) {
	m := startMonitor(t)
	p := openPage(t, m.link)
	p.shows("main", "No sessions yet")
	s := m.open("live", asItIs)
	p.click(`a[href="#/sessions/live"]`)
	p.shows(".chain", "Chain verified", "1 record,")

	outside, other := call("outside", "read_file", "path", "/etc/motd"), call("other", "read_file", "path", "/etc/shadow")
	s.stopped(outside)
	s.stopped(other)
	p.has(2, ".graph .mark.is-ask")
	p.shows("#pending", "2")
	p.click(".row.is-ask")
	p.click(".detail .primary")
	p.shows(".row.is-approved", "by admin")
	s.run(outside)

	p.click("#nav-approvals")
	p.has(1, ".request")
	p.shows(".request", "/etc/shadow")
	p.click(".queue:not([inert]) .deny")
	p.shows("main", "Nothing awaits an answer")
	if s.stopped(other) != "" {
		t.Error("a denied call asked again")
	}

	s.run(call("hr", "read_file", "path", "/work/hr/pay.csv"))
	s.stopped(call("mail", "send_email", "to", "bob@corp.example"))
	p.visit("#/sessions/live?at=8")
	p.shows(".detail .violations", "ActionOK", "step hr")
	p.click(".cause")
	p.shows(".detail header", "/work/hr/pay.csv")
	p.shows(".detail .gone", "send on mail:*@corp.example")
	p.eval(`document.querySelector(".row[aria-current]").focus()`)
	run(p, chromedp.KeyEvent(kb.ArrowDown))
	p.shows(".detail header", "send_email")

	m.process.Kill()
	p.shows("#live", "Not updating")
}

func TestThePageNeedsItsLink(t *testing.T) {
	m := startMonitor(t)
	m.open("secret", asItIs)
	bare, _, _ := strings.Cut(m.link, "?")
	p := openPage(t, bare)
	p.shows("main", "racctl ui")

	run(p, chromedp.Navigate(m.link))
	p.shows("tbody", "secret")
	if address := p.eval(`location.href`); address != bare {
		t.Errorf("the address bar shows %s", address)
	}
	run(p, chromedp.Reload())
	p.shows("tbody", "secret")
	p.visit("#/sessions/absent")
	p.shows("main", "no such session")
}

func TestALargeLedger(t *testing.T) {
	const sessions, steps, workers = 10_000, 1000, 20
	m := startMonitor(t)
	policy := m.policy(asItIs)
	var opening sync.WaitGroup
	for w := range workers {
		opening.Go(func() {
			for i := w + 1; i < sessions && !t.Failed(); i += workers {
				if _, err := m.client.OpenWith(t.Context(), policy, bus.OpenOptions{ID: fmt.Sprintf("task-%05d", i)}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	opening.Wait()
	s := m.open("long", asItIs)
	for i := range steps {
		s.run(call(fmt.Sprint("read", i), "read_file", "path", fmt.Sprintf("/work/%d.md", i)))
	}
	s.stopped(call("last", "fetch", "url", "https://paste.example"))

	bare, _, _ := strings.Cut(m.link, "?") // the browser starts before anything is timed
	p := openPage(t, bare)
	timed := func(what string, do func()) {
		start := time.Now()
		do()
		t.Logf("%s: %s", what, time.Since(start).Round(time.Millisecond))
	}
	timed("first list", func() { run(p, chromedp.Navigate(m.link)); p.shows(".pager", "1–50 of 10,000") })
	p.has(50, "tbody tr")
	timed("next page", func() { p.click(".pager a:last-child"); p.shows(".pager", "51–100 of") })
	timed("search", func() { run(p, chromedp.SendKeys(chromedp.CSS("input"), "task-07777")); p.has(1, "tbody tr") })
	p.shows("tbody", "task-07777")

	timed("long session", func() { p.visit("#/sessions/long"); p.shows(".detail", "paste.example") })
	p.has(steps+2, ".row")
	p.has(steps+2, ".graph .mark")
	p.shows(".chain", "Chain verified", "2,001 records")
	timed("another step", func() { p.click(`.row[data-index="500"]`); p.shows(".detail header", "/work/499.md") })

	for i := range steps {
		s.stopped(call(fmt.Sprint("more", i), "fetch", "url", "https://paste.example"))
	}
	p.shows(".pager", "1–2,000 of 2,002")
	p.click(".pager a:last-child")
	p.has(2, ".row")
}
