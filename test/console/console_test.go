// Package console tests the console's routes, metrics and health on real
// monitors. test/browser tests the page.
package console

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

const scenario = `{name: s, manifest: "builtin:filesystem",
  grant: {subject: alice, permits: [{actions: [read], resources: ["file:/work/**"]}], ask: [OriginOK, ResourceOK]},
  steps: [{tool: read_file, args: {path: /work/a}}, {tool: read_file, args: {path: /etc/motd}}, {tool: write_file, args: {path: /work/a}}]}`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// play records an allow, a request for approval and a block.
func play(t *testing.T, data string, flags ...string) (session, request string) {
	out := rig.Racctl(t, data, append(flags, "run", "--json", rig.File(t, "s.yaml", scenario))...)
	found := regexp.MustCompile(`"approval":"((\w+)\.\w+)"`).FindStringSubmatch(out)
	return found[2], found[1]
}

type viewer struct {
	t           *testing.T
	base, token string
}

func view(t *testing.T, link string) viewer {
	u, err := url.Parse(link)
	check(t, err)
	return viewer{t, "http://" + u.Host, u.Query().Get("token")}
}

// ask sends "METHOD PATH" with the token, and then the headers.
func (v viewer) ask(route string, headers ...string) (status int, body string) {
	v.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.base+path, nil)
	check(v.t, err)
	request.Header.Set("Authorization", "Bearer "+v.token)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Set(name, value); name == "Host" {
			request.Host = value
		}
	}
	response, err := http.DefaultClient.Do(request)
	check(v.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(v.t, err)
	return response.StatusCode, string(text)
}

func (v viewer) gets(want int, route string, headers ...string) {
	v.t.Helper()
	if status, body := v.ask(route, headers...); status != want {
		v.t.Errorf("%s %q: got %d, want %d: %.200s", route, headers, status, want, body)
	}
}

// sees waits until a path's body holds each of the texts.
func (v viewer) sees(path string, texts ...string) {
	v.t.Helper()
	rig.Eventually(v.t, func() error {
		_, body := v.ask("GET " + path)
		for _, text := range texts {
			if !strings.Contains(body, text) {
				return fmt.Errorf("%s lacks %q:\n%s", path, text, body)
			}
		}
		return nil
	})
}

