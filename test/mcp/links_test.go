//go:build mcp && unix

package mcp

import (
	"os"
	"testing"
)

func TestARuleThatTakesAwayHoldsForEveryNameOfAFile(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "work/a.txt", "work/config/prod", "work/app/.env -> ../config/prod", "work/settings -> app/.env", "work/keys/",
		"work/data/pay", "work/hr/pay -> ../data/pay", "work/legal/", "work/pub/late/x", "work/pub/certs/id.pem", "work/pub/certs/readme", "work/plain -> a.txt")
	grant := grantIn(dir, `permits:
  - {actions: [read], resources: ["file:DIR/work/**"], except: ["file:**/.env", "file:DIR/work/keys/*.pem"]}
  - {actions: [list, write], resources: ["file:DIR/work/**"]}
after:
  - when: {resources: ["file:DIR/work/hr/**", "file:DIR/work/legal/**"]}
    keep: {permits: [{actions: [read], resources: ["*"]}]}`)
	s := newSite(t, "builtin:filesystem", grant)
	sessions := []string{s.session, s.open("builtin:filesystem", grant), s.open("builtin:filesystem", grant), s.open("builtin:filesystem", grant)}
	relink(t, dir+"/work/legal", "pub/late")
	relink(t, dir+"/work/keys", "pub/certs")
	for i, narrowing := range [][2]string{{"read_text_file", "hr/pay"}, {"read_text_file", "legal/x"}, {"read_text_file", "pub/late/x"}, {"directory_tree", "pub"}} {
		s.session = sessions[i]
		c := s.guard(filesystem(t, dir+"/work")...)
		for _, path := range []string{"app/.env", "settings", "keys/id.pem", "pub/certs/id.pem"} {
			c.blocked("read_text_file", at(path), "excepts")
		}
		for _, path := range []string{"plain", "config/prod", "pub/certs/readme", "keys/readme"} {
			c.allowed("read_text_file", at(path))
		}
		c.allowed("list_directory", at("pub"))
		c.allowed("write_file", writeTo("out.txt"))
		c.allowed(narrowing[0], at(narrowing[1]))
		c.blocked("write_file", writeTo("out.txt"), "no longer permitted")
	}
}

func TestDerivedAndOneOfUnderALinkedDirectory(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "real/a.txt", "real/b.txt", "real/out/", "private/c.txt", "real/leak -> ../private/c.txt", "link -> real")
	s := newSite(t, `
include: [builtin:filesystem]
tools:
  find: {uses: [{action: list}], yields: [{type: file, from: "$.paths[*]"}]}`, grantIn(dir, `permits:
  - {actions: [list]}
  - {actions: [read], derived: ["file:DIR/link/**"], from: [find]}
  - {actions: [write], resources: ["file:DIR/link/out/**"]}
limits: {args: [{tool: write_file, arg: path, one_of: ["DIR/link/out/report.txt"]}]}`))
	c := s.guard(filesystem(t, dir+"/link", dir)...)
	c.blocked("read_text_file", at(dir+"/link/a.txt"), "OriginOK")
	s.guard(newCannery(t, "tools/call", `{"structuredContent":`+paths(dir+"/link/a.txt", dir+"/link/leak")+`}`).command()...).allowed("find", "{}")
	contains(t, c.allowed("read_text_file", at(dir+"/link/a.txt")), "content of real/a.txt")
	c.blocked("read_text_file", at(dir+"/link/b.txt"), "OriginOK")
	c.blocked("read_text_file", at(dir+"/link/leak"), "private/c.txt")
	for _, path := range []string{dir + "/link/out/report.txt", dir + "/real/out/report.txt", "out/report.txt"} {
		c.allowed("write_file", writeTo(path))
	}
	c.blocked("write_file", writeTo(dir+"/link/out/other.txt"), "LimitOK")
}

func TestATreeStaysWhereItWasChecked(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "work/sub/a.txt", "home/secret.txt", "home/sub/secret.txt")
	s := newSite(t, "builtin:filesystem", grantIn(dir, `permits: [{actions: [read, write], resources: ["file:DIR/work/**"]}]`))
	cmd := s.command(filesystem(t, dir+"/work", dir+"/home")...)
	cmd.Env = append(cmd.Env, "HOME="+dir+"/home")
	c := start(t, cmd).initialize("2025-11-25")
	for _, path := range []string{".", "", "sub", "../work", "~/../work/../home/../work"} {
		if m := c.call("directory_tree", at(path)); path != "" && path[0] == '~' {
			lacks(t, m.raw, "secret.txt")
		} else {
			contains(t, m.text(), "a.txt")
		}
	}
	for range 10 {
		check(t, os.RemoveAll(dir+"/work/~"))
		ids := []string{c.post("tools/call", callParams("create_directory", at("./~/sub"))), c.post("tools/call", callParams("directory_tree", at(".")))}
		contains(t, c.reply(ids[0]).text(), "Successfully")
		contains(t, c.reply(ids[1]).text(), "use an absolute path")
	}
	for _, path := range []string{".", "", "./", "sub/..", "./~", "sub/../~/"} {
		c.blocked("directory_tree", at(path), "use an absolute path")
	}
	lacks(t, c.allowed("directory_tree", at(dir+"/work"))+c.allowed("search_files", object("path", ".", "pattern", "**")), "secret.txt")
	c.allowed("move_file", object("source", "./~", "destination", "tilde"))
	contains(t, c.allowed("directory_tree", at(".")), "tilde")
}
