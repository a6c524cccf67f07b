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
)

// grace is how long a server gets to heed a request to stop.
const grace = time.Second

// A Process is a running server.
type Process struct {
	stdin  io.WriteCloser
	stdout *os.File
	cmd    *exec.Cmd
	group  *group
	exited chan struct{}
}

// Start runs a command with our environment, less racmon's own settings,
// which lead to its credentials.
func Start(command []string, stderr io.Writer) (*Process, error) {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(strings.ToUpper(v), "RAC_") })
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
	p := &Process{stdin: stdin, stdout: stdout, cmd: cmd, exited: make(chan struct{})}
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

// Read reads the server's output, which ends after the server does.
func (p *Process) Read(b []byte) (int, error) {
	n, err := p.stdout.Read(b)
	if err != nil {
		p.stdout.Close()
	}
	return n, err
}

// Write writes to the server's input.
func (p *Process) Write(b []byte) (int, error) { return p.stdin.Write(b) }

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
