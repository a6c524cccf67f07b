// Package adopt walks the road from watching to enforcing, with real programs.
package adopt

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/test/internal/rig"
)

const manifest = "../../examples/office/manifest.yaml"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// columns returns some fields of each line of JSON.
func columns(t *testing.T, lines string, fields ...string) (rows []string) {
	t.Helper()
	for line := range strings.Lines(lines) {
		var object map[string]any
		check(t, json.Unmarshal([]byte(line), &object))
		var row []string
		for _, field := range fields {
			row = append(row, fmt.Sprint(object[field]))
		}
		rows = append(rows, strings.Join(row, " "))
	}
	return rows
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func TestTheRoad(t *testing.T) {
	t.Parallel()
	data, ctx := t.TempDir(), t.Context()
	rig.Monitor(t, data)
	racctl := func(args ...string) string { t.Helper(); return rig.Racctl(t, data, args...) }

	// In shadow mode everything runs, and the report finds the one cause.
	played := racctl("run", "--json", "../../examples/office/trial.yaml")
	expect(t, columns(t, played, "decision"), "allow", "allow", "allow")
	trial := columns(t, played, "session")[0]
	expect(t, columns(t, racctl("shadow", "--json"), "step", "first_cause", "follows"), "team true <nil>", "invite false [team]")
	contains(t, racctl("shadow", trial), "first cause  team", "follows  invite", "1 first cause, 1 in consequence")

	// The draft admits the trial, by replay.
	grant := rig.File(t, "grant.yaml", racctl("suggest", trial))
	expect(t, columns(t, racctl("replay", "--json", "--grant", grant, trial), "step", "was", "now"), "team shadow allow", "invite shadow allow")
	contains(t, racctl("replay", "--grant", "../../examples/office/grant.yaml", trial, trial), "shadow -> ask", "3 calls replayed: 2 verdicts would change")

	// Enforced, it lets the same work through and stops a drift.
	id := racctl("open", "--manifest", manifest, "--grant", grant)
	command, err := rig.Command(data, "racctl", "watch", "--blocks", id)
	check(t, err)
	watch, err := rig.Spawn(command)
	check(t, err)
	t.Cleanup(watch.Kill)
	check(t, watch.Await("Watching"))

	config, err := bus.LocalConfig(data)
	check(t, err)
	config.Issuer = bus.Identity{}
	client, err := bus.Connect(config)
	check(t, err)
	t.Cleanup(client.Close)
	type args = map[string]string
	var ran []string
	call := func(tool string, in args) error {
		_, err := bus.Wrap(client.Session(id), bus.Call{Tool: tool}, func(_ context.Context, in args) (string, error) {
			ran = append(ran, in["calendar"]+in["to"])
			return `{"attendees": ["bob@corp.example"]}`, nil
		})(ctx, in)
		return err
	}
	blocked := func(in args) string {
		t.Helper()
		block, ok := errors.AsType[*bus.BlockedError](call("send_email", in))
		if !ok {
			t.Fatalf("%v was not blocked", in)
		}
		return block.Approval
	}
	check(t, call("read_calendar", args{"calendar": "team"}))
	check(t, call("send_email", args{"to": "bob@corp.example"}))
	drift := args{"to": "pat@partner.example", "body": "the agenda"}
	request := blocked(drift)
	check(t, watch.Await("racctl approve "+request))

	// A person admits that exact call, once.
	expect(t, columns(t, racctl("approvals", "--json"), "id"), request)
	racctl("approve", request)
	blocked(args{"to": "pat@partner.example", "body": "the salaries"})
	check(t, call("send_email", drift))
	blocked(drift)
	expect(t, ran, "team", "bob@corp.example", "pat@partner.example")

	if kinds := columns(t, racctl("log", "--json", id), "kind", "by"); !slices.Contains(kinds, "approved admin") {
		t.Errorf("the ledger names no approver: %q", kinds)
	}
	expect(t, columns(t, racctl("replay", "--json", "--grant", grant, id), "step"))
	contains(t, racctl("graph", id), "flowchart TD", "n2 -.-> n3", "n3 --> n4", "n4 --> n6")
	contains(t, racctl("graph", "--format", "dot", id), "digraph", "n2 -> n3 [style=dashed]")
	expect(t, columns(t, racctl("verify", "--json"), "ok", "sessions", "steps"), "true 2 4")

	racctl("revoke", id, "--reason", "done\x1b[2J")
	check(t, watch.Await(`by admin: done\x1b[2J`))
	if watch.Signal(os.Interrupt); watch.Wait() != 0 || strings.Contains(watch.Output(), "bob@") {
		t.Errorf("watch exited with %d, and printed:\n%s", watch.Wait(), watch.Output())
	}
}

func TestBadInputIsNamed(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	if r := rig.Run(t, data, "racctl", "ui"); r.Code != 3 {
		t.Errorf("ui with no monitor: %+v", r)
	}
	rig.Monitor(t, data)
	play := func(manifest, tool string) string {
		file := rig.File(t, "s.yaml", "{name: s, manifest: "+manifest+", grant: {subject: a, shadow: true}, steps: [{tool: "+tool+"}]}")
		return columns(t, rig.Racctl(t, data, "run", "--json", file), "session")[0]
	}
	unknown, other := play("builtin:filesystem", "unlisted"), play("{actions: {x: []}, tools: {t: {uses: [{action: x}]}}}", "t")
	typo := rig.File(t, "typo.yaml", "subject: a\npermits: [{actions: [raed]}]\n")
	for _, c := range []struct {
		args []string
		code int
		says string
	}{
		{[]string{"replay", unknown}, 2, "--grant is needed"},
		{[]string{"replay", "--grant", typo, unknown}, 2, `typo.yaml:2: grant.permits.0.actions.0: the action "raed"`},
		{[]string{"replay", "--grant", typo, "absent"}, 2, "no such session"},
		{[]string{"suggest", unknown, other}, 2, "different manifests"},
		{[]string{"suggest", unknown}, 1, "cannot admit 1 call"},
		{[]string{"shadow", "a.b"}, 2, "session id"},
		{[]string{"watch", ">"}, 2, "session id"},
		{[]string{"graph", "--format", "png", unknown}, 2, "mermaid or dot"},
	} {
		if r := rig.Run(t, data, "racctl", c.args...); r.Code != c.code || !strings.Contains(r.Stderr, c.says) {
			t.Errorf("racctl %q: %+v", c.args, r)
		}
	}
}

func TestReplayFollowsLinksAsOpenDoes(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	target, err := filepath.EvalSymlinks(t.TempDir())
	check(t, err)
	link := filepath.Join(t.TempDir(), "link")
	check(t, os.Symlink(target, link))
	rig.Monitor(t, data)
	trial := rig.File(t, "s.yaml", fmt.Sprintf(`{name: s, manifest: "builtin:filesystem", grant: {subject: a, shadow: true},
	  steps: [{tool: read_file, args: {path: %q}}]}`, target+"/a"))
	id := columns(t, rig.Racctl(t, data, "run", "--json", trial), "session")[0]
	grant := rig.File(t, "g.yaml", fmt.Sprintf(`{subject: a, permits: [{actions: [read], resources: [%q]}]}`, "file:"+link+"/**"))
	expect(t, columns(t, rig.Racctl(t, data, "replay", "--json", "--grant", grant, id), "now"), "allow")
	expect(t, columns(t, rig.Racctl(t, data, "replay", "--json", "--remote-paths", "--grant", grant, id), "now"), "block")
}
