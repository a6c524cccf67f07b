package daemon

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/cenkalti/backoff/v4"

	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/streams"
)

const lossAdvice = "restore it from a backup, or pass --accept-loss to go on without what is gone"

// patiently retries a step of the start while a cluster may be electing its leaders.
func (d *Daemon) patiently(ctx context.Context, step func(context.Context) error) error {
	patience := time.Minute
	if d.Embedded != nil {
		patience = time.Nanosecond
	}
	return retry.Do(ctx, patience, func() error {
		ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
		defer cancel()
		err := step(ctx)
		if errors.Is(err, streams.ErrUnsafe) || errors.Is(err, streams.ErrLayout) {
			return backoff.Permanent(err)
		}
		return err
	})
}

// openLedger finds the ledger, or creates the first one. A server skips a
// damaged stream with only a warning, so "not found" does not prove that there
// never was one: the data directory remembers, apart from the store.
func (d *Daemon) openLedger(ctx context.Context) error {
	c := d.config
	memo := "ledgers/embedded"
	if c.Server != "" {
		memo = fmt.Sprintf("ledgers/%.8x", sha256.Sum256([]byte(c.Server)))
	}
	known, err := c.Dir.Read(memo)
	if err != nil {
		return err
	}
	if c.AcceptLoss {
		known = ""
	}
	err = d.patiently(ctx, func(ctx context.Context) error { return d.findOrCreate(ctx, known) })
	if err != nil || known != "" {
		return err
	}
	return c.Dir.Write(memo, d.Ledger.ID())
}

func (d *Daemon) findOrCreate(ctx context.Context, known string) (err error) {
	want := d.config.Layout
	d.Ledger, err = streams.Open(ctx, d.js)
	switch missing := errors.Is(err, streams.ErrNoLedger); {
	case missing && known != "":
		return fmt.Errorf("%w: ledger %s, which was used from %s, has vanished; %s", streams.ErrUnsafe, known, d.config.Dir, lossAdvice)
	case missing:
		replicas := 1
		if d.Conn.ConnectedClusterName() != "" {
			replicas = 3
		}
		d.Ledger, err = streams.Create(ctx, d.js, streams.Layout{
			Partitions: cmp.Or(want.Partitions, 16), Streams: cmp.Or(want.Streams, 1), Replicas: cmp.Or(want.Replicas, replicas),
		})
		return err
	case err != nil:
		return err
	case known != "" && known != d.Ledger.ID():
		return fmt.Errorf("%w: ledger %s, which was used from %s, has been replaced by %s; %s", streams.ErrUnsafe, known, d.config.Dir, d.Ledger.ID(), lossAdvice)
	}
	have := d.Ledger.Layout()
	if have != (streams.Layout{Partitions: cmp.Or(want.Partitions, have.Partitions), Streams: cmp.Or(want.Streams, have.Streams), Replicas: cmp.Or(want.Replicas, have.Replicas)}) {
		return fmt.Errorf("%w: the ledger was created with --partitions %d --streams %d --replicas %d", streams.ErrLayout, have.Partitions, have.Streams, have.Replicas)
	}
	return d.Ledger.Prepare(ctx)
}
