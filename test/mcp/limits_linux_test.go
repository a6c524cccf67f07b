package mcp

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

// The benchmarks here run racctl guard at each of its limits, and at a tenth of
// it. "s" is the time of the step under test, with the monitor's and a canned
// server's part in it, and "MB" the most that the guard's process ever held.

const anything = `{subject: alice, permits: [{actions: ["*"], resources: ["*"]}]}`

// atLimit runs a trial, which starts a guard and returns the step to measure.
func atLimit(b *testing.B, name string, limit int, trial func(b *testing.B, n int) (guard *exec.Cmd, step func())) {
	for _, n := range []int{limit / 10, limit} {
		b.Run(fmt.Sprint(name, "=", n), func(b *testing.B) {
			var took time.Duration
			var peak float64
			for range b.N {
				guard, step := trial(b, n)
				began := time.Now()
				step()
				took += time.Since(began)
				status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", guard.Process.Pid)))
				peak = max(peak, must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(took.Seconds()/float64(b.N), "s")
			b.ReportMetric(peak*1024/1e6, "MB")
		})
	}
}

// A wire is a client that does not parse what it gets, and so adds little time.
type wire struct {
	b   *testing.B
	cmd *exec.Cmd
	in  *rpc.LineWriter
	out *rpc.Lines
}

func wired(b *testing.B, manifest, grant string, args ...string) *wire {
	cmd := newSite(b, manifest, grant).command(args...)
	in := must(cmd.StdinPipe())
	w := &wire{b, cmd, rpc.NewLineWriter(in), rpc.NewLines(must(cmd.StdoutPipe()))}
	check(b, cmd.Start())
	b.Cleanup(func() { in.Close(); _ = cmd.Wait() })
	w.step(requestText("0", "initialize", initializeParams("2025-03-26")), "canned")()
	return w
}

// step sends lines, and requires a reply to each that has a text in it.
func (w *wire) step(lines, want string) func() {
	text, count := []byte(lines), strings.Count(lines, "\n")+1
	return func() {
		go func() { _ = w.in.Send(text) }()
		for range count {
			if reply := must(w.out.Next()).Text; !bytes.Contains(reply, []byte(want)) {
				w.b.Fatalf("%q is missing from %.500s", want, reply)
			}
		}
	}
}

// series joins a format's texts for 1 to n.
func series(n int, format, separator string) string {
	var texts []string
	for i := range n {
		texts = append(texts, fmt.Sprintf(format, i+1))
	}
	return strings.Join(texts, separator)
}

const (
	ran = `"ran"`
	// envelope is room for what stands around the bulk of a message.
	envelope = 1 << 10
)

func BenchmarkLimitOfARequest(b *testing.B) {
	request := func(name string, limit int, text func(n int) string) {
		atLimit(b, name, limit, func(b *testing.B, n int) (*exec.Cmd, func()) {
			w := wired(b, fixtureManifest+"answers: {uses: [{action: use}]}", anything, newCannery(b).command()...)
			return w.cmd, w.step(text(n), ran)
		})
	}
	send := func(more string) string { return callText("send", `{"text":"bob@corp.example",`+more+`}`) }
	request("bytes", rpc.MaxBytes, func(n int) string { return send(`"body":"` + strings.Repeat(`xxxxxx\n`, (n-envelope)/8) + `"`) })
	request("values", 1<<20, func(n int) string { return send(`"list":[` + series(n-100, "%d", ",") + `]`) })
	request("keys", 1<<19, func(n int) string { return send(series(n-100, `"k%d":0`, ",")) })
	request("depth", 128, func(n int) string { return send(`"deep":` + strings.Repeat("[", n-3) + strings.Repeat("]", n-3)) })
	request("batch", 256, func(n int) string {
		return "[" + series(n, requestText("%d", "tools/call", callParams("echo", "{}")), ",") + "]"
	})
	request("answers", 255, func(n int) string {
		return requestText("1", "tools/call", `{"name":"echo","inputResponses":{`+series(n, `"%d":{}`, ",")+`}}`)
	})
	request("URIs", 256, func(n int) string {
		return requestText("1", "subscriptions/listen", `{"notifications":{"resourceSubscriptions":[`+series(n, `"doc://%01000d"`, ",")+`]}}`)
	})
	request("in_flight", 1024, func(n int) string { return series(n, requestText("%d", "tools/call", callParams("echo", "{}")), "\n") })
}

func BenchmarkLimitOfAReply(b *testing.B) {
	text := func(n int) string {
		return `{"content":[{"type":"text","text":"` + strings.Repeat(`xxxxxx\n`, (n-envelope)/8) + `"}],"end":"ran"}`
	}
	reply := func(name string, limit int, result func(n int) string) {
		atLimit(b, name, limit, func(b *testing.B, n int) (*exec.Cmd, func()) {
			w := wired(b, fixtureManifest, fixtureGrant+`  - {actions: [send], derived: ["mail:*"]}`, newCannery(b, "tools/call", result(n)).command()...)
			return w.cmd, w.step(callText("contacts", "{}"), ran)
		})
	}
	reply("text", rpc.MaxBytes, text)
	reply("blocks", rpc.MaxBytes, func(n int) string { return `{"content":[` + strings.Repeat("{},", (n-envelope)/3) + `"ran"]}` })
	reply("structured", 8<<20, func(n int) string {
		return `{"structuredContent":[` + strings.Repeat(`{"a":"xxxxxxxx"},`, (n-envelope)/17) + `"ran"]}`
	})

	// The reply is a compressed event, which is the longest way for one to come.
	server := func(b *testing.B, n int) string {
		result := text(n)
		return serveHTTP(b, func(w http.ResponseWriter, req *http.Request) {
			m, _ := rpc.Parse(must(io.ReadAll(req.Body)))
			if m.Method != "tools/call" {
				_, _ = w.Write(canned("", m)[0])
				return
			}
			w.Header().Set("Content-Type", "text/event-stream")
			w.Header().Set("Content-Encoding", "gzip")
			out := must(gzip.NewWriterLevel(w, gzip.BestSpeed))
			defer out.Close()
			for _, part := range []string{`data: {"jsonrpc":"2.0","id":1,"result":`, result, "}\n\n"} {
				_, _ = io.WriteString(out, part)
			}
		})
	}
	atLimit(b, "remote", rpc.MaxBytes, func(b *testing.B, n int) (*exec.Cmd, func()) {
		w := wired(b, fixtureManifest, anything, "--upstream", server(b, n))
		return w.cmd, w.step(callText("secret", "{}"), ran)
	})
	atLimit(b, "HTTP", rpc.MaxBytes, func(b *testing.B, n int) (*exec.Cmd, func()) {
		guard := newSite(b, fixtureManifest, anything).command()
		url := listen(b, guard, server(b, n))
		return guard, func() { post(b, url, callText("secret", "{}")).is(b, 200, ran) }
	})
}

func BenchmarkLimitOfAListing(b *testing.B) {
	// The tool is pinned, and its schema is compared with the policy.
	const manifest = `{actions: {use: []}, types: {doc: id}, tools: {t1: {uses: [{action: use, type: doc, arg: "$..x"}], pin: "sha256:` +
		`0000000000000000000000000000000000000000000000000000000000000000"}}}`
	list := func(name string, limit int, page func(n int) string) {
		atLimit(b, name, limit, func(b *testing.B, n int) (*exec.Cmd, func()) {
			w := wired(b, manifest, anything, newCannery(b, "tools/list", page(n)).command()...)
			return w.cmd, w.step(callText("t1", `{"x":"a"}`), "racmon blocked")
		})
	}
	list("tools", 1<<16, func(n int) string {
		return `{"tools":[` + series(n, `{"name":"t%d","description":"`+strings.Repeat("x", 200)+`"}`, ",") + `]}`
	})
	for name, limit := range map[string]int{"tool_bytes": 2 << 20, "bytes": 16 << 20} {
		list(name, limit, func(n int) string {
			return listing("t1", `{"properties":{`+series((n-envelope)/13, `"%07d":{}`, ",")+`}}`)
		})
	}
	atLimit(b, "pages", 1000, func(b *testing.B, n int) (*exec.Cmd, func()) {
		pages := 0
		w := wired(b, manifest, anything, "--upstream", serveHTTP(b, func(w http.ResponseWriter, req *http.Request) {
			m, _ := rpc.Parse(must(io.ReadAll(req.Body)))
			if m.Method != "tools/list" {
				_, _ = w.Write(canned("", m)[0])
				return
			}
			pages++
			fmt.Fprint(w, result(string(m.ID), fmt.Sprintf(`{"tools":[{"name":"t%d"}],"nextCursor":"%d"}`, pages, min(pages, n-1))))
		}))
		return w.cmd, w.step(callText("t1", `{"x":"a"}`), "changed since")
	})
}

func BenchmarkLimitOfPaths(b *testing.B) {
	open := func(name string, limit int, want func(n int) string, setUp func(dir string, n int) (list []string, except string)) {
		atLimit(b, name, limit, func(b *testing.B, n int) (*exec.Cmd, func()) {
			dir := sandbox(b, "a")
			list, except := setUp(dir, n)
			grant := `{subject: alice, permits: [{actions: [read], resources: ["file:*"], except: ["file:/none"` + except + `]}]}`
			w := wired(b, pathsManifest, grant, newCannery(b).command()...)
			return w.cmd, w.step(callText("open", paths(list...)), want(n))
		})
	}
	runs := func(int) string { return ran }
	fill := func(dir string, files int) {
		for i := range files {
			check(b, os.Link(fmt.Sprint(dir, "/a"), fmt.Sprint(dir, "/", i, ".txt")))
			if i%50_000 == 0 { // a file takes only so many links
				check(b, os.Remove(dir+"/a"))
				check(b, os.WriteFile(dir+"/a", nil, 0o600))
			}
		}
	}
	open("detours", 1024, runs, func(dir string, n int) ([]string, string) { fill(dir, 2000); return detours(dir, n, false), "" })
	open("missing_names", 1024, func(n int) string { return map[bool]string{false: ran, true: "too much work"}[n == 1024] },
		func(dir string, n int) ([]string, string) { fill(dir, 2000); return detours(dir, n, true), "" })
	open("entries", 1_000_000, runs, func(dir string, n int) ([]string, string) { fill(dir, n); return []string{dir + "/é"}, "" })
	open("excepted", 4000, runs, func(dir string, n int) ([]string, string) {
		fill(dir, n)
		return []string{dir + "/a"}, series(n, `,"file:`+dir+`/%d.txt"`, "")
	})
}

// Here "s" is the time of one more call, once the guard remembers so many.
func BenchmarkLimitOfMemory(b *testing.B) {
	atLimit(b, "tasks", 4096, func(b *testing.B, n int) (*exec.Cmd, func()) {
		w := wired(b, fixtureManifest, anything, newCannery(b, "tools/call", `{"task":{"taskId":"$ID`+strings.Repeat("x", 32<<10)+`"}}`).command()...)
		for i := range n {
			w.step(requestText(fmt.Sprint(i+2), "tools/call", callParams("echo", "{}")), "taskId")()
		}
		return w.cmd, w.step(callText("echo", "{}"), "taskId")
	})
	atLimit(b, "sessions", 10_000, func(b *testing.B, n int) (*exec.Cmd, func()) {
		guard := newSite(b, fixtureManifest, anything).command()
		url := listen(b, guard, serveHTTP(b, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, result("1", "{}")) }))
		ping := func(i int) {
			post(b, url, requestText("1", "ping", "{}"), "Mcp-Session-Id", fmt.Sprint(i, strings.Repeat("x", 60<<10))).is(b, 200)
		}
		for i := range n {
			ping(i)
		}
		return guard, func() { ping(n) }
	})
}
