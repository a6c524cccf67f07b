//go:build mcp && unix

package mcp

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/test/internal/rig"
)

// installed returns the path of a program from package.json.
func installed(t testing.TB, name string) string {
	path := must(filepath.Abs(filepath.Join("node_modules", ".bin", name)))
	if _, err := os.Stat(path); err != nil {
		t.Fatalf("%v; make mcp installs it", err)
	}
	return path
}

func filesystem(t testing.TB, dirs ...string) []string {
	return append([]string{"--", installed(t, "mcp-server-filesystem")}, dirs...)
}

func memory(t testing.TB) []string {
	return []string{"--", "env", "MEMORY_FILE_PATH=" + filepath.Join(t.TempDir(), "memory.jsonl"), installed(t, "mcp-server-memory")}
}

func direct(t testing.TB, command []string) *client {
	return start(t, exec.Command(command[1], command[2:]...)).initialize("2025-11-25")
}

func at(path string) string { return object("path", path) }

func writeTo(path string) string { return object("path", path, "content", "new") }

func TestBuiltinManifestsMatchTheRealServers(t *testing.T) {
	t.Parallel()
	for name, command := range map[string][]string{"builtin:filesystem": filesystem(t, t.TempDir()), "builtin:memory": memory(t)} {
		var listed struct {
			Result struct {
				Tools []struct {
					Name        string
					InputSchema struct{ Properties map[string]json.RawMessage }
				}
			}
		}
		check(t, json.Unmarshal([]byte(direct(t, command).request("tools/list", "{}").raw), &listed))
		described := policy.Builtin(name).Tools
		for _, tool := range listed.Result.Tools {
			var typed []string
			for _, use := range described[tool.Name].Uses {
				arg, _, _ := strings.Cut(strings.TrimPrefix(use.Arg, "$."), "[")
				if typed = append(typed, arg); arg != "" && tool.InputSchema.Properties[arg] == nil {
					t.Errorf("%s: %s has no argument %s", name, tool.Name, arg)
				}
			}
			for _, arg := range []string{"path", "paths", "source", "destination"} {
				if typed == nil || tool.InputSchema.Properties[arg] != nil && !slices.Contains(typed, arg) {
					t.Errorf("%s does not describe all of %s", name, tool.Name)
				}
			}
			delete(described, tool.Name)
		}
		if len(described) > 0 || name == "builtin:filesystem" && len(listed.Result.Tools) != 14 {
			t.Errorf("%s: the server has %d tools, and not %v", name, len(listed.Result.Tools), slices.Collect(maps.Keys(described)))
		}
	}
}

func TestPathsNameTheFileThatIsOpened(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "project/a.txt", "project/Keys", "project/caf\u0065\u0301", "project/sub/.env", "project/out/", "project-old/a.txt", "private/deep/b.txt", "private/a.txt",
		"project/leak -> ../private/a.txt", "project/out/away -> ../../private", "project/down -> ../private/deep", "project/dangling -> ../private/new",
		"project/loop -> loop", "private/back -> ../project/a.txt")
	s := newSite(t, "builtin:filesystem", grantIn(dir, `permits:
  - {actions: [read], resources: ["file:DIR/project/**"], except: ["file:DIR/project/Keys", "file:DIR/project/caf\u00e9", "file:DIR/project/sub/.env"]}
  - {actions: [write], resources: ["file:DIR/project/out/**", "file:DIR/project/sub/**"]}`))
	cmd := s.command(filesystem(t, dir+"/project", dir)...)
	cmd.Env = append(cmd.Env, "HOME="+dir)
	c := start(t, cmd).initialize("2025-11-25")

	for _, path := range []string{dir + "/project/a.txt", "a.txt", "./sub/../a.txt", "~/project/a.txt", "down/../a.txt", "../private/back", dir + "//project/./a.txt/"} {
		contains(t, c.allowed("read_text_file", at(path)), "content of project/a.txt")
	}
	contains(t, c.allowed("list_directory", at("")), "a.txt")
	for _, path := range []string{"../project-old/a.txt", "../private/a.txt", "~/private/a.txt", "leak", "down/b.txt", "dangling", "Keys", "\u212aeys", "caf\u00e9", "caf\u0065\u0301", "sub/.env"} {
		c.blocked("read_file", at(path), "ResourceOK")
	}
	c.blocked("read_file", at("loop"), "loop")
	c.blocked("read_multiple_files", `{"paths":["a.txt","leak"]}`, "private/a.txt")
	c.blocked("directory_tree", at("."), "excepts")
	c.blocked("search_files", object("path", ".", "pattern", "**"), "excepts")
	c.blocked("edit_file", `{"path":"sub/.env","edits":[],"dryRun":true}`, "excepts")

	c.allowed("write_file", writeTo("out/new.txt"))
	c.allowed("create_directory", at("out/x/y"))
	c.blocked("write_file", writeTo("out/away/new.txt"), "private/new.txt")
	c.blocked("create_directory", at("out/away/x/y"), "private/x/y")
	c.allowed("move_file", object("source", "out/x", "destination", "out/z"))
	c.blocked("move_file", object("source", "sub", "destination", "out/sub"), "excepts")
	c.blocked("move_file", object("source", "out/away", "destination", "out/here"), "private")
	if entries := must(os.ReadDir(dir + "/private")); len(entries) != 3 {
		t.Errorf("private has %v", entries)
	}
}

