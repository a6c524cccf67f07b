package autostart

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/racmon/racmon/internal/transport/datadir"
)

// holder looks for the racmon that has the lock open. That finds one that is stuck
// or old, and never takes an id from another namespace for one of ours.
func holder(dir datadir.Dir, _ int) int {
	lock, _ := os.Stat(dir.Path("lock"))
	processes, _ := os.ReadDir("/proc")
	for _, entry := range processes {
		pid, _ := strconv.Atoi(entry.Name())
		if program, _ := os.Readlink(proc(pid, "exe")); !strings.Contains(filepath.Base(program), "racmon") {
			continue
		}
		files, _ := os.ReadDir(proc(pid, "fd"))
		for _, file := range files {
			if info, err := os.Stat(proc(pid, "fd/"+file.Name())); err == nil && os.SameFile(info, lock) {
				return pid
			}
		}
	}
	return 0
}

func proc(pid int, name string) string { return "/proc/" + strconv.Itoa(pid) + "/" + name }

// isAlive is false for a process that has ended, even if nobody has waited for it.
func isAlive(p *os.Process) bool {
	threads, _ := os.ReadDir(proc(p.Pid, "task"))
	_, err := os.Readlink(proc(p.Pid, "exe"))
	return err == nil || len(threads) > 1
}

// wasStartedHere reports whether a process has the arguments and the log that [Ensure] gives one.
func wasStartedHere(dir datadir.Dir, pid int) bool {
	command, _ := os.ReadFile(proc(pid, "cmdline"))
	args := strings.Split(strings.TrimSuffix(string(command), "\x00"), "\x00")
	log, _ := os.Stat(dir.Path(LogFile))
	output, err := os.Stat(proc(pid, "fd/1"))
	return len(args) == 3 && args[1] == "--data" && err == nil && os.SameFile(log, output)
}
