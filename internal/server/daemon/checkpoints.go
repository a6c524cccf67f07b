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

// startWitness refuses a ledger that is shorter than it has been.
func (d *Daemon) startWitness(ctx context.Context) (err error) {
	if d.witness, err = newWitness(d.Ledger, d.memory, d.key); err != nil {
		return err
	}
	switch err := d.patiently(ctx, d.witness.check); {
	case errors.Is(err, streams.ErrUnsafe) && d.config.AcceptLoss:
		d.warnOfLoss(err)
		return d.patiently(ctx, d.witness.forgive)
	default:
		return withAdvice(err)
	}
}

func (d *Daemon) readKey(context.Context) error {
	text, err := d.signingKey()
	if err != nil {
		return fmt.Errorf("reading the signing key: %w", err)
	}
	if text == "" {
		d.config.Log.Warn("this monitor signs no checkpoints; give every monitor the same --signing-key")
		return nil
	}
	if d.key, err = checkpoint.ParseKey(text); err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(d.config.SigningKey, d.config.Dir.Path(datadir.SigningKeyFile)), err)
	}
	return nil
}

// startSigner has checkpoints signed at intervals, if there is a key.
func (d *Daemon) startSigner(context.Context) error {
	if d.key == nil {
		return nil
	}
	d.signer = checkpoint.NewSigner(d.Ledger, d.key, d.config.AcceptLoss)
	d.signer.Signed = func(note string) {
		if err := d.witness.remember(note); err != nil {
			d.config.Log.Warn("could not keep the checkpoint in the data directory", "cause", err)
		}
	}
	interval := cmp.Or(d.config.CheckpointEvery, time.Minute)
	d.every(interval, "signing a checkpoint", func(ctx context.Context) error {
		_, err := d.signer.SignEvery(ctx, interval)
		if _, lost := errors.AsType[*streams.LostError](err); lost || errors.Is(err, streams.ErrUnsafe) {
			return fmt.Errorf("%w; %s", err, lossAdvice)
		}
		return err
	})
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
