package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v4"

	"github.com/racmon/racmon/internal/base/failover"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/streams"
)

const lossAdvice = "restore it from a backup, or pass --accept-loss to go on without what is gone"

// patiently retries a step of the start while a cluster may be electing its leaders.
func (d *Daemon) patiently(ctx context.Context, step func(context.Context) error) error {
	patience, attempt := time.Minute, 5*time.Second
	if d.Embedded != nil {
		patience, attempt = time.Nanosecond, time.Minute
	}
	var silence failover.Watch
	return retry.Do(ctx, patience, func() error {
		ctx, cancel := context.WithTimeout(ctx, attempt)
		defer cancel()
		sent := time.Now()
		err := step(ctx)
		if errors.Is(err, streams.ErrUnsafe) || errors.Is(err, streams.ErrLayout) {
			return backoff.Permanent(err)
		} else if err != nil {
			silence.Missed(d.Conn, sent, failover.Patience)
		}
		return err
	})
}

// openLedger finds the ledger, or creates the first one. A server skips a
// damaged stream with only a warning, so "not found" does not prove that there
// never was one: the data directory remembers, apart from the store.
func (d *Daemon) openLedger(ctx context.Context) error {
	d.memory = memory{d.config.Dir, d.Embedded != nil}
	known, err := d.memory.ledgers()
	if err == nil {
		err = d.patiently(ctx, func(ctx context.Context) error { return d.findOrCreate(ctx, known) })
	}
	if err != nil {
		return err
	}
	if d.Ledger.SetLimit(d.config.MaxStore); d.config.MaxStore == 0 && d.Embedded != nil {
		d.Ledger.SetLimit(d.Embedded.JetStreamConfig().MaxStore)
	}
	if slices.Contains(known, d.Ledger.ID()) {
		return nil
	}
	return d.memory.setLedger(d.Ledger.ID())
}

func (d *Daemon) findOrCreate(ctx context.Context, known []string) (err error) {
	c, want := d.config, d.config.Layout
	advice := lossAdvice
	if d.Embedded == nil {
		advice += ". Another deployment needs another --data"
	}
	d.Ledger, err = streams.Open(ctx, d.js)
	switch missing := errors.Is(err, streams.ErrNoLedger); {
	case missing && known != nil && !c.AcceptLoss:
		return fmt.Errorf("%w: ledger %s, which was used from %s, has vanished; %s", streams.ErrUnsafe, known[0], c.Dir, advice)
	case missing, errors.Is(err, streams.ErrVanished) && c.AcceptLoss:
		fallback := d.fallback
		if d.survivors = d.survivors || !missing; !missing && fallback.Streams == 0 {
			fallback = d.memory.layout(known)
		}
		if fallback.Replicas = 1; d.Conn.ConnectedClusterName() != "" {
			fallback.Replicas = 3
		}
		streamCount := cmp.Or(want.Streams, min(fallback.Streams, cmp.Or(want.Partitions, 256)), 1)
		d.Ledger, err = streams.Complete(ctx, d.js, streams.Layout{
			Partitions: cmp.Or(want.Partitions, fallback.Partitions, 16), Streams: streamCount, Replicas: cmp.Or(want.Replicas, fallback.Replicas),
		})
		return err
	case err != nil:
		return withAdvice(err)
	case known != nil && !slices.Contains(known, d.Ledger.ID()) && !c.AcceptLoss:
		return fmt.Errorf("%w: ledger %s, which was used from %s, has been replaced by %s; %s", streams.ErrUnsafe, known[0], c.Dir, d.Ledger.ID(), advice)
	}
	have := d.Ledger.Layout()
	if have != (streams.Layout{Partitions: cmp.Or(want.Partitions, have.Partitions), Streams: cmp.Or(want.Streams, have.Streams), Replicas: cmp.Or(want.Replicas, have.Replicas)}) {
		return fmt.Errorf("%w: the ledger was created with --partitions %d --streams %d --replicas %d", streams.ErrLayout, have.Partitions, have.Streams, have.Replicas)
	}
	if _, err = d.Ledger.Lengths(ctx); errors.Is(err, streams.ErrVanished) && c.AcceptLoss {
		d.survivors = true
		d.Ledger, err = streams.Complete(ctx, d.js, have)
	}
	return withAdvice(err)
}

func withAdvice(err error) error {
	switch {
	case errors.Is(err, streams.ErrVanished):
		return fmt.Errorf("%w; %s", err, lossAdvice)
	case errors.Is(err, streams.ErrUnsafe) && strings.Contains(err.Error(), "has lost"):
		return fmt.Errorf("%w; %s", err, lossAdvice)
	}
	return err
}

func (d *Daemon) prepareLedger(ctx context.Context) error {
	accepted, err := d.memory.holes(d.Ledger.ID())
	if err != nil {
		return err
	}
	d.Ledger.AcceptHoles(accepted)
	err = d.patiently(ctx, d.Ledger.Prepare)
	if !errors.Is(err, streams.ErrUnsafe) || !d.config.AcceptLoss {
		return withAdvice(err)
	}
	holes, holesErr := d.Ledger.Holes(ctx)
	if holesErr != nil {
		return err
	}
	d.Ledger.AcceptHoles(holes)
	if err := d.patiently(ctx, d.Ledger.Prepare); err != nil {
		return err
	}
	d.warnOfLoss(err)
	return d.memory.setHoles(d.Ledger.ID(), holes)
}

func (d *Daemon) warnOfLoss(cause error) {
	d.config.Log.Error("open sessions may have lost steps that narrowed or ended them; racctl close --idle 0s ends them all", "cause", cause)
}