func TestOnlyTheLinksHolderGetsIn(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data)
	session, request := play(t, data)
	v := view(t, rig.Racctl(t, data, "ui"))
	if !strings.HasPrefix(v.base, "http://127.0.0.1:") || strings.Contains(monitor.Output(), v.token) {
		t.Errorf("the console is at %s, and the log is:\n%s", v.base, monitor.Output())
	}
	approve := "POST /api/approvals/" + request + "/approve"
	for _, route := range []string{
		"GET /api/status", "GET /api/sessions", "GET /api/sessions/" + session, "GET /api/sessions/" + session + "/nodes/1", "GET /api/approvals", approve,
	} {
		v.gets(401, route, "Authorization: ")
		v.gets(401, route, "Authorization: Bearer ")
		v.gets(401, route+"?token="+v.token, "Authorization: Bearer "+v.token[1:])
		v.gets(403, route, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document")
		v.gets(403, route, "Sec-Fetch-Site: same-site")
		v.gets(403, route, "Origin: http://elsewhere.example")
		v.gets(403, route, "Host: elsewhere.example")
	}
	v.gets(401, "GET /")
	v.gets(200, "GET /?token="+v.token, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document")
	v.gets(403, "GET /?token="+v.token, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: iframe")
	v.gets(405, "GET /api/approvals/"+request+"/approve")
	v.gets(409, "POST /api/sessions/"+session+"/reset") // it has no name
	for _, route := range []string{"POST /api/sessions/" + session + "/reset", "GET /api/approvals/" + request + "/arguments"} {
		v.gets(401, route, "Authorization: ")
		v.gets(403, route, "Sec-Fetch-Site: cross-site")
	}
	for _, path := range []string{"sessions/absent", "sessions/%3E", "sessions/" + session + "/nodes/-1", "sessions/" + session + "/nodes/4", "sessions?filter=x"} {
		v.gets(404, "GET /api/"+path)
	}
	v.gets(200, "GET /api/sessions/"+session+"?from=99999999999999999999")

	v.sees("/api/approvals", request) // none of the above has answered it
	v.gets(200, approve, "Origin: "+v.base)
	v.gets(409, "POST /api/approvals/"+request+"/deny")
	v.sees("/api/approvals", `"total":0`)
}

func TestRemovedSessionsAreShownAndForgotten(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Monitor(t, data)
	session, _ := play(t, data)
	v := view(t, rig.Racctl(t, data, "ui"))
	rig.Racctl(t, data, "close", session)
	v.sees("/api/sessions", `"subject":"alice"`)
	v.sees("/api/sessions/"+session, `"state":"closed"`, "/etc/motd")
	rig.Racctl(t, data, "erase", "--subject", "alice")
	v.sees("/api/sessions?filter=removed", `"state":"erased","subject":""`, `"removed_by":"admin"`, `"blocks":0`)
	v.sees("/api/sessions/"+session, "was erased")
}

func TestMetricsAndADamagedChain(t *testing.T) {
	t.Parallel()
	dir := datadir.Dir(t.TempDir())
	monitor := rig.Monitor(t, string(dir), "--metrics", "127.0.0.1:0")
	session, _ := play(t, string(dir))
	scraper := viewer{t: t, base: "http://" + regexp.MustCompile(`serving metrics" address=(\S+)`).FindStringSubmatch(monitor.Output())[1]}
	scraper.sees("/metrics",
		`racmon_verdicts_total{outcome="allow"} 1`, `racmon_verdicts_total{outcome="ask"} 1`, `racmon_verdicts_total{outcome="shadow"} 0`,
		`racmon_rule_failures_total{outcome="block",rule="ActionOK"} 1`, `racmon_request_duration_seconds_count{op="check"}`,
		"racmon_partitions_owned 16\n", "racmon_requests_pending 0\n", "racmon_ready 1\n")
	scraper.gets(200, "GET /healthz")
	scraper.gets(200, "GET /readyz")
	scraper.gets(404, "GET /api/status")

	v := view(t, rig.Racctl(t, string(dir), "ui"))
	v.sees("/api/sessions/"+session, `"state":"open"`, `"position":3`)
	conn, err := connect.Dial(connect.LocalURL, dir.Credential(accounts.Monitor, "racmon"), connect.Local(dir))
	check(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	check(t, err)
	ledger, err := streams.Open(t.Context(), js)
	check(t, err)
	tail, err := ledger.Tail(t.Context(), session)
	check(t, err)
	_, err = ledger.Append(t.Context(), session, tail.Sequence, tail.Stored)
	check(t, err)
	v.sees("/api/sessions/"+session, `"state":"damaged"`, "position 4: record 3 stands here again")
	v.sees("/api/approvals", `"total":0`)
	if r := rig.Run(t, string(dir), "racctl", "suggest", session); r.Code != 1 || r.Stdout != "" {
		t.Errorf("suggest on a damaged chain: %+v", r)
	}
}

func TestMonitorsThatShareAServerAndADirectory(t *testing.T) {
	t.Parallel()
	dir := datadir.Dir(t.TempDir())
	data := string(dir)
	plan, err := topology.Plan(dir, 1)
	check(t, err)
	nats := topology.Serve(t, plan.Files[0])
	links := func(want int) []datadir.Console {
		t.Helper()
		links, err := dir.Consoles()
		if err != nil || len(links) != want {
			t.Fatalf("the links are %v (%v); want %d", links, err, want)
		}
		return links
	}
	connections := func(want int) {
		t.Helper()
		rig.Eventually(t, func() error {
			if got := nats.NumClients(); got != want {
				return fmt.Errorf("the server has %d clients, not %d", got, want)
			}
			return nil
		})
	}

	first := rig.Monitor(t, data, "--server", plan.URL(), "--idle", "200ms")
	v := view(t, links(1)[0].URL)
	session, request := play(t, data, "--server", plan.URL())
	v.gets(200, "GET /metrics")
	connections(1) // the console reads nothing until someone looks
	v.sees("/api/sessions", session)
	connections(1) // and lets go when nobody does
	v.gets(200, "POST /api/approvals/"+request+"/deny")
	v.sees("/api/sessions/"+session, `"title":"Denied","detail":"by admin"`)

	second := rig.Monitor(t, data, "--server", plan.URL(), "--console-issuer", "off")
	links(2)
	first.Kill()
	v = view(t, rig.Racctl(t, data, "ui"))
	v.sees("/api/sessions", session)
	v.gets(403, "POST /api/approvals/"+request+"/approve")
	v.gets(403, "POST /api/approvals/"+request+"/approve-session")
	v.gets(403, "POST /api/sessions/any/reset")

	v.gets(200, "GET /readyz")
	nats.Shutdown()
	v.sees("/readyz", "not ready")
	v.gets(503, "GET /readyz")
	v.gets(200, "GET /healthz")
	second.Signal(syscall.SIGTERM)
	second.Wait()
	links(0)
}

func TestFlagsThatCannotWorkAreRefused(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	for _, flag := range []string{"--console", "--metrics", "--console-issuer"} {
		if r := rig.Run(t, data, "racmon", flag, "nonsense"); r.Code != 2 || !strings.Contains(r.Stderr, "racmon: "+flag) {
			t.Errorf("%s: %+v", flag, r)
		}
	}
	rig.Monitor(t, data, "--console", "off")
	if r := rig.Run(t, data, "racctl", "ui"); r.Code != 3 {
		t.Errorf("ui without a console: %+v", r)
	}
}
