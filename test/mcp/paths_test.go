//go:build unix

package mcp

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

// sandbox makes files, each of which holds its own name, and links: "name -> target".
func sandbox(t testing.TB, names ...string) string {
	dir := must(filepath.EvalSymlinks(t.TempDir()))
	for _, name := range names {
		name, target, isLink := strings.Cut(name, " -> ")
		check(t, os.MkdirAll(filepath.Dir(dir+"/"+name), 0o755))
		if isLink {
			check(t, os.Symlink(target, dir+"/"+name))
		} else if !strings.HasSuffix(name, "/") {
			check(t, os.WriteFile(dir+"/"+name, []byte("content of "+name), 0o600))
		}
	}
	return dir
}

func grantIn(dir, text string) string {
	return "subject: alice\n" + strings.ReplaceAll(text, "DIR", dir)
}

const pathsManifest = `
actions: {read: [], write: []}
types: {file: path}
tools:
  open: {uses: [{action: read, type: file, arg: paths}]}
  move: {uses: [{action: write, type: file, arg: from}, {action: write, type: file, arg: to}]}
resources:
  file://{+path}: {uses: [{action: read, type: file, arg: path}]}
`

func paths(list ...string) string { return `{"paths":` + string(must(json.Marshal(list))) + `}` }

func TestAPathThatServersReadInSeveralWays(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "work/a.txt", "work/sub/b.txt", "private/a.txt")
	grant := grantIn(dir, `permits: [{actions: [read], resources: ["file:DIR/work/**"]}]`)
	s := newSite(t, pathsManifest, grant)
	guard := func() *client {
		return s.guard(append([]string{"--relative-to", dir + "/work"}, newCannery(t).command()...)...)
	}
	c, secret := guard(), dir+"/private/a.txt"
	read := func(uri string) string { return c.request("resources/read", object("uri", uri)).raw }
	for _, uri := range []string{"file://" + dir + "/work/a.txt", "file://a.txt", "file://my%20notes.txt"} {
		contains(t, read(uri), `"ran"`)
	}
	for _, host := range []string{"localhost", "LOCALHOST", "%6Cocalhost", "other", "localhost:80", "me@localhost"} {
		contains(t, read("file://"+host+secret), `"code":403`, "has a host")
	}
	contains(t, read("file://localhost"), `"code":403`)
	for _, path := range []string{"file://" + secret, "FILE:" + secret, "https://evil.example/x", "./~/a.txt", "$HOME/a.txt", " " + secret} {
		c.blocked("open", paths(path), "use an absolute one")
	}
	c.allowed("open", paths("a.txt", "./sub/b.txt", "[draft] a.txt", "a~", "sub/$x", "10:30.txt", "100%.txt"))

	s.session = s.open(strings.Replace(pathsManifest, "file://{", "file:///{", 1), grant)
	c = guard()
	contains(t, read("file:///sub/b.txt"), `"ran"`)
	contains(t, read("file://"+secret), `"code":403`, "as a URL")
}

func TestASubscriptionHoldsUpNoMove(t *testing.T) {
	t.Parallel()
	dir, server := sandbox(t, "a"), newCannery(t, "subscriptions/listen", "never")
	c := newSite(t, pathsManifest, grantIn(dir, `permits: [{actions: [read, write], resources: ["file:DIR/**"]}]`)).guard(server.command()...)
	c.post("subscriptions/listen", `{"notifications":{"resourceSubscriptions":["file://`+dir+`/a"]}}`)
	awaitFile(t, server.seen(), "subscriptions/listen")
	c.allowed("move", object("from", dir+"/a", "to", dir+"/b"))
}

func cancellation(id string) string {
	return `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":` + id + `}}`
}

func TestAMoveThatWaitsInVainSpendsNothing(t *testing.T) {
	t.Parallel()
	dir, server := sandbox(t, "a"), newCannery(t, "resources/read", "never")
	s := newSite(t, pathsManifest, grantIn(dir, `permits: [{actions: [read, write], resources: ["file:DIR/**"]}]`+"\nlimits: {calls: {write: 1}}"))
	c, move := s.guard(server.command()...), object("from", dir+"/a", "to", dir+"/b")
	c.post("resources/read", object("uri", "file://"+dir+"/a"))
	awaitFile(t, server.seen(), "resources/read")
	waiting := c.post("tools/call", callParams("move", move))
	s.guard(newCannery(t).command()...).allowed("move", move) // the one that the grant has
	c.send(cancellation(waiting))
	c.allowed("open", paths(dir+"/b"))
	lacks(t, awaitFile(t, server.seen(), `"open"`), `"move"`)
	if ledger := s.racctl("export"); strings.Count(ledger, `"tool":"move"`) != 1 {
		t.Errorf("the ledger has\n%s", ledger)
	}
}

// detours returns paths of about 4,000 bytes that each name dir/a. Every name on
// the way is missing, and could have a Unicode twin.
func detours(dir string, count int, distinct bool) (list []string) {
	for i := range count {
		path := dir
		for j := 0; len(path) < 4000; j++ {
			if distinct {
				path += fmt.Sprintf("/é%x.%x/..", i, j)
			} else {
				path += "/é/.."
			}
		}
		list = append(list, fmt.Sprint(path, "/", i, "/../a"))
	}
	return list
}

func TestDetoursAreFollowedWithinABudget(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "a")
	c := newSite(t, pathsManifest, grantIn(dir, `permits: [{actions: [read], resources: ["file:DIR/a"]}]`)).guard(newCannery(t).command()...)
	c.allowed("open", paths(detours(dir, 8, true)...))
	var deep []string
	for i := range 200 {
		deep = append(deep, fmt.Sprint(dir, "/", i, strings.Repeat("/x", 790), strings.Repeat("/..", 791), "/a"))
	}
	c.blocked("open", paths(deep...), "too much work")
	c.allowed("open", paths(dir+"/a"))
}

func TestACancelledCallLeavesTheQueue(t *testing.T) {
	t.Parallel()
	server := newCannery(t, "tools/list", "never")
	c := newSite(t, pathsManifest, `{subject: alice, permits: [{actions: [read], resources: ["*"]}]}`).guard(server.command()...)
	first := c.post("tools/call", callParams("open", `{"paths":"/a","other":1}`)) // it waits for the listing
	second := c.post("tools/call", callParams("open", paths("/b")))
	awaitFile(t, server.seen(), "tools/list")
	for _, id := range []string{second, first} {
		c.send(cancellation(id))
		rig.Eventually(t, func() error { // its id is free once it is over
			c.send(requestText(id, "ping", "{}"))
			if m := c.await(func(m message) bool { return m.Method == "" }); m.Error != nil || m.text() != "ran" {
				return fmt.Errorf("still waiting: %s", m.raw)
			}
			return nil
		})
	}
	lacks(t, awaitFile(t, server.seen(), "ping"), "tools/call")
}
