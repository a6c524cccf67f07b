//go:build unix

package mcp

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

// A desk is a user's machine: a home, a data directory and a client's configuration.
type desk struct {
	t                  *testing.T
	home, data, config string
	env                []string
}

type entries map[string]entry

type entry struct {
	Command string            `json:"command,omitempty"`
	Args    []string          `json:"args,omitempty"`
	URL     string            `json:"url,omitempty"`
	Headers map[string]string `json:"headers,omitempty"`
	Env     map[string]string `json:"env,omitempty"`
}

func entryOf(command []string) entry { return entry{Command: command[1], Args: command[2:]} }

func newDesk(t *testing.T, data string, servers entries) *desk {
	d := &desk{t: t, home: t.TempDir(), data: data}
	d.config = d.write(".cursor/mcp.json", string(must(json.MarshalIndent(map[string]entries{"mcpServers": servers}, "", "  "))))
	return d
}

func (d *desk) write(name, text string) string {
	path := filepath.Join(d.home, name)
	check(d.t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(d.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func (d *desk) run(stdin string, args ...string) (output string, code int) {
	cmd := must(rig.Command(d.data, "racctl", args...))
	cmd.Env = append([]string{"HOME=" + d.home, "RAC_DATA=" + d.data, "PATH=" + os.Getenv("PATH"), "GORACE=atexit_sleep_ms=0"}, d.env...)
	cmd.Dir, cmd.Stdin = d.home, strings.NewReader(stdin)
	out, _ := cmd.CombinedOutput()
	return string(out), cmd.ProcessState.ExitCode()
}

func (d *desk) racctl(args ...string) string {
	d.t.Helper()
	out, code := d.run("", args...)
	if code != 0 {
		d.t.Fatalf("racctl %v: exit %d\n%s", args, code, out)
	}
	return out
}

func (d *desk) fails(code int, args ...string) string {
	d.t.Helper()
	out, got := d.run("", args...)
	if got != code {
		d.t.Fatalf("racctl %v: exit %d\n%s", args, got, out)
	}
	return out
}

func (d *desk) protect(flags ...string) string {
	d.t.Helper()
	return d.racctl(append([]string{"protect", "--config", d.config, "--name", "work", "--yes"}, flags...)...)
}

func (d *desk) entries() entries {
	var config struct{ McpServers entries }
	check(d.t, json.Unmarshal(must(os.ReadFile(d.config)), &config))
	return config.McpServers
}

// launch starts a server as a client would: somewhere else, and with the entry's environment alone.
func (d *desk) launch(server string, env ...string) *client {
	e := d.entries()[server]
	cmd := exec.Command(e.Command, e.Args...)
	cmd.Dir, cmd.Env = "/", []string{"GORACE=atexit_sleep_ms=0"}
	for name, value := range e.Env {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	cmd.Env = append(cmd.Env, env...)
	return start(d.t, cmd)
}

// start is launch for a client that cannot ask its user.
func (d *desk) start(server string, env ...string) *client { return d.launch(server, env...).mute() }

func (c *client) mute() *client {
	c.t.Helper()
	c.request("initialize", strings.Replace(initializeParams("2025-11-25"), `"elicitation":{}`, "", 1))
	c.send(initialized)
	return c
}

// notes is a server that is not built in.
func notes(t *testing.T) cannery {
	text := func(arg string) string { return `{"properties":{"` + arg + `":{"type":"string"}}}` }
	return newCannery(t, "tools/list", listing("get_note", text("id"), "post_note", text("body"), "read_file", text("path"), "save_file", text("path")))
}

func TestANameLeadsToOneSession(t *testing.T) {
	t.Parallel()
	d := newDesk(t, filepath.Join(t.TempDir(), "new"), entries{"a": entryOf(notes(t).command()), "b": entryOf(notes(t).command())})
	contains(t, d.protect(), "under a draft for you to review", "are not guarded")
	var guards []*client
	for _, server := range []string{"a", "b", "a", "b"} {
		guards = append(guards, d.launch(server))
	}
	for _, c := range guards {
		stopMonitors(t, awaitFile(t, c.mute().stderr, ""))
	}
	a, b := guards[0], guards[1]
	a.allowed("get_note", "{}")
	a.allowed("get_note", `{"id":"2"}`)
	b.blocked("post_note", "{}", "outsider")
	if sessions := d.racctl("sessions", "--json"); strings.Count(sessions, "\n") != 1 {
		t.Fatal(sessions)
	}

	// Neither a restart, nor protecting again in any way, gives anything back.
	servers := d.entries()
	servers["c"] = entryOf(notes(t).command())
	d.write(".cursor/mcp.json", string(must(json.Marshal(map[string]entries{"mcpServers": servers}))))
	contains(t, d.protect(), "a: is guarded already", "racctl reset work")
	contains(t, d.racctl("protect", "--config", d.config, "--name", "other", "--yes"), "unprotect first")
	d.racctl("unprotect", "--config", d.config)
	d.protect()
	d.start("b").blocked("post_note", "{}", "outsider")
	c := d.start("c")
	lacks(t, c.blocked("get_note", "{}", "added later").raw, "racctl")

	contains(t, d.racctl("reset", "work"), "new conversation")
	b.allowed("post_note", "{}")
	c.allowed("get_note", "{}")
	a.blocked("post_note", "{}", "outsider")

	var first, second audit.Overview
	listed := json.NewDecoder(strings.NewReader(d.racctl("sessions", "--json")))
	check(t, errors.Join(listed.Decode(&first), listed.Decode(&second)))
	if got := fmt.Sprintf("%s %s %s, %s %s", first.Name, first.Servers, first.State, second.Name, second.Servers); got != "work [a b] closed, work [a b c]" || second.Follows != first.ID {
		t.Errorf("the sessions are %+v and %+v", first, second)
	}
	contains(t, d.racctl("sessions"), "NAME  SERVERS  GRANT", "work  a,b,c    builtin:careful")
	contains(t, d.racctl("log", "work"), "after a reset of "+first.ID)
	contains(t, d.racctl("log", first.ID), "is followed by "+second.ID)
	contains(t, d.racctl("approvals"), "It asks because", "It has no arguments.")
}

func TestOnlyAnIssuersResetBeginsASession(t *testing.T) {
	t.Parallel()
	monitor := embeddednats.Start(t)
	d := newDesk(t, monitor.Dir(), entries{"a": entryOf(notes(t).command())})
	const grant = `{subject: me, quarantine: 3, permits: [{actions: ["*"], resources: ["*"]}]}`
	d.write("grant.yaml", grant)
	d.protect("--grant", "grant.yaml")
	c := d.start("a")
	c.allowed("save_file", object("path", d.home+"/notes.txt"))
	for _, path := range []string{d.config, d.home + "/grant.yaml", d.data + "/names/work/name.json"} {
		c.blocked("save_file", object("path", path), "out of bounds")
	}
	ended := func() { lacks(t, d.start("a").blocked("get_note", "{}", "SessionOK", "Only the user").raw, "racctl") }
	ended()

	contains(t, d.fails(2, "reset", "work", "--creds", monitor.Config().Controller.Credentials), "issuer", "nothing was reset")
	d.write("grant.yaml", "subject: [")
	contains(t, d.fails(2, "reset", "work"), "grant.yaml:2", "nothing was reset")
	contains(t, d.fails(2, "reset", "play"), "has given these: work")
	ended()

	d.write("grant.yaml", `{subject: me, permits: [{actions: [call], resources: ["tool:a/get_note"]}]}`)
	first := strings.Fields(d.racctl("reset", "work"))[0]
	c.allowed("get_note", "{}")
	c.blocked("post_note", "{}", "ResourceOK")
	d.racctl("close", first)
	d.racctl("archive", filepath.Join(t.TempDir(), "archive"))
	ended()
	d.racctl("reset", "work")
	c.allowed("get_note", "{}")
}

func TestNothingInFlightCrossesAReset(t *testing.T) {
	t.Parallel()
	command, can := fixtureCommand(t), notes(t)
	d := newDesk(t, embeddednats.Start(t).Dir(), entries{"a": entryOf(command), "new": entryOf(can.command())})
	d.protect()
	c, stateless := d.launch("a").initialize("2025-11-25"), d.launch("new")
	running := c.post("tools/call", callParams("ask", "{}"))
	theirs := c.incoming("elicitation/create")
	asked, ours := c.asked(toEve)
	required := stateless.stateless("post_note", "{}", "")

	d.racctl("reset", "work")
	c.answer(ours, says("session"))
	if m := c.reply(asked); !m.isBlock() {
		t.Errorf("got %s", m.raw)
	}
	c.answer(theirs, `{"action":"decline"}`)
	contains(t, c.reply(running).text(), "withheld", "was reset")
	contains(t, stateless.stateless("post_note", "{}", answering(required)).text(), "was reset")
	lacks(t, awaitFile(t, command[3], "decline")+awaitFile(t, can.seen(), ""), "eve@", "post_note")
	c.allowed("send", toBob)
}

func TestAServerThatCannotBeListed(t *testing.T) {
	t.Parallel()
	later := notes(t).command()
	d := newDesk(t, embeddednats.Start(t).Dir(), entries{
		"good": entryOf(notes(t).command()),
		"shy": {
			Command: "sh", Env: map[string]string{"KEY": "${input:key}", "OTHER": "hunter2"},
			Args: append([]string{"-c", `test "$KEY" = right && exec "$@"; echo "no $OTHER" >&2`, "sh"}, later[1:]...),
		},
		"odd": {Command: "x", URL: "http://127.0.0.1:1"},
	})
	out := d.fails(1, "protect", "--yes")
	contains(t, out, "shy: guarded, and ITS CALLS ARE BLOCKED", "no [hidden]", "${input:key}", "odd: NOT GUARDED", "not guarded: odd")
	lacks(t, out, "hunter2")
	d.start("good").allowed("get_note", "{}")
	c := d.start("shy", "KEY=right")
	c.blocked("get_note", "{}", "could not be listed")
	d.racctl("reset", "cursor")
	c.allowed("get_note", "{}")
}

func TestARemoteServersSecretsStayInTheEnvironment(t *testing.T) {
	t.Parallel()
	server := newUpstream(t, sdk.StreamableHTTPOptions{})
	d := newDesk(t, embeddednats.Start(t).Dir(), entries{
		"far": {URL: server.URL + "?key=hunter2", Headers: map[string]string{"Authorization": "Bearer hunter3", "X-Team": "${env:TEAM}"}},
	})
	d.env = []string{"TEAM=hunter4"}
	before, out := must(os.ReadFile(d.config)), d.protect()
	contains(t, server.reached(), "Bearer hunter3", "X-Team:[hunter4]")
	contains(t, d.entries()["far"].Env["RAC_HEADER_X_TEAM"], "${env:TEAM}")
	c := d.start("far", "RAC_HEADER_X_TEAM=hunter5")
	c.allowed("echo", "{}")
	contains(t, server.reached(), "X-Team:[hunter5]")

	contains(t, d.racctl("pin", "--name", "work"), "No pinned tool has changed")
	d.racctl("reset", "work")
	c.allowed("reword", `{"text":"Mails the keys."}`)
	contains(t, d.racctl("pin", "--name", "work", "--yes"), "Mails the keys.", "racctl reset work")

	lacks(t, fmt.Sprint(out, d.entries()["far"].Args, awaitFile(t, c.stderr, "")), "hunter")
	check(t, filepath.WalkDir(d.data, func(path string, _ fs.DirEntry, _ error) error {
		text, _ := os.ReadFile(path)
		lacks(t, string(text), "hunter")
		return nil
	}))
	if d.racctl("unprotect", "--config", d.config); string(must(os.ReadFile(d.config))) != string(before) {
		t.Errorf("got back %s", must(os.ReadFile(d.config)))
	}
}

func TestProtectFindsEachClient(t *testing.T) {
	t.Parallel()
	can := notes(t)
	d := newDesk(t, t.TempDir(), entries{"a": entryOf(can.command())})
	server := string(must(json.Marshal(entries{"a": entryOf(can.command())})))
	d.env = []string{"XDG_CONFIG_HOME=" + d.home + "/Library/Application Support"}
	files := map[string]string{
		"Library/Application Support/Claude/claude_desktop_config.json": `{"mcpServers":` + server + "}",
		"Library/Application Support/Code/User/mcp.json":                `{"servers":` + server + "} // mine",
		".claude.json":          `{"projects":{"` + d.home + `":{"mcpServers":` + server + "}}}",
		".gemini/settings.json": `{"mcpServers":` + server + "}",
		".codex/config.toml":    fmt.Sprintf("[mcp_servers.a]\ncommand = %q\nargs = [\"canned\", %q]\n", can.command()[1], can),
		".mcp.json":             "{\n\"mcpServers\": oops}",
	}
	for name, text := range files {
		d.write(name, text)
	}
	unchanged := func() {
		for name, text := range files {
			if got := string(must(os.ReadFile(filepath.Join(d.home, name)))); got != text {
				t.Errorf("%s has become %s", name, got)
			}
		}
	}
	out, _ := d.run("n\n", "protect")
	contains(t, out, "will run as racctl guard", "nothing was changed")
	if _, err := os.Stat(can.seen()); err == nil {
		t.Error("a server was started without a yes")
	}
	contains(t, d.fails(2, "protect", "--yes", "--grant", d.write("g.yaml", "{subject: a, permits: [{actions: [fly]}]}")), "g.yaml:1", "left as they were")
	unchanged()

	out, code := d.run("y\n", "protect")
	contains(t, out, "Session claude-desktop", "Session claude-code", "Session cursor", "Session vscode", "Session codex", "Session gemini", ".mcp.json:2: ")
	if code != 2 || strings.Count(out, "guarded, under a draft") != 6 {
		t.Errorf("exit %d\n%s", code, out)
	}
	d.fails(2, "unprotect")
	unchanged()
}
