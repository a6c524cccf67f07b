package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/backup"
)

// restoringFile marks a ledger that has only a part of its backup. A session
// cut short is wider than it should be, so no monitor starts on one.
const restoringFile = "restoring"

func (d *Daemon) refuseHalfRestored(context.Context) error {
	if exists(d.config.Dir.Path(restoringFile)) {
		return fmt.Errorf("a restore into %s did not finish; run racmon restore again", d.config.Dir)
	}
	return nil
}

// Restore loads an export into a new ledger, or finishes doing so. read is
// called twice, since the whole export is checked before anything is written.
func Restore(ctx context.Context, config Config, read func() audit.Items, keepOpen bool) (result backup.Result, err error) {
	if err := backup.Check(read()); err != nil {
		return result, err
	}
	config.AcceptLoss = true
	d := &Daemon{config: config}
	if err := d.run(ctx, d.startBus, d.openLedger); err != nil {
		return result, err
	}
	defer d.Stop()
	marker := config.Dir.Path(restoringFile)
	resumed := exists(marker)
	if err := config.Dir.Write(restoringFile, d.Ledger.ID()); err != nil {
		return result, err
	}
	result, err = backup.Restore(ctx, d.Ledger, read(), keepOpen)
	if err == nil || result.Written == 0 && !resumed {
		err = errors.Join(err, os.Remove(marker))
	}
	return result, err
}