func TestAMoveCannotSlipALinkUnderAPipelinedRead(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "private/a.txt", "work/d0/link -> ../../private/a.txt")
	c := newSite(t, "builtin:filesystem", grantIn(dir, `permits: [{actions: [read, write], resources: ["file:DIR/work/**"]}]`)).guard(filesystem(t, dir)...)
	for i := range 20 {
		from, to := fmt.Sprintf("work/d%d", i), fmt.Sprintf("work/d%d", i+1)
		move := c.post("tools/call", callParams("move_file", object("source", from, "destination", to)))
		read := c.post("tools/call", callParams("read_text_file", at(to+"/link")))
		contains(t, c.reply(move).text(), "Successfully moved")
		if m := c.reply(read); !m.isBlock() {
			t.Fatalf("the read got through: %s", m.raw)
		}
	}
}

func TestAGrantedDirectoryBehindALink(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "real/a.txt", "real/keys/k", "real/x/id.pem", "real/x/.env", "real/hr/pay", "link -> real")
	grant := grantIn(dir, `permits:
  - {actions: [read, write], resources: ["file:DIR/link/**"], except: ["file:DIR/link/keys/**", "file:DIR/link/*/*.pem", "file:**/link/*/.env"]}
after:
  - when: {resources: ["file:DIR/link/hr/**"]}
    keep: {permits: [{actions: [read], resources: ["file:DIR/link/**"]}]}`)
	s := newSite(t, "builtin:filesystem", grant)
	own := append([]string{"guard", "--manifest", "builtin:filesystem", "--grant", rig.File(t, "g.yaml", grant)}, filesystem(t, dir+"/link")...)
	for _, c := range []*client{s.guard(filesystem(t, dir+"/link")...), start(t, must(rig.Command(s.Dir(), "racctl", own...))).initialize("2025-11-25")} {
		for _, base := range []string{"", dir + "/link/", dir + "/real/"} {
			c.allowed("read_text_file", at(base+"a.txt"))
			c.allowed("write_file", writeTo(base+"new.txt"))
			for _, excepted := range []string{"keys/k", "x/id.pem", "x/.env"} {
				c.blocked("read_text_file", at(base+excepted), "excepts")
			}
		}
		c.allowed("read_text_file", at("hr/pay"))
		c.blocked("write_file", writeTo("new.txt"), "no longer permitted")
		c.allowed("read_text_file", at("a.txt"))
	}
}

func TestClientRootsMoveNothing(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "work/a.txt", "private/a.txt")
	s := newSite(t, "builtin:filesystem", grantIn(dir, `permits: [{actions: [read], resources: ["file:DIR/work/**"]}]`))
	c := s.guard(filesystem(t, dir+"/work")...)
	roots := `{"roots":[{"uri":"file://` + dir + `/private"}]}`
	const changed = `{"jsonrpc":"2.0","method":"notifications/roots/list_changed"}`
	c.send(changed) // the server heeds it, although roots were never declared
	c.answer(c.incoming("roots/list"), roots)
	awaitFile(t, c.stderr, "No valid root directories")
	c.send(changed)
	loosely := c.incoming("roots/list")
	loosely.ID = []byte(`"` + string(loosely.ID) + `"`) // the server takes "1" for 1
	c.answer(loosely, roots)
	contains(t, c.allowed("read_text_file", at("a.txt")), "content of work/a.txt")
	lacks(t, c.allowed("list_allowed_directories", "{}"), "private")

	// A server with no directories of its own needs the roots. It then gets no relative paths.
	rooted := s.guard(filesystem(t)...)
	rooted.send(changed)
	rooted.answer(rooted.incoming("roots/list"), `{"roots":[{"uri":"file://`+dir+`"}]}`)
	awaitFile(t, rooted.stderr, "Updated allowed directories")
	rooted.allowed("read_text_file", at(dir+"/work/a.txt"))
	rooted.blocked("read_text_file", at(dir+"/private/a.txt"), "ResourceOK")
	rooted.blocked("read_text_file", at("work/a.txt"), "absolute")
}

