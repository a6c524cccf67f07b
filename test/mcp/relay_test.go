//go:build unix

package mcp

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/test/internal/rig"
)

func TestOriginalBytesGoBothWays(t *testing.T) {
	t.Parallel()
	const id = "9007199254740991"
	const request = `{ "x-new":[1.0,12345678901234567890,"\u00e9"], "params":{"arguments":{"text":"<é>"},"name":"echo"},"method":"tools/call","id":` + id + `,"jsonrpc":"2.0"}`
	command := fixtureCommand(t)
	direct := start(t, exec.Command(command[1], command[2:]...)).initialize("2025-11-25")
	guarded, seen := newSite(t, fixtureManifest, fixtureGrant).fixture()
	direct.send(request)
	guarded.send(request)
	if want, got := direct.reply(id).raw, guarded.reply(id).raw; got != want {
		t.Fatalf("got %s, and directly %s", got, want)
	} else {
		contains(t, got, `"structuredContent"`)
	}
	awaitFile(t, seen, request+"\n")
	awaitFile(t, guarded.stderr, "the fixture is up")
}

func TestEveryRevisionWithInitialize(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant)
	for _, revision := range []string{"2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"} {
		c := start(t, s.command(fixtureCommand(t)...)).initialize(revision)
		c.allowed("send", toBob)
		lacks(t, c.blocked("send", toEve).raw, "resultType")

		c.send("[" + requestText(`"a"`, "tools/call", callParams("send", toBob)) + "," + requestText(`"b"`, "tools/call", callParams("send", toEve)) + ",7]")
		if revision != "2025-03-26" {
			contains(t, c.reply("null").raw, "batches exist only")
			continue
		}
		batch := c.await(func(m message) bool { return m.raw[0] == '[' }).raw
		contains(t, batch, `"structuredContent":{"text":"bob@corp.example"}`, "racmon blocked", "-32600")
	}
}

func TestProgressAndCancellation(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant)
	c, seen := s.fixture()
	id := c.post("tools/call", `{"name":"wait","_meta":{"progressToken":"p"}}`)
	contains(t, c.incoming("notifications/progress").raw, `"p"`)
	c.allowed("echo", "{}") // not stuck behind it

	c.send(requestText(id, "tools/call", callParams("echo", `{"text":"twin"}`)))
	contains(t, c.reply("null").raw, "still in flight")

	c.send(`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":` + id + `}}`)
	awaitFile(t, c.stderr, "the wait was cancelled")
	lacks(t, awaitFile(t, seen, "cancelled"), "twin")
}

func TestLargeMessages(t *testing.T) {
	t.Parallel()
	c, seen := newSite(t, fixtureManifest, fixtureGrant).fixture()
	for _, size := range []int{64 << 10, 1 << 20} {
		if got := c.allowed("echo", object("text", strings.Repeat("x", size+1))); len(got) != size+1 {
			t.Fatalf("got %d bytes of %d", len(got), size+1)
		}
	}
	// The id comes last, as the TypeScript SDK writes it.
	c.send(`{"method":"tools/call","params":{"name":"echo","arguments":{"id":0,"text":"` + strings.Repeat("y", rpc.MaxBytes) + `"}},"jsonrpc":"2.0","id":"big"}`)
	contains(t, c.reply(`"big"`).raw, "-32600", "64 MiB")
	c.allowed("echo", `{"text":"after"}`)
	lacks(t, awaitFile(t, seen, "after"), "yyy")
}

func TestBadInputNeverReachesTheServer(t *testing.T) {
	t.Parallel()
	c, seen := newSite(t, fixtureManifest, fixtureGrant).fixture()
	call := func(params string) string { return requestText(`"x"`, "tools/call", params) }
	for _, bad := range []struct {
		line, id string
		code     int
	}{
		{`BAD is not JSON`, "null", -32700},
		{`"BAD"`, "null", -32600},
		{call(`{"name":"echo","BAD":1}`) + ` {}`, `"x"`, -32700},
		{call(`{"name":"echo","name":"BAD"}`), `"x"`, -32600},
		{call(`{"name":"echo","n\u0061me":"BAD"}`), `"x"`, -32600},
		{call(`{"name":"echo","Name":"BAD"}`), `"x"`, -32602},
		{call(`{"name":"echo","argumentſ":"BAD"}`), `"x"`, -32602},
		{call(callParams("send", `{"text":"bob@corp.example","text":"BAD"}`)), `"x"`, -32600},
		{call(callParams("send", `{"text":"bob@corp.example","Text":"BAD"}`)), `"x"`, -32602},
		{call(callParams("echo", `{"text":"BAD\ud800"}`)), `"x"`, -32700},
		{call(callParams("echo", "{\"text\":\"BAD\xff\"}")), `"x"`, -32700},
		{call(callParams("echo", `{"BAD":`+strings.Repeat("[", 200)+strings.Repeat("]", 200)+`}`)), `"x"`, -32600},
		{call(`["BAD"]`), `"x"`, -32602},
		{call(`{"name":["BAD"]}`), `"x"`, -32602},
		{requestText(`"x"`, "ping", "{\"a\":\r"+requestText("1", "BAD", "{}")+"\r}"), `"x"`, -32700},
		{`{"jsonrpc":"2.0","id":"x","method":"ping","Method":"BAD"}`, `"x"`, -32600},
		{`{"jsonrpc":"2.0","id":"x","method":"BAD","result":{}}`, "null", -32600},
		{`{"id":"x","method":"ping","params":{"BAD":1}}`, `"x"`, -32600},
		{requestText("null", "ping", `{"BAD":1}`), "null", -32600},
		{requestText(`"x"`, "vendor/BAD", "{}"), `"x"`, -32601},
		{requestText(`"x"`, "Tools/Call", `{"name":"BAD"}`), `"x"`, -32601},
		{requestText(`"x"`, "tasks/result", `{"taskId":"BAD"}`), `"x"`, -32602},
	} {
		c.send(bad.line)
		if m := c.reply(bad.id); m.Error == nil || m.Error.Code != bad.code {
			t.Errorf("%.100s: got %s, want %d", bad.line, m.raw, bad.code)
		}
	}
	c.send(`{"jsonrpc":"2.0","method":"tools/call","params":` + callParams("send", `{"text":"BAD@evil.example"}`) + `}`)
	c.send(`{"jsonrpc":"2.0","method":"notifications/BAD"}`)
	c.request("vendor/status", "{}")
	c.send("\xef\xbb\xbf" + call(callParams("echo", `{"text":"usable"}`)) + "\r\n")
	contains(t, c.reply(`"x"`).text(), "usable")
	reached := awaitFile(t, seen, "usable")
	lacks(t, reached, "BAD")
	contains(t, reached, "vendor/status")
}

