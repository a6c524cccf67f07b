//go:build unix

package mcp

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%.2000s", part, text)
		}
	}
}

func lacks(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Fatalf("%q should not be in:\n%.2000s", part, text)
		}
	}
}

// awaitFile waits until a file holds a text, and returns all of it.
func awaitFile(t testing.TB, path, part string) (text string) {
	t.Helper()
	rig.Eventually(t, func() error {
		content, _ := os.ReadFile(path)
		if text = string(content); !strings.Contains(text, part) {
			return fmt.Errorf("%q is missing from:\n%.2000s", part, text)
		}
		return nil
	})
	return text
}

// A site is a monitor, and a session on it.
type site struct {
	*embeddednats.Server
	t       testing.TB
	session string
}

func newSite(t testing.TB, manifest, grant string) *site {
	s := &site{Server: embeddednats.Start(t), t: t}
	s.session = s.open(manifest, grant)
	return s
}

func (s *site) open(manifest, grant string) string {
	if !strings.HasPrefix(manifest, "builtin:") {
		manifest = rig.File(s.t, "manifest.yaml", manifest)
	}
	return s.racctl("open", "--manifest", manifest, "--grant", rig.File(s.t, "grant.yaml", grant))
}

func (s *site) racctl(args ...string) string {
	s.t.Helper()
	return rig.Racctl(s.t, s.Dir(), args...)
}

func (s *site) command(args ...string) *exec.Cmd {
	return must(rig.Command(s.Dir(), "racctl", append([]string{"guard", "--session", s.session}, args...)...))
}

// guard starts a guard with these arguments, and initializes its server.
func (s *site) guard(args ...string) *client {
	return start(s.t, s.command(args...)).initialize("2025-11-25")
}

// fixture guards the fixture. seen is the file of all that reaches it.
func (s *site) fixture(flags ...string) (c *client, seen string) {
	command := fixtureCommand(s.t)
	return s.guard(append(flags, command...)...), command[len(command)-1]
}

func fixtureCommand(t testing.TB) []string {
	return []string{"--", must(os.Executable()), "fixture", filepath.Join(t.TempDir(), "seen")}
}

// A client speaks raw JSON-RPC to a process, so that tests can send anything.
type client struct {
	t        testing.TB
	cmd      *exec.Cmd
	in       io.WriteCloser
	stderr   string // a file
	messages chan message
	kept     []message
	sent     int
}

type message struct {
	raw    string
	ID     json.RawMessage
	Method string
	Error  *struct{ Code int }
	Result struct {
		IsError bool
		Content []struct{ Text string }
		Meta    struct {
			Block *struct {
				Rules    []string
				Approval string
			} `json:"io.github.racmon/block"`
		} `json:"_meta"`
	}
}

func parse(raw string) message {
	m := message{raw: raw}
	_ = json.Unmarshal([]byte(raw), &m) // a batch has only its text
	return m
}

func (m message) text() string {
	if len(m.Result.Content) == 0 {
		return ""
	}
	return m.Result.Content[0].Text
}

func (m message) isBlock() bool { return m.Result.IsError && m.Result.Meta.Block != nil }

func start(t testing.TB, cmd *exec.Cmd) *client {
	c := &client{t: t, cmd: cmd, in: must(cmd.StdinPipe()), stderr: filepath.Join(t.TempDir(), "stderr"), messages: make(chan message, 1024)}
	stderr := must(os.Create(c.stderr))
	defer stderr.Close()
	out, theirs, err := os.Pipe()
	check(t, err)
	defer theirs.Close()
	cmd.Stdout, cmd.Stderr = theirs, stderr
	check(t, cmd.Start())
	go func() {
		defer close(c.messages)
		defer out.Close()
		for in := bufio.NewReader(out); ; {
			line, err := in.ReadString('\n')
			if err != nil {
				return
			}
			c.messages <- parse(line)
		}
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		c.close()
		if log := string(must(os.ReadFile(c.stderr))); t.Failed() || strings.Contains(log, "DATA RACE") {
			t.Errorf("stderr:\n%.4000s", log)
		}
	})
	return c
}

