package autostart

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// drainTime is more than a monitor takes to answer what it has begun.
const drainTime = 15 * time.Second

// Process returns the id of the racmon that holds a data directory, or 0 if none
// does. said is the id that it has given for itself, if any. That counts only
// where the system cannot tell.
func Process(dir datadir.Dir, said int) (int, error) {
	if !isHeld(dir) {
		return 0, nil
	}
	if pid := holder(dir, said); pid != 0 {
		return pid, nil
	}
	return 0, fmt.Errorf("a monitor holds %s, but it is no racmon process that this user can find; end it where it was started", dir)
}

func isHeld(dir datadir.Dir) bool {
	lock := flock.New(dir.Path("lock"), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return !free && !errors.Is(err, os.ErrNotExist)
}

// Stop ends a racmon, by force if it does not drain in time, and returns once it has gone.
func Stop(ctx context.Context, pid int) error {
	process, err := os.FindProcess(pid)
	if err != nil {
		return err
	}
	defer func() { _ = process.Release() }()
	gone := func() error {
		if isAlive(process) {
			return fmt.Errorf("the process %d does not end", pid)
		}
		return nil
	}
	if process.Signal(syscall.SIGTERM) == nil && retry.Do(ctx, drainTime, gone) == nil {
		return nil
	}
	if err := cmp.Or(ctx.Err(), process.Kill()); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	return retry.Do(ctx, drainTime, gone)
}