func TestTheChildsEnvironment(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant)
	cmd := s.command(fixtureCommand(t)...)
	cmd.Env = append(cmd.Env, "HTTPS_PROXY=http://127.0.0.1:1", "RAC_CREDS="+s.Config().Controller.Credentials)
	env := start(t, cmd).initialize("2025-11-25").allowed("env", "{}")
	contains(t, env, "HTTPS_PROXY=http://127.0.0.1:1")
	lacks(t, env, "RAC_", s.Dir())
}

func awaitDeath(t *testing.T, pid int) {
	t.Helper()
	check(t, retry.Do(context.WithoutCancel(t.Context()), rig.Patience, func() error { // cleanups call this too
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		if syscall.Kill(pid, 0) == nil && !strings.Contains(string(stat), ") Z ") {
			return fmt.Errorf("process %d still runs", pid)
		}
		return nil
	}))
}

func TestNoChildOutlivesTheGuard(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant)
	for _, signal := range []syscall.Signal{0, syscall.SIGTERM, syscall.SIGKILL} {
		c, _ := s.fixture()
		var server, grandchild int
		must(fmt.Sscan(c.allowed("spawn", "{}"), &server, &grandchild))
		check(t, c.cmd.Process.Signal(signal))
		if code := c.close(); code != 0 && signal != syscall.SIGKILL {
			t.Errorf("signal %d: exit %d", signal, code)
		}
		awaitDeath(t, server)
		awaitDeath(t, grandchild)
	}
}

func TestTheServersDeathFailsPendingCalls(t *testing.T) {
	t.Parallel()
	c, _ := newSite(t, fixtureManifest, fixtureGrant).fixture()
	waiting := c.post("tools/call", `{"name":"wait","_meta":{"progressToken":1}}`)
	c.incoming("notifications/progress")
	contains(t, c.call("die", "{}").raw, "-32603", "exit status 7")
	contains(t, c.reply(waiting).raw, "-32603")
	if code := c.close(); code != 1 {
		t.Errorf("exit %d", code)
	}
}

func TestPipedCallsAreCheckedInOrderAndAnswered(t *testing.T) {
	t.Parallel()
	c, _ := newSite(t, fixtureManifest, fixtureGrant+"limits: {calls: {send: 5}}").fixture()
	var ids []string
	for range 10 {
		ids = append(ids, c.post("tools/call", callParams("send", toBob)))
	}
	c.in.Close()
	for i, id := range ids {
		if m := c.reply(id); m.Error != nil || m.isBlock() != (i >= 5) {
			t.Errorf("call %d: %s", i, m.raw)
		}
	}
}

func TestASlowServerDoesNotReorderCalls(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := newSite(t, fixtureManifest, fixtureGrant+`  - {actions: [read], resources: ["file:*"]}`+"\nlimits: {calls: {read: 1}}")
	slow := append([]string{"--relative-to", dir, "--", "sh", "-c", `sleep 2; exec "$@"`, "sh"}, fixtureCommand(t)[1:]...)
	c := start(t, s.command(slow...))
	c.post("initialize", initializeParams("2025-11-25"))
	first := c.post("tools/call", callParams("open", object("text", "relative"))) // the guard must ask the server about it
	second := c.post("tools/call", callParams("open", object("text", dir)))
	c.in.Close()
	if first, second := c.reply(first), c.reply(second); first.isBlock() || !second.isBlock() {
		t.Errorf("got %s and %s", first.raw, second.raw)
	}
}
