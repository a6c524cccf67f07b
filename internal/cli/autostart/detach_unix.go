//go:build unix

package autostart

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// detach gives a command a session of its own, and keeps from it the files
// that our parent left open in us.
func detach(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	open, _ := os.ReadDir("/dev/fd")
	for _, entry := range open {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > 2 {
			syscall.CloseOnExec(fd)
		}
	}
}
