//go:build !linux

package autostart

import (
	"os"
	"runtime"
	"syscall"

	"github.com/racmon/racmon/internal/transport/datadir"
)

func holder(_ datadir.Dir, said int) int { return said }

// isAlive is false on Windows, where a process is ended at once.
func isAlive(p *os.Process) bool {
	return runtime.GOOS != "windows" && p.Signal(syscall.Signal(0)) == nil
}

func wasStartedHere(datadir.Dir, int) bool { return false }
