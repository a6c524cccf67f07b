//go:build mcp && unix

package servers

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

// A desk is one session, and a directory for its servers to work in.
type desk struct {
	t             *testing.T
	data, session string
	dir           string
}

// newDesk opens a session with all the built-in manifests. Its grant is a file
// in dir, as are the others, whose texts have DIR for that.
func newDesk(t *testing.T, grant string, files ...string) *desk {
	t.Parallel()
	d := &desk{t: t, data: embeddednats.Start(t).Dir(), dir: must(filepath.EvalSymlinks(t.TempDir()))}
	for file := range slices.Chunk(append(files, "grant.yaml", grant), 2) {
		d.write(file[0], file[1])
	}
	d.open()
	return d
}

func (d *desk) write(name, text string) {
	path := filepath.Join(d.dir, name)
	check(d.t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(d.t, os.WriteFile(path, []byte(strings.ReplaceAll(text, "DIR", d.dir)), 0o600))
}

func (d *desk) open(flags ...string) {
	for _, name := range policy.Builtins() {
		flags = append(flags, "--manifest", name)
	}
	d.session = rig.Racctl(d.t, d.data, append([]string{"open", "--grant", d.dir + "/grant.yaml"}, flags...)...)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A server is a command, and what it needs in its environment. It gets nothing
// else of the user's, so no token, proxy or setting.
type server struct{ command, env []string }

func (s server) environ(t *testing.T) []string {
	return append([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir()}, s.env...)
}

func installed(t *testing.T, path string) string {
	path = must(filepath.Abs(path))
	if _, err := os.Stat(path); err != nil {
		t.Fatalf("run make servers-packages first: %v", err)
	}
	return path
}

func node(t *testing.T, script string, args ...string) server {
	return server{command: append([]string{must(exec.LookPath("node")), installed(t, "node_modules/"+script)}, args...)}
}

func python(t *testing.T, program string, args ...string) server {
	return server{command: append([]string{installed(t, "../../.cache/servers/bin/"+program)}, args...)}
}

func filesystem(t *testing.T, dir string) server {
	return node(t, "@modelcontextprotocol/server-filesystem/dist/index.js", dir)
}

func memory(t *testing.T) server {
	s := node(t, "@modelcontextprotocol/server-memory/dist/index.js")
	s.env = []string{"MEMORY_FILE_PATH=" + t.TempDir() + "/memory.jsonl"}
	return s
}

// A client calls a server's tools through a guard.
type client struct {
	*mcp.ClientSession
	desk *desk
}

func (d *desk) guard(s server) *client {
	cmd := must(rig.Command(d.data, "racctl", append([]string{"guard", "--session", d.session, "--timeout", "1m", "--relative-to", d.dir, "--"}, s.command...)...))
	return d.connect(cmd, s)
}

// connect starts a server's guard in the desk's directory.
func (d *desk) connect(cmd *exec.Cmd, s server) *client {
	log := must(os.Create(filepath.Join(d.t.TempDir(), "log")))
	defer log.Close()
	cmd.Env, cmd.Dir, cmd.Stderr = append(s.environ(d.t), "RAC_DATA="+d.data), d.dir, log
	session, err := mcp.NewClient(&mcp.Implementation{Name: "test"}, nil).Connect(d.t.Context(), &mcp.CommandTransport{Command: cmd}, nil)
	if err != nil {
		d.t.Fatalf("%v\n%s", err, must(os.ReadFile(log.Name())))
	}
	d.t.Cleanup(func() { session.Close() })
	return &client{session, d}
}

// An outcome is what comes of a call.
type outcome string

const (
	runs    outcome = "runs"
	fails   outcome = "reaches the server, and fails there"
	asks    outcome = "asks"
	refused outcome = "is refused"
)

// expect makes a call, whose arguments are JSON with DIR for the desk's
// directory. It returns the result's text.
func (c *client) expect(want outcome, tool, format string, values ...any) (text string) {
	c.desk.t.Helper()
	args := strings.ReplaceAll(fmt.Sprintf(format, values...), "DIR", c.desk.dir)
	result, err := c.CallTool(c.desk.t.Context(), &mcp.CallToolParams{Name: tool, Arguments: json.RawMessage(args)})
	if err != nil {
		c.desk.t.Fatalf("%s %s: %v", tool, args, err)
	}
	for _, content := range result.Content {
		if content, ok := content.(*mcp.TextContent); ok {
			text += content.Text
		}
	}
	got := runs
	switch block, blocked := result.Meta["io.github.racmon/block"].(map[string]any); {
	case block["approval"] != nil:
		got = asks
	case blocked:
		got = refused
	case result.IsError:
		got = fails
	}
	if got != want {
		c.desk.t.Fatalf("%s %s %s; want that it %s\n%.2000s", tool, args, got, want, text)
	}
	return text
}

func contains(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Fatalf("%q is missing from:\n%.2000s", part, text)
	}
}
