package policy_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

// loadParts loads m.yaml and g.yaml, from files whose texts have DIR for their directory.
func loadParts(t *testing.T, dir string, files map[string]string) (*checker.Policy, error) {
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(strings.ReplaceAll(text, "DIR", dir)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return policy.Load(filepath.Join(dir, "m.yaml"), filepath.Join(dir, "g.yaml"))
}

func TestAJoinedManifestStandsAlone(t *testing.T) {
	joined, err := loadParts(t, t.TempDir(), map[string]string{
		"m.yaml":    "include: [builtin:memory, builtin:memory]\nservers: {work: builtin:filesystem, mail: mail.yaml}",
		"mail.yaml": "actions: {send: []}\ntools: {write_file: {uses: [{action: send}]}}",
		"g.yaml":    "subject: alice\npermits: [{actions: [send], derived: ['*'], from: [work/read_file]}]",
	})
	if err != nil {
		t.Fatal(err)
	}
	manifest, grant := joined.Documents()
	stored, err := checker.ParsePolicy([]byte(manifest), []byte(grant))
	if err != nil {
		t.Fatal(err)
	}
	if m := stored.Manifest(); len(m.Tools) != 9 || len(m.Server("work").Tools) != 14 || m.Server("mail").Tools["write_file"].Uses[0].Action != "send" {
		t.Errorf("got %s", manifest)
	}
}

func TestFaultsInTheMCPParts(t *testing.T) {
	const base, use = "include: builtin:filesystem\n", "{uses: [{action: read}]}"
	for manifest, want := range map[string]string{
		"include: m.yaml":                                                              "does it include itself",
		"\ninclude: gone.yaml":                                                         "m.yaml:2: ",
		base + "actions: {read: []}":                                                   `"read" under actions, differently`,
		base + "tools: {read_file: " + use + "}":                                       "put each manifest under servers",
		base + "servers: {x: bad.yaml}":                                                "bad.yaml:3: manifest.servers.x.tools.t.uses.0.action",
		base + "servers: {x: {servers: {}}}":                                           "m.yaml:2: servers must",
		base + "servers: {a/b: builtin:memory}":                                        "the server name",
		base + "servers: {x: builtin:memory}\ntools: {x/y: " + use + "}":               "describe it there",
		base + "pass: [tools/call]":                                                    "m.yaml:2: manifest.pass.0",
		base + "pass: ['vendor/*']":                                                    "whole name",
		base + "methods: {tools/list: " + use + "}":                                    "would never apply",
		base + "resources: {'a://{?q}': " + use + "}":                                  "only {name} and {+name}",
		base + "resources: {'a://{id}': {uses: [{action: read, type: file, arg: p}]}}": `no argument "p"`,
		base + "tools: {t: {pin: abc, uses: [{action: read}]}}":                        "a pin is",
		base + "tools: {'prompt:p': " + use + "}\nprompts: {p: " + use + "}":           "that name is taken",
	} {
		_, err := loadParts(t, t.TempDir(), map[string]string{"m.yaml": manifest, "g.yaml": "subject: alice", "bad.yaml": "tools:\n  t:\n    uses: [{action: fly}]"})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", manifest, err, want)
		}
	}
}

func TestFollowingLinksLosesNoExceptAndNoAfter(t *testing.T) {
	dir, _ := filepath.EvalSymlinks(t.TempDir())
	if err := os.Mkdir(dir+"/hr", 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink(dir+"/[real]", dir+"/hr/link"); err != nil {
		t.Fatal(err)
	}
	for except, excepted := range map[string]string{
		"DIR/hr/link/a":     "a",
		"DIR/hr/**":         "a",
		"DIR/hr/link/*.pem": "id.pem",
		"DIR/h?/l*/keys/**": "keys/a",
		"**/link/.env":      ".env",
		"**/hr/**/.env":     "x/.env",
		"**/caf\u00e9":      "cafe\u0301",
	} {
		written, err := loadParts(t, dir, map[string]string{"m.yaml": "include: builtin:filesystem", "g.yaml": `
subject: alice
permits: [{actions: [read], resources: ["file:DIR/hr/link/**"], except: ["file:` + except + `"]}]
after: [{when: {resources: ["file:DIR/hr/**"]}, keep: {purposes: []}}]`})
		if err != nil {
			t.Fatal(err)
		}
		linked, err := policy.FollowLinks(written)
		if err != nil {
			t.Fatal(err)
		}
		allowed := func(name string) bool {
			args, digest, _ := linked.TypedArgs("read_file", []byte(`{"path":"`+dir+`/[real]/`+name+`"}`), nil)
			event := linked.Event(checker.Call{ID: "c", Tool: "read_file", Args: args, ArgsDigest: digest})
			return checker.NewLineage(linked, "s").Check(event, time.Now()).Allowed()
		}
		if allowed(excepted) || allowed("other") == (except == "DIR/hr/**") {
			t.Errorf("%s became %q", except, linked.Grant().Permits[0].Except)
		}
		if when := linked.Grant().After[0].When.Resources; !slices.Contains(when, "file:"+dir+"/[real]/**") {
			t.Errorf("the after rule became %q", when)
		}
	}
}
