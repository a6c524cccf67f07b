//go:build unix

package mcp

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

func TestABlockSaysWhatIsStillAllowed(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant)
	c, seen := s.fixture()
	m := c.blocked("send", toEve, "racmon blocked", "ResourceOK", "eve@evil.example", "Still allowed", "send on mail:bob@corp.example")
	lacks(t, m.raw, "structuredContent")
	contains(t, fmt.Sprint(m.Result.Meta.Block.Rules), "ResourceOK")
	lacks(t, c.blocked("unlisted", "{}", "racmon blocked", "the manifest does not describe").text(), "not found", "nknown tool")

	c.allowed("send", toBob)
	c.allowed("secret", "{}")
	c.blocked("send", toBob, "no longer permitted", "schema secret", "Still allowed", "read on doc:public")
	c.allowed("echo", `{"text":"a way forward"}`)
	lacks(t, awaitFile(t, seen, "a way forward"), "eve@", "unlisted")

	again, _ := s.fixture()
	again.blocked("send", toBob, "no longer permitted")
	s.racctl("revoke", s.session)
	again.blocked("echo", "{}", "SessionOK")
	s.racctl("verify")
}

func TestResourcesAndPrompts(t *testing.T) {
	t.Parallel()
	c, seen := newSite(t, fixtureManifest, fixtureGrant).fixture()
	for method, params := range map[string]string{
		"resources/read":      `{"uri":"doc://%s"}`,
		"resources/subscribe": `{"uri":"doc://%s"}`,
		"prompts/get":         `{"name":"brief","arguments":{"id":"%s"}}`,
	} {
		for _, id := range []string{"private", "public/../private", "public%2F..%2Fprivate"} {
			contains(t, c.request(method, fmt.Sprintf(params, id)).raw, `"code":403`, "racmon blocked")
		}
		lacks(t, c.request(method, fmt.Sprintf(params, "public")).raw, `"error"`)
	}
	contains(t, c.request("subscriptions/listen", `{"notifications":{"resourceSubscriptions":["doc://public","doc://private"]}}`).raw, `"code":403`)
	contains(t, c.request("completion/complete", `{"ref":{"type":"ref/prompt","name":"private"}}`).raw, "-32601")
	c.blocked("resource:doc://{id}", `{"id":"public"}`, "EventOK")
	lacks(t, awaitFile(t, seen, "doc://public"), "private")
}

func TestYieldsReachAnotherGuard(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant+`  - {actions: [send], derived: ["mail:*"], from: [contacts]}`)
	reader, _ := s.fixture()
	sender, _ := s.fixture()
	for i := range 10 {
		to := object("text", fmt.Sprintf("p%d@corp.example", i))
		reader.allowed("echo", to)
		sender.blocked("send", to, "OriginOK")
		reader.allowed("contacts", to)
		sender.allowed("send", to)
	}
}

func TestEachResultIsRecordedBeforeTheNextCall(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant)
	c, _ := s.fixture()
	const trace = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"
	for range 10 {
		c.request("tools/call", `{"name":"echo","arguments":{"text":"the content"},"_meta":{"traceparent":"`+trace+`"}}`)
	}
	c.close()
	ledger := s.racctl("export")
	var kinds string
	for line := range strings.Lines(ledger) {
		for _, kind := range []string{"accepted", "output"} {
			if strings.Contains(line, `"kind":"`+kind+`"`) {
				kinds += kind + " "
			}
		}
	}
	if want := strings.Repeat("accepted output ", 10); kinds != want {
		t.Fatalf("the ledger has %s in\n%s", kinds, ledger)
	}
	contains(t, ledger, trace)
	lacks(t, ledger, "the content")
}

func TestServersWithToolsOfTheSameName(t *testing.T) {
	t.Parallel()
	s := newSite(t, `
actions: {use: [], send: []}
servers:
  notes: {tools: {echo: {uses: [{action: use}]}}}
  mail: {tools: {echo: {uses: [{action: send}]}}}
`, `{subject: alice, permits: [{actions: [use]}]}`)
	notes, _ := s.fixture("--as", "notes")
	notes.allowed("echo", "{}")
	mail, _ := s.fixture("--as", "mail")
	mail.blocked("echo", "{}", "mail/echo", "ActionOK")
	neither, _ := s.fixture()
	neither.blocked("notes/echo", "{}", "--as", "mail, notes")
}

func TestAnswersToTheServer(t *testing.T) {
	t.Parallel()
	c, seen := newSite(t, fixtureManifest+"answers: {uses: [{action: send}]}", fixtureGrant).fixture()
	ask := func(answer string) message {
		id := c.post("tools/call", callParams("ask", "{}"))
		c.answer(c.incoming("elicitation/create"), answer)
		return c.reply(id)
	}
	contains(t, ask(`{"action":"accept"}`).text(), "accept")
	c.allowed("secret", "{}")
	contains(t, ask(`{"action":"accept","content":{"note":"the secret"}}`).text(), "withheld")
	contains(t, c.request("tools/call", `{"name":"echo","inputResponses":{"a":{"note":"the secret"}}}`).text(), "ActionOK")
	lacks(t, awaitFile(t, seen, "withheld"), "the secret")
}

