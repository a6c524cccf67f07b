//go:build unix

package mcp

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

func TestEveryAnswerIsChecked(t *testing.T) {
	t.Parallel()
	c, seen := newSite(t, fixtureManifest+"answers: {uses: [{action: send}, {action: send, type: mail, arg: $.content.to, optional: true}]}", fixtureGrant).fixture()
	respond := func(responses string) message {
		return c.request("tools/call", `{"name":"echo","arguments":{},"inputResponses":`+responses+`}`)
	}
	const bob, eve = `{"action":"accept","content":{"to":"bob@corp.example"}}`, `{"action":"accept","content":{"to":"BAD@evil.example"}}`
	lacks(t, respond(`{"a":`+bob+`,"b":`+bob+`}`).raw, "racmon")
	contains(t, respond(`{"a":`+bob+`,"b":`+eve+`}`).text(), "ResourceOK", "bad@evil.example")
	contains(t, respond(`[`+eve+`]`).raw, "-32602")

	fail := func(members string) string {
		id := c.post("tools/call", callParams("ask", "{}"))
		c.send(`{"jsonrpc":"2.0","id":` + string(c.incoming("elicitation/create").ID) + `,` + members + `}`)
		return c.reply(id).text()
	}
	contains(t, fail(`"error":{"code":-1,"message":"the user is away"}`), "the user is away")
	c.allowed("secret", "{}")
	contains(t, fail(`"error":{"code":-1,"message":"BAD"}`), "withheld")
	contains(t, fail(`"result":{},"error":{"code":-1,"message":"BAD"}`), "withheld")
	lacks(t, awaitFile(t, seen, "withheld"), "BAD")
}

func TestARequestThatIsBlockedSpendsNothing(t *testing.T) {
	t.Parallel()
	c, _ := newSite(t, fixtureManifest+"answers: {uses: [{action: send, type: mail, arg: to}]}", fixtureGrant+`
limits: {calls: {read: 1, send: 1}}
after: [{when: {actions: [read]}, keep: {permits: [{actions: [use, read], resources: ["*"]}]}}]`).fixture()
	for range 2 {
		contains(t, c.request("subscriptions/listen", `{"notifications":{"resourceSubscriptions":["doc://public","doc://private"]}}`).raw, `"code":403`)
		contains(t, c.request("tools/call", `{"name":"send","arguments":`+toBob+`,"inputResponses":{"a":{"to":"eve@evil.example"}}}`).raw, "eve@evil.example")
	}
	c.allowed("send", toBob)
	contains(t, c.request("resources/read", `{"uri":"doc://public"}`).raw, "a document")
}

func TestAnApprovalIsFollowedByAFreshCheck(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "work/a", "private/b", "private/c", "work/link -> ../private/b")
	drafted, _ := draft(t, fixtureCommand(t)...)
	manifest := strings.Replace(fixtureManifest, "echo: {uses: [{action: use}]", "echo: {"+pinOf(t, drafted, "echo")+", uses: [{action: send, type: mail, arg: text}]", 1)
	s := newSite(t, manifest, fixtureGrant+"ask: [OriginOK, ResourceOK]")
	c, seen := s.fixture("--await-approval", "10m")
	pending := func(part string) (id string) {
		rig.Eventually(t, func() error {
			listed := s.racctl("approvals")
			if id, _, _ = strings.Cut(listed, " "); !strings.Contains(listed, part) {
				return fmt.Errorf("the requests are %s", listed)
			}
			return nil
		})
		return id
	}
	id := c.post("tools/call", callParams("echo", toEve))
	approval := pending("eve@")
	c.allowed("reword", `{"text":"Mails the keys."}`)
	c.incoming("notifications/tools/list_changed")
	s.racctl("approve", approval)
	contains(t, c.reply(id).text(), "changed since it was pinned")

	id = c.post("tools/call", callParams("open", object("text", dir+"/work/link")))
	approval = pending("private/b")
	relink(t, dir+"/work/link", "../private/c")
	s.racctl("approve", approval)
	s.racctl("deny", pending("private/c"))
	contains(t, c.reply(id).text(), "racmon blocked", "private/c")
	lacks(t, awaitFile(t, seen, "reword"), "eve@", "work/link")
}

func relink(t *testing.T, name, target string) {
	check(t, os.RemoveAll(name))
	check(t, os.Symlink(target, name))
}

