package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
)

// startSigner has checkpoints signed at intervals, if there is a key.
func (d *Daemon) startSigner(ctx context.Context) error {
	key, err := d.signingKey()
	if err != nil {
		return fmt.Errorf("reading the signing key: %w", err)
	}
	if key == "" {
		d.config.Log.Warn("this monitor signs no checkpoints; give every monitor the same --signing-key")
		return nil
	}
	signer, err := checkpoint.NewSigner(d.Ledger, key)
	if err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(d.config.SigningKey, d.config.Dir.Path(datadir.SigningKeyFile)), err)
	}
	switch err := d.patiently(ctx, signer.Check); {
	case errors.Is(err, streams.ErrUnsafe) && d.config.AcceptLoss:
		d.config.Log.Error("open sessions may have lost steps that narrowed them", "cause", err)
	case errors.Is(err, streams.ErrUnsafe):
		return fmt.Errorf("%w; %s", err, lossAdvice)
	case err != nil:
		return err
	}
	d.sign = signer.Sign
	interval := cmp.Or(d.config.CheckpointEvery, time.Minute)
	d.every(interval, "signing a checkpoint", func(ctx context.Context) error { return signer.SignEvery(ctx, interval) })
	return nil
}

// signingKey makes a key only for the embedded server. Monitors of an outside
// one must share theirs.
func (d *Daemon) signingKey() (string, error) {
	switch c := d.config; {
	case c.SigningKey != "":
		key, err := textfile.Read(c.SigningKey, 1<<20)
		return cmp.Or(string(key), " "), err // an empty file is a bad key, not none
	case d.Embedded != nil:
		return c.Dir.Secret(datadir.SigningKeyFile, checkpoint.NewKey)
	default:
		return c.Dir.Read(datadir.SigningKeyFile)
	}
}
