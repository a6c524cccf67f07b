package rig

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/racmon/racmon/internal/base/retry"
)

// Patience bounds each wait for a condition. It is long, since it only matters
// when something has failed.
const Patience = time.Minute

// Command returns a command that runs racmon or racctl on a data directory,
// with none of the user's own racmon settings.
func Command(data, program string, args ...string) (*exec.Cmd, error) {
	dir, err := Programs()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(filepath.Join(dir, program), args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "RAC_") })
	cmd.Env = append(cmd.Env, "RAC_DATA="+data, "GORACE=atexit_sleep_ms=0 halt_on_error=1")
	return cmd, nil
}

// A Process is a child that runs in the background.
type Process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	output output
}

type output struct {
	sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.Lock()
	defer o.Unlock()
	return o.text.Write(p)
}

// Spawn starts a command, and collects what it prints.
func Spawn(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.output, &p.output
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = cmd.Wait() // Wait reports the exit code
		close(p.exited)
	}()
	return p, nil
}

// Output returns what the process has printed so far.
func (p *Process) Output() string {
	p.output.Lock()
	defer p.output.Unlock()
	return p.output.text.String()
}

// Await returns once the process has printed text.
func (p *Process) Await(text string) error { return p.AwaitWithin(Patience, text) }

// AwaitWithin is [Process.Await] for a process that may well never get there.
func (p *Process) AwaitWithin(patience time.Duration, text string) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	return retry.Do(ctx, patience, func() error {
		exited := p.Exited()
		if strings.Contains(p.Output(), text) {
			return nil
		} else if exited {
			cancel()
		}
		return fmt.Errorf("%s did not print %q; it printed:\n%s", filepath.Base(p.cmd.Path), text, p.Output())
	})
}

// ID returns the process's id.
func (p *Process) ID() int { return p.cmd.Process.Pid }

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Signal signals the process, unless it has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Wait returns the exit code.
func (p *Process) Wait() int {
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

// Kill sends SIGKILL, and waits.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	p.Wait()
}

// Ready is what racmon logs once it answers.
const Ready = "msg=ready"

// StartMonitor runs racmon, and returns once it answers.
func StartMonitor(data string, args ...string) (*Process, error) {
	cmd, err := Command(data, "racmon", args...)
	if err != nil {
		return nil, err
	}
	p, err := Spawn(cmd)
	if err != nil {
		return nil, err
	}
	if err := p.Await(Ready); err != nil {
		p.Kill()
		return nil, err
	}
	return p, nil
}
