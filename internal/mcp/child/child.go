// Package child runs an MCP server as a child process, and sees to it that
// the server and all that it starts end when we do.
package child

import (
	"fmt"
	"io"
	"os"
	"os/exec"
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

// Start runs a command, with the [Environment].
func Start(command []string, stderr io.Writer) (*Process, error) {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Env = Environment()
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	stdout, theirs, err := os.Pipe() // not StdoutPipe, which Wait closes with output unread
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = theirs, stderr, grace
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