func TestNoMonitor(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant)
	s.Stop()
	c, seen := s.fixture("--timeout", "2s", "--no-start")
	contains(t, c.request("tools/list", "{}").raw, `"echo"`)
	recovers := func() {
		c.blocked("echo", `{"text":"unchecked"}`, "no monitor", "start racmon")
		s.Restart()
		rig.Eventually(t, func() error {
			if m := c.call("echo", "{}"); m.isBlock() {
				return fmt.Errorf("still blocked: %s", m.raw)
			}
			return nil
		})
	}
	recovers()
	s.Stop()
	recovers()
	lacks(t, awaitFile(t, seen, "tools/call"), "unchecked")
}

func TestAResultThatNarrowsIsWithheldUntilRecorded(t *testing.T) {
	t.Parallel()
	s := newSite(t, strings.Replace(fixtureManifest, "ask: {", "ask: {schemas: [secret], ", 1), fixtureGrant)
	c, _ := s.fixture("--timeout", "2s", "--no-start")
	id := c.post("tools/call", callParams("ask", "{}"))
	question := c.incoming("elicitation/create")
	s.Stop()
	c.answer(question, `{"action":"decline"}`)
	m := c.reply(id)
	contains(t, m.text(), "withheld")
	lacks(t, m.raw, "decline")
	s.Restart()
	rig.Eventually(t, func() error {
		m := c.call("send", toBob)
		if !m.isBlock() {
			t.Fatal("the output's profile was lost")
		} else if !strings.Contains(m.text(), "schema secret") {
			return fmt.Errorf("got %s", m.raw)
		}
		return nil
	})
}

func TestShadowMode(t *testing.T) {
	t.Parallel()
	c, _ := newSite(t, fixtureManifest, fixtureGrant+"shadow: true").fixture()
	contains(t, c.allowed("send", toEve), "eve@")
	c.allowed("unlisted", "{}")
	contains(t, awaitFile(t, c.stderr, "EventOK"), "shadow mode", "ResourceOK")
	lacks(t, awaitFile(t, c.stderr, ""), "recording")
}

func TestWaitingForApproval(t *testing.T) {
	t.Parallel()
	s := newSite(t, fixtureManifest, fixtureGrant+"ask: [OriginOK, ResourceOK]")
	impatient, _ := s.fixture("--ask=false")
	block := impatient.blocked("send", toEve, "Only a person")
	lacks(t, block.raw, "racctl")
	approval := block.Result.Meta.Block.Approval
	c, seen := s.fixture("--ask=false", "--await-approval", "10m")
	id := c.post("tools/call", callParams("send", toEve))
	c.allowed("echo", "{}") // not stuck behind it
	s.racctl("approve", approval)
	if m := c.reply(id); m.Result.IsError {
		t.Fatal(m.raw)
	}

	const toMallory = `{"text":"mallory@evil.example"}`
	approval = impatient.blocked("send", toMallory).Result.Meta.Block.Approval
	id = c.post("tools/call", callParams("send", toMallory))
	c.allowed("echo", "{}")
	c.send(`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":` + id + `}}`)
	rig.Eventually(t, func() error { // the id is free once the wait is over
		c.send(requestText(id, "ping", "{}"))
		if m := c.await(func(m message) bool { return m.Method == "" }); m.Error != nil {
			return fmt.Errorf("still waiting: %s", m.raw)
		}
		return nil
	})
	s.racctl("approve", approval)
	impatient.allowed("send", toMallory) // the approval was not spent
	lacks(t, awaitFile(t, seen, "cancelled"), "mallory")
}

func TestPathsOfAServerThatReportsNoDirectories(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, os.MkdirAll(dir+"/work/a/b", 0o755))
	check(t, os.Symlink(dir, dir+"/work/up"))
	check(t, os.WriteFile(dir+"/work/Keys", nil, 0o600))
	s := newSite(t, fixtureManifest, fixtureGrant+`  - {actions: [read], resources: ["file:`+dir+`/work/**"]}`)
	c, _ := s.fixture()
	c.allowed("open", object("text", dir+"/work/a/b/../x"))
	c.blocked("open", object("text", dir+"/work/up/x"), "ResourceOK")
	c.blocked("open", object("text", dir+"/work/up/../x"), "servers disagree")
	c.blocked("open", object("text", dir+"/work/\u212aeys"), "servers disagree")
	c.blocked("open", object("text", "a"), "use an absolute one")

	based, _ := s.fixture("--relative-to", filepath.Join(dir, "work"))
	based.allowed("open", object("text", "a"))
	based.blocked("open", object("text", "../a"), "ResourceOK")
	based.blocked("open", object("text", "~/a"), "use an absolute one")
	remote, _ := s.fixture("--remote-paths")
	remote.allowed("open", object("text", dir+"/work/up/x"))
}