func TestAReadOnOneServerNarrowsAWriteOnAnother(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "docs/plan.txt", "docs/hr/pay.txt", "site/")
	s := newSite(t, "include: [builtin:filesystem, builtin:memory]", grantIn(dir, `permits:
  - {actions: [read], resources: ["file:DIR/docs/**", "entity:*"]}
  - {actions: [write], resources: ["file:DIR/site/**", "entity:notes"]}
after:
  - when: {actions: [read], resources: ["file:DIR/docs/hr/**"]}
    keep: {permits: [{actions: [read], resources: ["*"]}]}`))
	docs, site, notes := s.guard(filesystem(t, dir+"/docs")...), s.guard(filesystem(t, dir+"/site")...), s.guard(memory(t)...)
	note := func(text string) string {
		return `{"observations":[{"entityName":"notes","contents":["` + text + `"]}]}`
	}

	docs.allowed("read_text_file", at("plan.txt"))
	site.allowed("write_file", writeTo("early.txt"))
	notes.allowed("create_entities", `{"entities":[{"name":"notes","entityType":"page","observations":[]}]}`)
	notes.allowed("add_observations", note("early"))
	notes.blocked("create_relations", `{"relations":[{"from":"notes","to":"other","relationType":"cites"}]}`, "entity:other")

	docs.allowed("read_text_file", at("hr/pay.txt"))
	site.blocked("write_file", writeTo("late.txt"), "no longer permitted", "hr/pay.txt")
	notes.blocked("add_observations", note("late"), "no longer permitted")
	site.close()
	s.Restart()
	s.guard(filesystem(t, dir+"/site")...).blocked("write_file", writeTo("late.txt"), "no longer permitted")

	if entries := must(os.ReadDir(dir + "/site")); len(entries) != 1 {
		t.Errorf("site has %v", entries)
	}
	graph := notes.request("resources/read", `{"uri":"memory://knowledge-graph"}`).raw
	contains(t, graph, "early")
	lacks(t, graph, "late")
}

func TestTheWholeGraphIsEveryEntity(t *testing.T) {
	t.Parallel()
	c := newSite(t, "builtin:memory", `{subject: alice, permits: [{actions: [read], resources: ["*"], except: ["entity:hr-*"]}]}`).guard(memory(t)...)
	c.allowed("open_nodes", `{"names":["notes"]}`)
	c.blocked("read_graph", "{}", "excepts")
	c.blocked("search_nodes", `{"query":"hr"}`, "excepts")
	contains(t, c.request("resources/read", `{"uri":"memory://knowledge-graph"}`).raw, `"code":403`)
}

func TestLargeReplies(t *testing.T) {
	t.Parallel()
	dir := sandbox(t)
	s := newSite(t, "builtin:filesystem", grantIn(dir, `permits: [{actions: [read], resources: ["file:DIR/**"]}]`))
	c := s.guard(filesystem(t, dir)...)
	for _, size := range []int{33 << 20, 17 << 20} { // a reply holds the file twice
		check(t, os.WriteFile(dir+"/big", []byte(strings.Repeat("x", size)), 0o600))
		if m := c.call("read_text_file", at("big")); size > 32<<20 {
			contains(t, m.raw, "larger than the limit")
		} else if len(m.text()) != size {
			t.Fatalf("got %d bytes of %d: %.200s", len(m.text()), size, m.raw)
		}
	}
}

func TestInitKnowsServerFilesystem(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "a.txt")
	_, configured := draft(t, filesystem(t, dir)...)
	c := configured()
	c.allowed("read_text_file", at("a.txt"))
	c.blocked("write_file", writeTo("a.txt"), "ActionOK")
}
