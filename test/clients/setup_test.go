package clients

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/test/internal/rig"
)

const (
	patient = 60_000 // milliseconds, where an answer will come
	hasty   = 700    // where none will

	notes    = `{"name": "notes"}`
	salaries = `{"name": "salaries"}`
)

// A task is a session of testdata's policy, and the client that opened it.
type task struct {
	t  testing.TB
	do client
	id string

	data    string
	monitor *rig.Process
}

// local starts a monitor, and connects as a program on its machine would.
func local(t testing.TB, do client) *task {
	k := &task{t: t, do: do, data: t.TempDir()}
	k.monitor = rig.Monitor(t, k.data)
	k.ok(command{Op: "connect", Data: k.data, Millis: patient})
	return k.open()
}

// proxied is local, by way of a proxy.
func proxied(t *testing.T, do client) (*task, *proxy) {
	k := &task{t: t, do: do, data: t.TempDir()}
	k.monitor = rig.Monitor(t, k.data)
	p := newProxy(t, datadir.Dir(k.data).Address)
	k.connect(p.url, patient)
	return k.open(), p
}

func credentials(data string) []string {
	return []string{datadir.Dir(data).Credential(accounts.Controller, "local"), datadir.Dir(data).Credential(accounts.Issuer, "admin")}
}

func (k *task) connect(url string, millis int) {
	k.t.Helper()
	k.ok(command{Op: "connect", Servers: url, Credentials: credentials(k.data), Millis: millis})
}

func (k *task) open() *task {
	k.t.Helper()
	k.id = k.ok(command{Op: "open", Manifest: "testdata/manifest.yaml", Grant: "testdata/grant.yaml", Request: "Write to ann@corp.example."}).Value
	return k
}

func call(tool, args string) command { return command{Op: "call", Tool: tool, Args: args} }

func (c command) giving(output string) command { c.Output = output; return c }
func (c command) as(id string) command         { c.ID = id; return c }
func (c command) by(actor string) command      { c.Actor = actor; return c }

func (k *task) try(c command) result {
	c.Session = k.id
	return k.do(c)
}

func (k *task) ok(c command) result {
	k.t.Helper()
	r := k.try(c)
	if r.Error != "" {
		k.t.Fatalf("%s %s %.100s: %s: %s", c.Op, c.Tool, c.Args, r.Error, r.Message)
	}
	return r
}

// fails requires that the tool did not run, and that the error has the words.
func (k *task) fails(c command, kind, words string) result {
	k.t.Helper()
	r := k.try(c)
	if r.Ran || r.Error != kind || !strings.Contains(r.Message, words) {
		k.t.Fatalf("%s %s %.100s: want %s with %q, got %+v", c.Op, c.Tool, c.Args, kind, words, r)
	}
	return r
}

func (k *task) blocked(c command, rule string) result {
	k.t.Helper()
	r := k.fails(c, "blocked", "")
	if !slices.Contains(r.Rules, rule) {
		k.t.Fatalf("%s %.100s: want %s, got %+v", c.Tool, c.Args, rule, r)
	}
	return r
}

// accepted requires that the ledger has so many steps.
func (k *task) accepted(want int) {
	k.t.Helper()
	log, got := rig.Racctl(k.t, k.data, "log", k.id, "--json"), 0
	for line := range strings.Lines(log) {
		var entry struct{ Kind string }
		if must(k.t, json.Unmarshal([]byte(line), &entry)); entry.Kind == "accepted" {
			got++
		}
	}
	if got != want {
		k.t.Errorf("%d steps were accepted, want %d:\n%s", got, want, log)
	}
}
