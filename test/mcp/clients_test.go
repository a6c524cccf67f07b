//go:build mcp && unix

package mcp

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

// run returns a command's stdout and stderr, whatever its exit code.
func run(cmd *exec.Cmd) (stdout, stderr string) {
	var out, errs strings.Builder
	cmd.Stdout, cmd.Stderr = &out, &errs
	_ = cmd.Run()
	return out.String(), errs.String()
}

func TestTypeScriptSDKClient(t *testing.T) {
	t.Parallel()
	s := newSite(t, `
actions: {use: [], send: []}
types: {city: id}
schemas: {report: {keep: {permits: [{actions: [use], resources: ["*"]}]}}}
tools:
  get-structured-content: {uses: [{action: use, type: city, arg: location}]}
  trigger-sampling-request: {uses: [{action: use}]}
  trigger-long-running-operation: {uses: [{action: use}]}
  get-roots-list: {uses: [{action: use}]}
  simulate-research-query: {uses: [{action: use}], schemas: [report]}
  echo: {uses: [{action: send}]}
`, `{subject: alice, permits: [{actions: [use, send], resources: ["city:Chicago"]}]}`)
	guard := s.command("--", installed(t, "mcp-server-everything"), "stdio")
	cmd := exec.Command("node", append([]string{"testdata/client.mjs"}, guard.Args...)...)
	cmd.Env = guard.Env
	stdout, stderr := run(cmd)
	var seen map[string]json.RawMessage
	if err := json.Unmarshal([]byte(stdout), &seen); err != nil {
		t.Fatalf("%v\n%s", err, stderr)
	}
	for key, want := range map[string]string{
		"structured": `"structuredContent"`, "blocked": "ResourceOK", "sampled": "a sample", "roots": "file:///a-root", "before": "Echo: early",
		"taskCreated": "true", "result": "bees", "tasks": "1", "after": "schema report",
		"notifications": `["notifications/message","notifications/tools/list_changed"]`,
	} {
		if !strings.Contains(string(seen[key]), want) {
			t.Errorf("%s is %s, want %s", key, seen[key], want)
		}
	}
	if string(seen["progress"]) == "0" {
		t.Error("no progress came")
	}
	lacks(t, s.racctl("export"), `"failed":true`)
}

func TestTypeScriptSDKAnswersTheQuestion(t *testing.T) {
	t.Parallel()
	for _, revision := range []string{"2025-11-25", "2026-07-28"} {
		command := fixtureCommand(t)
		guard := newSite(t, fixtureManifest, askingGrant).command(command...)
		cmd := exec.Command("node", append([]string{"testdata/asked.mjs", revision}, guard.Args...)...)
		cmd.Env = guard.Env
		if stdout, stderr := run(cmd); stdout != "eve ran 1\neve ran 1\nmallory blocked 0\n" {
			t.Errorf("%s: got\n%s%s", revision, stdout, stderr)
		}
		lacks(t, awaitFile(t, command[3], revision), "mallory")
	}
}

func TestTypeScriptSDKLogsInThroughTheGuard(t *testing.T) {
	t.Parallel()
	a := newAuthority(t)
	stdout, stderr := run(exec.Command("node", "testdata/oauth.mjs", listen(t, newSite(t, fixtureManifest, fixtureGrant).command(), a.resource)))
	contains(t, stdout+stderr, `["bob@corp.example","bob@corp.example","racmon blocked`)
	a.had(t, loggedIn+" refresh_token")
}

func TestInspectorCLI(t *testing.T) {
	t.Parallel()
	dir := sandbox(t, "a.txt", "b.txt")
	s := newSite(t, "builtin:filesystem", grantIn(dir, `permits: [{actions: [read], resources: ["file:DIR/a.txt"]}]`))
	guard := s.command(append([]string{"--data", s.Dir()}, filesystem(t, dir)...)...)
	config := rig.File(t, "config.json", `{"mcpServers":{"files":{"command":"`+guard.Path+`","args":`+string(must(json.Marshal(guard.Args[1:])))+`}}}`)
	inspect := func(args string) string {
		cmd := exec.Command(installed(t, "mcp-inspector"), append([]string{"--cli", "--config", config, "--server", "files", "--method"}, strings.Fields(args)...)...)
		cmd.Env = append(os.Environ(), "HOME="+t.TempDir())
		stdout, stderr := run(cmd)
		return stdout + stderr
	}
	contains(t, inspect("tools/list"), `"move_file"`)
	contains(t, inspect("tools/call --tool-name read_text_file --tool-arg path=a.txt"), "content of a.txt")
	contains(t, inspect("tools/call --tool-name read_text_file --tool-arg path=b.txt"), `"isError": true`, "Still allowed")
}

// TestQuickStart runs the README's first run of a guard as it is written,
// with no monitor running. npx finds the installed server in place of a download.
func TestQuickStart(t *testing.T) {
	t.Parallel()
	readme := string(must(os.ReadFile("../../README.md")))
	script := regexp.MustCompile("```sh\n([^`]*racctl guard [^`]*<<EOF[^`]*)```").FindStringSubmatch(readme)[1]
	dir := t.TempDir()
	check(t, os.Symlink(must(filepath.Abs("node_modules")), dir+"/node_modules"))
	cmd := must(rig.Command(t.TempDir(), "racctl"))
	shell := exec.Command("sh", "-ec", script)
	shell.Dir, shell.Env = dir, cmd.Env
	shell.Env = append(shell.Env, "PATH="+filepath.Dir(cmd.Path)+":"+os.Getenv("PATH"), "npm_config_offline=true")
	stdout, stderr := run(shell)
	stopMonitors(t, stderr)
	replies := map[string]message{}
	for line := range strings.Lines(stdout) {
		replies[string(parse(line).ID)] = parse(line)
	}
	contains(t, replies["1"].text()+stderr, "Successfully wrote")
	contains(t, replies["2"].text(), "salaries")
	contains(t, replies["3"].text(), "racmon blocked", "no longer permitted")
	if _, err := os.Stat(dir + "/work/out/late.txt"); err == nil || !shell.ProcessState.Success() {
		t.Errorf("%s, and late.txt: %v", shell.ProcessState, err)
	}
}
