// Package child runs an MCP server as a child process, and sees to it that
// the server and all that it starts end when we do.
package child

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// grace is how long a server gets to heed a request to stop.
const grace = time.Second

// A Process is a running server, and an [rpc.Conn].
type Process struct {
	*rpc.LineWriter
	lines  *rpc.Lines
	stdin  io.WriteCloser
	stdout *os.File
	cmd    *exec.Cmd
	group  *group
	exited chan struct{}
}

// Environment returns ours, less racmon's own settings, which lead to its credentials.
func Environment() []string {
	return slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(strings.ToUpper(v), "RAC_") })
}

// A Spec says how to run a server.
type Spec struct {
	Command []string
	// Env is added to the [Environment]. An empty Dir is ours.
	Env    []string
	Dir    string
	Stderr io.Writer
}

// resolve finds the program as a client would have: on the server's own PATH, or
// the system's if it has none. Some clients also take a whole line for a command.
func (s Spec) resolve() []string {
	path := cmp.Or(os.Getenv("PATH"), "/usr/local/bin:/usr/bin:/bin")
	for _, variable := range s.Env {
		if name, value, _ := strings.Cut(variable, "="); strings.EqualFold(name, "PATH") {
			path = value
		}
	}
	for _, words := range [][]string{s.Command[:1], strings.Fields(s.Command[0])} {
		if len(words) == 0 {
			break
		}
		dirs := filepath.SplitList(path)
		if filepath.Base(words[0]) != words[0] {
			dirs = []string{""}
		}
		for _, dir := range dirs {
			program := filepath.Join(dir, words[0])
			if !filepath.IsAbs(program) {
				program, _ = filepath.Abs(filepath.Join(s.Dir, program)) // or it is not found
			}
			if program, err := exec.LookPath(program); err == nil {
				return slices.Concat([]string{program}, words[1:], s.Command[1:])
			}
		}
	}
	return s.Command
}

// Start runs a server.
func Start(spec Spec) (*Process, error) {
	command := spec.resolve()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Env, cmd.Dir = append(Environment(), spec.Env...), spec.Dir
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	stdout, theirs, err := os.Pipe() // not StdoutPipe, which Wait closes with output unread
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = theirs, spec.Stderr, grace
	p := &Process{LineWriter: rpc.NewLineWriter(stdin), lines: rpc.NewLines(stdout), stdin: stdin, stdout: stdout, cmd: cmd, exited: make(chan struct{})}
	if p.group, err = startGroup(cmd); err != nil {
		stdout.Close()
		return nil, fmt.Errorf("starting the server %s: %w", safetext.Quote(command[0]), err)
	}
	go func() {
		_ = cmd.Wait() // Stop reports how it ended
		p.group.kill()
		close(p.exited)
		// A process that has left the group may still hold the other end.
		_ = stdout.SetReadDeadline(time.Now().Add(5 * grace))
	}()
	return p, nil
}

// Next returns the next line of the server's output, which ends after the server does.
func (p *Process) Next() (rpc.Frame, error) {
	f, err := p.lines.Next()
	if err != nil {
		p.stdout.Close()
	}
	return f, err
}

// Stop closes the server's input, waits up to patience, and then ends its
// process group: politely, and a second later by force. It returns how the
// server ended.
func (p *Process) Stop(patience time.Duration) string {
	p.stdin.Close()
	for _, end := range []func(){p.group.terminate, p.group.kill} {
		select {
		case <-p.exited:
		case <-time.After(patience):
			end()
		}
		patience = grace
	}
	<-p.exited
	return p.cmd.ProcessState.String()
}
