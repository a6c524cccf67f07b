//go:build unix

package mcp

import (
	"testing"
)

// No released server has the tasks of 2026-07-28, or misbehaves on demand, so
// these tests write the server's side themselves.
func scripted(s *site, replies ...string) *client {
	const script = `for reply; do read -r request; printf '%s\n' "$reply"; done; cat >/dev/null`
	return start(s.t, s.command(append([]string{"--", "sh", "-c", script, "sh"}, replies...)...))
}

func result(id, body string) string { return `{"jsonrpc":"2.0","id":` + id + `,"result":` + body + `}` }

func TestATasksResultIsItsCallsOutput(t *testing.T) {
	t.Parallel()
	const done = `{"taskId":"t","status":"completed","result":{"content":[],"structuredContent":` + toEve + `}}`
	for _, last := range []string{result("3", done), `{"jsonrpc":"2.0","method":"notifications/tasks","params":` + done + "}\n" + result("3", "{}")} {
		s := newSite(t, fixtureManifest, fixtureGrant+`  - {actions: [send], derived: ["mail:*"], from: [contacts]}`)
		other, _ := s.fixture()
		c := scripted(s, result("1", `{"resultType":"task","taskId":"t","status":"working"}`), result("2", `{"taskId":"t","status":"working"}`), last,
			result("4", `{"tasks":[{"taskId":"t"},{"taskId":"another's"}]}`))
		c.call("contacts", "{}")
		c.request("tasks/get", `{"taskId":"t"}`)
		other.blocked("send", toEve, "OriginOK")
		c.request("tasks/get", `{"taskId":"t"}`)
		other.allowed("send", toEve)
		contains(t, c.request("tasks/list", "{}").raw, `[{"taskId":"t"}]`)
	}
}

func TestAServersOddOutput(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant)
	cut := result("1", `{"content":[],"structuredContent":{"text":"\ud83d"},"x-new":12345678901234567890}`)
	c := scripted(s, "Listening on stdio\n"+result(`"1"`, `{"text":"unrecorded"}`)+"\n"+cut)
	if m := c.call("secret", "{}"); m.raw != cut+"\n" || len(c.kept) > 0 {
		t.Fatalf("got %s after %v", m.raw, c.kept)
	}
	awaitFile(t, c.stderr, "Listening on stdio")
	c.blocked("send", toBob, "schema secret")
}
