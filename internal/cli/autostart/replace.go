package autostart

import (
	"context"
	"os/exec"
	"slices"
	"strings"

	"golang.org/x/mod/semver"

	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// IsOlder reports whether a monitor of this version is of an earlier release than
// this program. The first release gives no version.
func IsOlder(theirs string) bool {
	return theirs == "" || semver.IsValid(theirs) && semver.Compare(theirs, version.String()) < 0
}

// StopOlder ends the monitor on dir, if stillOlder says that it is of an earlier
// release and [Ensure] can put one of ours in its place. One that a person or a service
// has started may have flags, and is left. It returns the process that it ended, or 0.
func StopOlder(ctx context.Context, dir datadir.Dir, stillOlder func() bool) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	turn, err := takeTurn(ctx, dir)
	if err != nil {
		return 0, err
	}
	defer turn.Close()
	pid := holder(dir, 0)
	if pid == 0 || !wasStartedHere(dir, pid) || !stillOlder() || !programIsOurs(ctx) {
		return 0, nil
	}
	return pid, Stop(ctx, pid)
}

func programIsOurs(ctx context.Context) bool {
	program, err := Program()
	if err != nil {
		return false
	}
	said, err := exec.CommandContext(ctx, program, "--version").Output()
	return err == nil && slices.Contains(strings.Fields(string(said)), version.String())
}