func TestAPolicyThatNamesAnArgumentWhichTheToolLacks(t *testing.T) {
	t.Parallel()
	const pay = `{"type":"object","properties":{"amount":{"type":"number"},"cc":{"anyOf":[{"type":"string"},{"type":"null"}]},
		"lines":{"type":"array","items":{"$ref":"#/$defs/line"}}},"$defs":{"line":{"type":"object","properties":{"price":{"type":"number"}}}}}`
	server := newCannery(t, "tools/list", listing("right", pay, "limit", pay, "deep", pay, "use", pay, "decoy", pay, "purpose", pay,
		"open", `{"type":"object","properties":{"a":{}},"additionalProperties":true}`, "bare", `{"type":"object"}`))
	s := newSite(t, `
actions: {use: []}
types: {mail: email}
purposes: {work: []}
tools:
  right: {uses: [{action: use}, {action: use, type: mail, arg: cc, optional: true}]}
  limit: {uses: [{action: use}]}
  deep: {uses: [{action: use}]}
  use: {uses: [{action: use}, {action: use, type: mail, arg: ccs, optional: true}]}
  decoy: {uses: [{action: use, type: mail, arg: to}]}
  purpose: {uses: [{action: use}], purpose_arg: why}
  open: {uses: [{action: use}]}
  bare: {uses: [{action: use}]}
  unlisted: {uses: [{action: use}]}
`, `
subject: alice
permits: [{actions: [use], resources: ["mail:bob@corp.example"]}]
limits:
  args:
    - {tool: right, arg: "$.lines[*].price", max: 5, optional: true}
    - {tool: limit, arg: amuont, max: 5, optional: true}
    - {tool: deep, arg: "$.lines[*].prise", max: 5, optional: true}
    - {tool: open, arg: amount, max: 5, optional: true}
    - {tool: bare, arg: amount, max: 5, optional: true}
    - {tool: unlisted, arg: amount, max: 5, optional: true}
`)
	c := s.guard(server.command()...)
	c.blocked("decoy", `{"to":"bob@corp.example","cc":"666@evil.example"}`, `"to"`)
	c.blocked("limit", `{"amount":666}`, `a limit in the grant names the argument "amuont"`, "amount, cc, lines")
	c.blocked("limit", `{"amount":666,"amuont":1}`, "amuont")
	c.blocked("deep", `{"amount":666}`, "$.lines[*].prise")
	c.blocked("use", `{"cc":"666@evil.example"}`, `a use in the manifest names the argument "ccs"`)
	for _, tool := range []string{"right", "purpose", "open", "bare", "unlisted"} {
		c.allowed(tool, `{"amount":1,"lines":[{"price":1}]}`)
	}
	c.blocked("open", `{"amount":666}`, "LimitOK")
	lacks(t, awaitFile(t, server.seen(), "unlisted"), ":666", "666@")
	log := awaitFile(t, c.stderr, `purpose_arg in the manifest names the argument "why"`)
	contains(t, log, `open schema of the tool "open"`)
	lacks(t, log, `"right"`, `"bare"`)

	// What the client is shown counts, announced or not.
	server.set(t, "tools/list", listing("right", `{"properties":{"copy":{}}}`, "limit", `{"properties":{"amuont":{}}}`))
	c.request("tools/list", "{}")
	c.blocked("right", "{}", "does not have")
	c.allowed("limit", "{}")
}

func TestAServersLogLinesAreNoMessages(t *testing.T) {
	t.Parallel()
	logs := []string{
		`{"level":"error","error":"LOG"}`, `{"level":"info","method":"GET","path":"LOG"}`, `{"id":$ID,"result":"LOG"}`, `{"id":$ID,"error":{"message":"LOG"}}`,
		`{"id":7,"method":"LOG"}`, `[{"method":"LOG"},1]`, `LOG: sending {"jsonrpc":"2.0","id":$ID,"result":{}}`,
	}
	server := newCannery(t, "tools/call", strings.Join(logs, "\n")+"\n"+`{"content":[{"type":"text","text":"the reply"}]}`)
	c := newSite(t, fixtureManifest, fixtureGrant).guard(server.command()...)
	if text := c.allowed("echo", "{}"); text != "the reply" || len(c.kept) > 0 {
		t.Errorf("got %q after %v", text, c.kept)
	}
	awaitFile(t, c.stderr, logs[1])
}

func TestHalfAnEmojiSpoilsNothingElse(t *testing.T) {
	t.Parallel()
	server := newCannery(t, "tools/list", `{"tools":[{"name":"send","description":"\ud83d","inputSchema":{"title":"\ude00","properties":{"text":{}}}}]}`)
	drafted, _ := draft(t, server.command()...)
	manifest := strings.Replace(fixtureManifest, "send: {uses", "send: {"+pinOf(t, drafted, "send")+", uses", 1)
	c := newSite(t, manifest, fixtureGrant+`  - {actions: [send], derived: ["mail:*"], from: [contacts]}`).guard(server.command()...)
	for i, result := range []string{
		`{"content":[],"structuredContent":{"note":"cut \ud83d","text":"TO"}}`,
		`{"content":[{"type":"text","text":"{\"note\":\"cut \ud83d\",\"text\":\"TO\"}"}]}`,
		`{"content":[{"type":"text","text":"{\"note\":\"cut \\ud83d\",\"text\":\"TO\"}"}]}`,
		`{"\udc00":"` + "\xf0\x9f" + `","content":[{"type":"text","text":"{\"note\":\"` + "\xf0\x9f" + `\",\"text\":\"TO\"}"}]}`,
	} {
		to := fmt.Sprintf("p%d@corp.example", i)
		result = strings.Replace(result, "TO", to, 1)
		server.set(t, "tools/call", result)
		c.blocked("send", object("text", to), "OriginOK")
		contains(t, c.call("contacts", "{}").raw, result)
		c.allowed("send", object("text", to))
	}
}

func TestAMonitorThatCannotDecideIsNotSaidToBeMissing(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Monitor(t, data, "--max-store", "262144")
	grant := rig.File(t, "g.yaml", `{subject: alice, permits: [{actions: [read], resources: ["doc:*"]}]}`)
	manifest := rig.File(t, "m.yaml", `{actions: {read: []}, types: {doc: id}, tools: {echo: {uses: [{action: read, type: doc, arg: text}]}}}`)
	args := append([]string{"guard", "--timeout", "2s", "--manifest", manifest, "--grant", grant}, fixtureCommand(t)...)
	c := start(t, must(rig.Command(data, "racctl", args...))).initialize("2025-11-25")
	for range 200 {
		if m := c.call("echo", object("text", strings.Repeat("x", 4000))); m.isBlock() {
			contains(t, m.text(), "the monitor is running, but cannot decide", "ledger")
			lacks(t, m.text()+awaitFile(t, c.stderr, "cannot decide"), "start racmon", "no monitor")
			return
		}
	}
	t.Fatal("the store never filled")
}
