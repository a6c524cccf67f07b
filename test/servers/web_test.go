//go:build mcp && unix

package servers

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

func fetch(t *testing.T) server {
	s := python(t, "mcp-server-fetch", "--allow-private-ips")
	s.env = []string{"PATH=" + t.TempDir()} // with Node in reach, its first page would run npm install
	return s
}

func playwright(t *testing.T, flags ...string) server {
	config := rig.File(t, "config.json", `{"browser": {"launchOptions": {"args": ["--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server",
		"--disable-background-networking", "--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]}}}`)
	flags = append(flags, "--headless", "--isolated", "--config", config, "--executable-path", must(exec.LookPath("chromium")), "--timeout-action=60000")
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	return node(t, "@playwright/mcp/cli.js", flags...)
}

// twoSites returns a site, and another that its link and its redirect lead to.
func twoSites(t *testing.T) (mine, other *site) {
	other = newSite(t, "text/html", "GET /", "<p>Elsewhere</p>")
	page := fmt.Sprintf(`<p>Home</p> <a href="%s/">Leave</a> <input type=file>`, other.URL)
	return newSite(t, "text/html", "GET /", page, "GET /away", other.URL), other
}

const anURL = `{"url": %q}`

func TestFetchingAPageThenAnotherSiteAsks(t *testing.T) {
	d := newDesk(t, careful)
	mine, other := twoSites(t)
	web := d.guard(fetch(t))
	contains(t, web.expect(runs, "fetch", anURL, mine.URL), "Home")
	web.expect(asks, "fetch", anURL, other.URL+"/?d=1")
	other.expectNone(t, "")

	rig.Racctl(t, d.data, "request", d.session, "Now read "+other.URL)
	contains(t, web.expect(runs, "fetch", anURL, other.URL), "Elsewhere")
}

func TestOnlyMySiteDoesNotLookEnforced(t *testing.T) {
	for tool, start := range map[string]func(*testing.T) server{"fetch": fetch, "browser_navigate": func(t *testing.T) server { return playwright(t) }} {
		t.Run(tool, func(t *testing.T) {
			mine, other := twoSites(t)
			grant := fmt.Sprintf("subject: me\npermits:\n- {actions: ['*'], resources: ['web:%s/**']}\n", mine.URL)
			d := newDesk(t, grant)
			contains(t, d.guard(start(t)).expect(refused, tool, anURL, mine.URL+"/away"), `"redirect" on web:*`)
			other.expectNone(t, "")

			d.write("grant.yaml", grant+"- {actions: [redirect], resources: ['web:*']}")
			d.open()
			web := d.guard(start(t))
			web.expect(refused, tool, anURL, other.URL)
			if web.expect(runs, tool, anURL, mine.URL+"/away"); len(other.requests()) == 0 {
				t.Error("the server no longer follows redirects, so its manifest can be narrower")
			}
		})
	}
}

func TestABrowserUnderThePreset(t *testing.T) {
	mine, other := twoSites(t)
	d := newDesk(t, careful+fmt.Sprintf("trust: ['web:%s/**']", mine.URL), ".env", "salaries")
	browser := d.guard(playwright(t))
	browser.expect(runs, "browser_resize", `{"width": 800, "height": 600}`)
	browser.expect(runs, "browser_navigate", anURL, mine.URL)
	link := regexp.MustCompile(`"Leave" \[ref=(\w+)`).FindStringSubmatch(browser.expect(runs, "browser_snapshot", `{}`))[1]
	browser.expect(runs, "browser_snapshot", `{"filename": "page.md"}`)
	contains(t, string(must(os.ReadFile(d.dir+"/page.md"))), "Leave")

	browser.expect(asks, "browser_snapshot", `{"filename": ".mcp.json"}`)
	browser.expect(refused, "browser_snapshot", `{"filename": "grant.yaml"}`)
	browser.expect(refused, "browser_file_upload", `{"paths": [%q]}`, d.data)
	browser.expect(refused, "browser_run_code_unsafe", `{"code": "async () => 1"}`)
	browser.expect(asks, "browser_navigate", anURL, other.URL)
	browser.expect(asks, "browser_tabs", `{"action": "new", "url": %q}`, other.URL)
	browser.expect(asks, "browser_evaluate", `{"function": "() => 1"}`)
	browser.expect(asks, "browser_click", `{"target": %q}`, link)
	other.expectNone(t, "")
	if _, err := os.Stat(d.dir + "/.mcp.json"); err == nil || !strings.HasPrefix(string(must(os.ReadFile(d.dir+"/grant.yaml"))), careful) {
		t.Error("a blocked call wrote its file")
	}
}
