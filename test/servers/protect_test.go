//go:build mcp && unix

package servers

import (
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

type entry struct {
	Command string            `json:"command"`
	Args    []string          `json:"args"`
	Env     map[string]string `json:"env"`
}

// protect has racctl protect guard servers, and returns what it printed and a way to start each as a client would.
func (d *desk) protect(servers map[string]server) (printed string, start func(name string) *client) {
	config := map[string]map[string]entry{"mcpServers": {}}
	for name, s := range servers {
		e := entry{s.command[0], s.command[1:], map[string]string{}}
		for _, variable := range s.environ(d.t) {
			key, value, _ := strings.Cut(variable, "=")
			e.Env[key] = value
		}
		config["mcpServers"][name] = e
	}
	file := rig.File(d.t, "mcp.json", string(must(json.Marshal(config))))
	cmd := must(rig.Command(d.data, "racctl", "protect", "--config", file, "--name", "desk", "--grant", d.dir+"/grant.yaml", "--yes"))
	cmd.Env, cmd.Dir = append(server{}.environ(d.t), "RAC_DATA="+d.data), d.t.TempDir()
	printed = string(must(cmd.CombinedOutput()))
	check(d.t, json.Unmarshal(must(os.ReadFile(file)), &config))
	return printed, func(name string) *client {
		e := config["mcpServers"][name]
		return d.connect(exec.Command(e.Command, e.Args...), servers[name])
	}
}

func TestProtectRecognisesEachServer(t *testing.T) {
	d := newDesk(t, careful)
	servers := map[string]server{
		"filesystem": filesystem(t, d.dir), "memory": memory(t), "git": gitServer(t), "fetch": fetch(t),
		"github": github(t, newAPI(t)), "playwright": playwright(t), "workspace": workspace(t),
	}
	printed, _ := d.protect(servers)
	for name := range servers {
		contains(t, printed, name+": guarded, under builtin:"+name+"\n")
	}
}

func TestProtectsGuardsKnowWhereRelativePathsStart(t *testing.T) {
	d := newDesk(t, `{subject: me, permits: [{actions: ["*"], resources: ["file:DIR/**", "web:*"]}]}`, "README.md", "A site")
	d.commitAll()
	_, start := d.protect(map[string]server{"git": gitServer(t), "browser": playwright(t)})
	git, browser := start("git"), start("browser")
	contains(t, git.expect(runs, "git_status", `{"repo_path": "."}`), "main")
	contains(t, git.expect(refused, "git_status", `{"repo_path": "../../elsewhere"}`), "/elsewhere")
	browser.expect(runs, "browser_snapshot", `{"filename": "page.md"}`)
	must(os.Stat(d.dir + "/page.md"))
	contains(t, browser.expect(refused, "browser_snapshot", `{"filename": "../page.md"}`), "/page.md")
}