// close ends the input, and returns the exit code.
func (c *client) close() int {
	c.in.Close()
	_ = c.cmd.Wait()
	return c.cmd.ProcessState.ExitCode()
}

func initializeParams(revision string) string {
	return `{"protocolVersion":"` + revision + `","capabilities":{"elicitation":{}},"clientInfo":{"name":"test","version":"1"}}`
}

const initialized = `{"jsonrpc":"2.0","method":"notifications/initialized"}`

func (c *client) initialize(revision string) *client {
	c.t.Helper()
	contains(c.t, c.request("initialize", initializeParams(revision)).raw, revision)
	c.send(initialized)
	return c
}

func (c *client) send(line string) {
	c.t.Helper()
	_, err := io.WriteString(c.in, line+"\n")
	check(c.t, err)
}

func requestText(id, method, params string) string {
	return `{"jsonrpc":"2.0","id":` + id + `,"method":"` + method + `","params":` + params + `}`
}

func callParams(tool, args string) string { return `{"name":"` + tool + `","arguments":` + args + `}` }

// post sends a request, and returns its id.
func (c *client) post(method, params string) string {
	c.sent++
	id := fmt.Sprint(c.sent)
	c.send(requestText(id, method, params))
	return id
}

// await returns the first message that matches, and keeps the others.
func (c *client) await(matches func(message) bool) message {
	c.t.Helper()
	for {
		if i := slices.IndexFunc(c.kept, matches); i >= 0 {
			m := c.kept[i]
			c.kept = slices.Delete(c.kept, i, i+1)
			return m
		}
		select {
		case m, ok := <-c.messages:
			if !ok {
				c.t.Fatalf("the output ended; it had %.2000v", c.kept)
			}
			c.kept = append(c.kept, m)
		case <-time.After(rig.Patience):
			c.t.Fatalf("no such message came; there were %.2000v", c.kept)
		}
	}
}

func (c *client) reply(id string) message {
	c.t.Helper()
	return c.await(func(m message) bool { return m.Method == "" && string(m.ID) == id })
}

func (c *client) incoming(method string) message {
	c.t.Helper()
	return c.await(func(m message) bool { return m.Method == method })
}

func (c *client) answer(to message, result string) {
	c.send(`{"jsonrpc":"2.0","id":` + string(to.ID) + `,"result":` + result + `}`)
}

func (c *client) request(method, params string) message {
	c.t.Helper()
	return c.reply(c.post(method, params))
}

func (c *client) call(tool, args string) message {
	c.t.Helper()
	return c.request("tools/call", callParams(tool, args))
}

// allowed requires a call to succeed, and returns its text.
func (c *client) allowed(tool, args string) string {
	c.t.Helper()
	m := c.call(tool, args)
	if m.Error != nil || m.Result.IsError {
		c.t.Fatalf("%s %.200s failed: %.2000s", tool, args, m.raw)
	}
	return m.text()
}

// blocked requires the guard to block a call, and its text to have these parts.
func (c *client) blocked(tool, args string, parts ...string) message {
	c.t.Helper()
	m := c.call(tool, args)
	if !m.isBlock() {
		c.t.Fatalf("%s %.200s was not blocked: %.2000s", tool, args, m.raw)
	}
	contains(c.t, m.text(), parts...)
	return m
}

// object writes keys and string values, given in turn, as JSON.
func object(pairs ...string) string {
	members := map[string]string{}
	for pair := range slices.Chunk(pairs, 2) {
		members[pair[0]] = pair[1]
	}
	return string(must(json.Marshal(members)))
}

const (
	toBob = `{"text":"bob@corp.example"}`
	toEve = `{"text":"eve@evil.example"}`
)
