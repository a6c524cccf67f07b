package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/racmon/racmon/internal/base/progress"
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

// Restore loads an export into a new ledger, or finishes doing so. read is called
// more than once, since the whole export is checked before anything is written.
func Restore(ctx context.Context, config Config, read func() audit.Items, keepOpen bool) (result backup.Result, err error) {
	meter := new(progress.Meter)
	defer meter.Show(5*time.Second, func(text string) { config.Log.Info("restoring", "progress", text) })()
	b, err := backup.Check(ctx, read, backup.Options{KeepOpen: keepOpen, AcceptLoss: config.AcceptLoss, Meter: meter})
	if err != nil {
		return result, err
	}
	config.AcceptLoss = true
	d := &Daemon{config: config, fallback: b.Layout}
	if err := d.run(ctx, d.startBus, d.openLedger); err != nil {
		return result, err
	}
	defer d.Stop()
	marker, err := config.Dir.Read(restoringFile)
	if err != nil {
		return result, err
	}
	resumed, amongSurvivors := marker != "", d.Ledger.ID()+" among survivors"
	if d.survivors = d.survivors || marker == amongSurvivors; d.survivors {
		marker = amongSurvivors
	} else {
		marker = d.Ledger.ID()
	}
	if err := config.Dir.Write(restoringFile, marker); err != nil {
		return result, err
	}
	result, err = b.Restore(ctx, d.Ledger, d.survivors)
	if err == nil || result.Written == 0 && !resumed && !d.survivors {
		err = errors.Join(err, os.Remove(config.Dir.Path(restoringFile)))
	}
	return result, err
}
