package policy

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const fileTools = `actions: {read: [], list: []}
types: {file: path}
tools:
  read: {uses: [{action: read, effect: read, type: file, arg: path}]}
  grep: {uses: [{action: read, effect: read, type: file, arg: path, recursive: true}]}
  tree: {uses: [{action: list, effect: read, type: file, arg: path, recursive: true, listing: true}]}
`

// verdictOn checks a call on a resolved path, which was reached by the aliases.
func verdictOn(p *checker.Policy, tool, path string, aliases ...string) checker.Verdict {
	call := checker.Call{ID: "c", Tool: tool}
	call.Args, _, _ = p.TypedArgsOn(checker.Disk{Aliases: func(string) []string { return aliases }}, tool, fmt.Appendf(nil, `{"path": %q}`, path))
	return checker.NewLineage(p, "s").Check(p.Event(call), time.Time{})
}

func TestLinksGrantOnlyTheirTargets(t *testing.T) {
	dir := must(filepath.EvalSymlinks(t.TempDir()))
	must(0, os.MkdirAll(dir+"/work/real", 0o700))
	must(0, os.Symlink("../**", dir+"/work/trick"))
	must(0, os.Symlink("real", dir+"/work/link"))
	p := must(FollowLinks(must(loadTexts(t, fileTools, strings.ReplaceAll(`
subject: me
permits: [{actions: [read], resources: ["file:DIR/work/trick", "file:DIR/work/link/**"], except: ["file:**/.env"]}]
limits: {args: [{tool: read, arg: path, one_of: [DIR/work/link/a, DIR/secret]}]}`, "DIR", dir)))))
	for _, c := range []struct {
		tool, path, alias string
		want              bool
	}{
		{"grep", "/secret", "", false}, {"read", "/secret", "", false},
		{"read", "/work/real/a", "/work/link/a", true}, {"read", "/work/real/b", "", false}, {"read", "/work/real/a", "/work/link/.env", false},
	} {
		if v := verdictOn(p, c.tool, dir+c.path, dir+c.alias); v.Allowed() != c.want {
			t.Errorf("%+v: got %v", c, v.Violations)
		}
	}
}

func TestThePresetKeepsAgentsFromItsOwnFiles(t *testing.T) {
	dir := must(filepath.EvalSymlinks(t.TempDir()))
	t.Chdir(dir)
	must(0, os.WriteFile("m.yaml", []byte(fileTools), 0o600))
	must(0, os.WriteFile("g*.yaml", []byte("include: builtin:careful"), 0o600))
	must(0, os.Mkdir("state", 0o700))
	must(0, os.Symlink("state", "data"))
	p := must(Loader{DataDirs: []string{"data"}}.Load([]string{"m.yaml"}, "g*.yaml"))
	for call, want := range map[string]bool{
		"read /g*.yaml": false, "read /m.yaml": false, "read /state/credentials/a": false, "tree /state": false, "grep /": false,
		"read /go.yaml": true, "tree /": true, "grep /src": true,
	} {
		tool, path, _ := strings.Cut(call, " ")
		if v := verdictOn(p, tool, dir+path); v.Allowed() != want || v.Askable() {
			t.Errorf("%s: got %v, and askable is %t", call, v.Violations, v.Askable())
		}
	}
}

func TestAPolicyThatBlocksEverythingGetsAWarning(t *testing.T) {
	const manifest = `actions: {call: [], read: []}
types: {tool: id, file: path}
tools: {cat: {uses: [{action: call, type: tool, name: cat}, {action: read, type: file, arg: path}]}}`
	const all = "subject: me\npermits: [{actions: ['*'], resources: ['*']}]\n"
	for grant, want := range map[string]string{
		all: "",
		all + "after:\n  - keep: {permits: [{actions: [read], resources: ['*']}]}":           `g:4: grant.after.0.keep: once this applies, every call is blocked: the tool "cat", for one, needs the action "call"`,
		all + "after: [{keep: {permits: [{actions: ['*'], resources: ['file:*']}]}}]":        "g:3: grant.after.0.keep: once this applies",
		"subject: me\npermits: [{actions: [call, read], resources: ['file:*', 'tool:dog']}]": "g:2: grant.permits: the grant permits no call",
	} {
		var got string
		p := must(Loader{Warn: func(warning error) { got += warning.Error() }}.Compile([]Source{must(Parse("m", []byte(manifest)))}, must(Parse("g", []byte(grant)))))
		if !strings.HasPrefix(got, want) || want == "" && got != "" || p.CouldPermit("cat") != strings.HasPrefix(grant, all) {
			t.Errorf("%s: got %q, want %q", grant, got, want)
		}
	}
}
