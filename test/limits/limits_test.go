// Package limits measures one call at each limit in docs/policy.md.
package limits

import (
	"encoding/json"
	"fmt"
	"runtime"
	"runtime/metrics"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const manifest = `actions: {read: [], write: [], send: []}
types: {file: path, mail: email, web: url, doc: id}
names: {doc: {find: "[A-Z]+[0-9]+"}}
tools:
  read:
    uses: [{action: read, type: file, arg: paths}]
    yields:
      - {type: mail, from: "$[*].to"}
      - {type: doc, from: "$..id"}
      - {type: web, each: "$[*]", from: $.body, text: true, author: {type: mail, from: $.to}}
  deep: {uses: [{action: read, type: doc, arg: "$..a..a..id"}]}
  get: {uses: [{action: read, type: web, arg: urls}]}
  send: {uses: [{action: send}, {action: send, type: web, in: body}, {action: send, type: mail, in: body}, {action: send, type: doc, in: body}]}`

func compile(grant string) *checker.Policy {
	return must(policy.Compile(must(policy.Parse("m", []byte(manifest))), must(policy.Parse("g", []byte("subject: me\ntrust: ['mail:*']\n"+grant)))))
}

const everything = "permits: [{actions: ['*'], resources: ['*']}]\n"

// list returns n items as JSON.
func list(n int, format string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return string(must(json.Marshal(items)))
}

// fill repeats a format, with a count, up to a size.
func fill(size int, format string) string {
	var b strings.Builder
	for i := 0; ; i++ {
		piece := strings.ReplaceAll(format, "%d", fmt.Sprint(i))
		if b.Len()+len(piece) > size {
			return b.String()
		}
		b.WriteString(piece)
	}
}

// A trial prepares one call at a limit divided by tenth, which is 1 or 10. The
// call returns how many names it yielded, or 1 if it was allowed.
type trial func(tenth int) func() int

func output(text func(size int) string, structured bool) trial {
	return func(tenth int) func() int {
		p, out := compile(everything), checker.Output{Text: text(8<<20/tenth - 16)}
		if structured {
			out = checker.Output{Structured: []byte(out.Text)}
		}
		return func() int { return len(must(p.Observe("s", "read", out)).Yields) }
	}
}

// call compiles the policy anew each time, so that nothing is remembered.
func call(tool string, of func(tenth int) (grant, args string)) trial {
	return func(tenth int) func() int {
		grant, args := of(tenth)
		return func() int {
			p := compile(grant)
			if v := check(checker.NewLineage(p, "s"), p, tool, args); !v.Allowed() {
				v.Inherited.Describe()
				return 0
			}
			return 1
		}
	}
}

func check(l *checker.Lineage, p *checker.Policy, tool, args string) checker.Verdict {
	c := checker.Call{ID: "c", Tool: tool}
	c.Args, c.ArgsDigest, _ = p.TypedArgs(tool, []byte(args), nil)
	v := l.Check(p.Event(c), time.Time{})
	v.Successor.ID()
	return v
}

func body(format string) trial {
	return call("send", func(tenth int) (string, string) {
		return everything, `{"body":` + string(checker.Text(fill(4<<20/tenth, format))) + `}`
	})
}

func keep(tenth int) string {
	return fmt.Sprintf("permits: [{actions: ['*'], resources: %s}]\nafter: [{keep: {permits: [{actions: ['*'], resources: %s}]}}]",
		list(4096/tenth, "file:/w/%d/**"), list(4096/tenth, "file:/w/%d/a/**"))
}

const (
	yamlMail = "- id: '%d'\n  to: a%d@corp.example\n  subject: Lunch, or not\n  cc: []\n  body: 'Shall we meet at noon? The menu, with prices, is at https://a.example/menu.'\n"
	jsonMail = `{"id": "%d", "to": "a%d@corp.example", "cc": [], "body": "The menu is at https://a.example/menu."},`
)

var trials = []struct {
	name string
	trial
	// works says that the input is ordinary, so it must yield or be allowed.
	works bool
}{
	{"output/YAML", output(func(size int) string { return fill(size, yamlMail) }, false), true},
	{"output/YAML,dense", output(func(size int) string { return fill(size*5/14, "- a\n") }, false), false},
	{"output/YAML,flow", output(func(size int) string { return "a: [" + fill(size/21, "a,") + "]" }, false), false},
	{"output/YAML,aliases", output(func(size int) string { return "- &a [" + fill(2000, "a,") + "]\n" + fill(size/8, "- *a\n") }, false), false},
	{"output/YAML,directives", output(func(size int) string { return fill(size, "%TAG !t%d! a\n") + "---\n- a" }, false), false},
	{"output/YAML,deep", output(func(size int) string { return "a: " + strings.Repeat("[", size/24) }, false), false},
	{"output/JSON", output(func(size int) string { return "[" + fill(size, jsonMail) + "0]" }, false), true},
	{"output/structured", output(func(size int) string { return "[" + fill(size, jsonMail) + "0]" }, true), true},
	{"output/structured,dense", output(func(size int) string { return "[" + fill(size/4-16, "0,") + "0]" }, true), false},
	{"output/literal,dense", output(func(size int) string { return "[" + fill(size/4, "{1:[]},") + "0]" }, false), false},
	{"text/prose", body("Shall we meet at noon, e.g. at Café ZX81? See https://a.example/menu or ask bo@a.example. "), true},
	{"text/hosts", body("a.b.c.d,"), false},
	{"text/schemes", body("http://a."), false},
	{"text/marks", body(`&#46;\.@(A`), false},
	{"request", func(tenth int) func() int {
		p, words := compile(everything), fill(4<<20/tenth, "Ask 'bo@a.example' for https://a.example/menu, or AB12. ")
		return func() int { return len(must(p.Request(words)).Names) }
	}, true},
	{"arguments/JSONPath", call("deep", func(tenth int) (string, string) {
		return everything, strings.Repeat(`{"a":`, 120) + "[" + fill(2<<20/tenth, "0,") + "0]" + strings.Repeat("}", 120)
	}), false},
	{"names/patterns", call("read", func(tenth int) (string, string) {
		return "permits: [{actions: [read], resources: " + list(4096/tenth, "file:/work/%d/**") + "}]", `{"paths":` + list(1024/tenth, "/work/400/%0100d") + `}`
	}), true},
	{"names/globs", call("read", func(tenth int) (string, string) {
		return "permits: [{actions: [read], resources: ['*'], except: " + list(4095/tenth, "file:/work/**/*.%d") + "}]", `{"paths":` + list(1024/tenth, "/work/project/src/%030d.go") + `}`
	}), true},
	{"names/globs,worst", call("read", func(tenth int) (string, string) {
		return "permits: [{actions: [read], resources: ['*'], except: " + list(4095/tenth, "file:**/*[0]*[%d]*[x]") + "}]", `{"paths":` + list(1024/tenth, "/work/project/src/%030d.go") + `}`
	}), false},
	{"names/URLs", call("get", func(tenth int) (string, string) {
		return "permits: [{actions: [read], resources: ['*'], except: " + list(4095/tenth, "web:a.example/%d/**") + "}]", `{"urls":` + list(1024/tenth, "https://a.example/a;b/%%41%070d?a=1;b") + `}`
	}), true},
	{"keep/first", call("read", func(tenth int) (string, string) { return keep(tenth), `{"paths": "/w/1/a"}` }), true},
	{"keep/overlapping", call("read", func(tenth int) (string, string) {
		return "permits: [" + strings.Repeat("{actions: [read], resources: ['*']},", 4096/tenth) + "]\nafter: [{keep: {permits: [{actions: [read], resources: " + list(4096/tenth, "file:/%d") + "}]}}]", `{"paths": "/1"}`
	}), false},
	{"keep/later", func(tenth int) func() int {
		p := compile(keep(tenth))
		l := checker.NewLineage(p, "s")
		must(0, l.Accept(check(l, p, "read", `{"paths": "/w/1/a"}`)))
		return func() int { return 1 - len(check(l, p, "read", `{"paths": "/w/400/a"}`).Violations) }
	}, true},
}

// peakHeap returns the most that the heap grew while f ran, garbage included.
func peakHeap(f func()) float64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	heap := func() uint64 {
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	runtime.GC()
	before, done := heap(), make(chan struct{})
	peak := before
	var sampling sync.WaitGroup
	sampling.Go(func() {
		for tick := time.Tick(time.Millisecond); ; peak = max(peak, heap()) {
			select {
			case <-tick:
			case <-done:
				return
			}
		}
	})
	f()
	close(done)
	sampling.Wait()
	return float64(max(peak, heap()) - before)
}

func BenchmarkLimit(b *testing.B) {
	for _, t := range trials {
		for _, tenth := range []int{10, 1} {
			b.Run(fmt.Sprintf("%s/%d%%", t.name, 100/tenth), func(b *testing.B) {
				run := t.trial(tenth)
				peak := peakHeap(func() {
					if run() == 0 && t.works {
						b.Fatal("ordinary input was refused")
					}
				})
				for b.Loop() {
					run()
				}
				b.ReportMetric(peak/1e6, "peak-MB")
			})
		}
	}
}
