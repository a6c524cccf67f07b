//go:build unix

package child

import (
	"io"
	"os/exec"
	"sync"
	"syscall"
)

// A group is the server's process group.
type group struct {
	id   int
	kill func()
}

func startGroup(cmd *exec.Cmd) (*group, error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	g := &group{id: cmd.Process.Pid}
	lifeline := watch(g.id)
	g.kill = sync.OnceFunc(func() {
		_ = syscall.Kill(-g.id, syscall.SIGKILL) // it may be gone
		if lifeline != nil {
			lifeline.Close()
		}
	})
	return g, nil
}

func (g *group) terminate() { _ = syscall.Kill(-g.id, syscall.SIGTERM) }

// watch puts a shell in the group that kills it when a pipe from us closes,
// as it does even if we get SIGKILL. Without a shell, it returns nil.
func watch(id int) io.Closer {
	watchdog := exec.Command("/bin/sh", "-c", "trap '' HUP INT TERM; read -r line; kill -s KILL 0")
	watchdog.Env, watchdog.SysProcAttr = []string{}, &syscall.SysProcAttr{Setpgid: true, Pgid: id}
	lifeline, err := watchdog.StdinPipe()
	if err != nil || watchdog.Start() != nil {
		return nil
	}
	go func() { _ = watchdog.Wait() }()
	return lifeline
}
