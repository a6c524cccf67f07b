package monitor

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/base/failover"
	"github.com/racmon/racmon/internal/base/retry"
)

const (
	leaseTTL   = 1500 * time.Millisecond
	renewEvery = 400 * time.Millisecond
	// roundTimeout bounds one round, so that a leader's election elsewhere
	// does not keep this monitor from renewing.
	roundTimeout = time.Second
)

// An owner keeps the monitor's lease alive, and consumes the partitions that
// fall to it. Each monitor works out the same division from the set of live
// leases, so there is no coordinator. While that set cannot be read, a monitor
// keeps what it has.
type owner struct {
	monitor   *Monitor
	leases    jetstream.Stream // nil when the volatile streams may be gone
	members   []string
	consumers map[int]*consumer
	// reconnects is the connection's count as of the latest round.
	reconnects uint64
	silence    failover.Watch

	owned atomic.Int32
	fault atomic.Pointer[error]
}

type consumer struct {
	jetstream.ConsumeContext
	broken atomic.Bool
}

func (o *owner) start(ctx context.Context) error {
	if err := retry.Do(ctx, time.Minute, func() error {
		err := o.round(ctx)
		if overLimit(err) {
			return backoff.Permanent(fmt.Errorf("the account's limits leave no room for a monitor: %w", err))
		}
		return err
	}); err != nil {
		o.leave(ctx)
		return err
	}
	return nil
}

func (o *owner) reconcile(ctx context.Context) {
	switch err := o.round(ctx); {
	case ctx.Err() != nil:
	case err != nil && o.fault.Swap(&err) == nil:
		o.monitor.Log.Warn("the bus is not ready; retrying", "cause", err)
	case err == nil && o.fault.Swap(nil) != nil:
		o.monitor.Log.Info("the bus is ready again")
	}
}

func (o *owner) round(ctx context.Context) error {
	if n := o.monitor.JetStream.Conn().Stats().Reconnects; n != o.reconnects {
		o.reconnects, o.leases = n, nil
		for _, c := range o.consumers {
			c.broken.Store(true)
		}
		// The server may have come back with an older store.
		check, cancel := context.WithTimeout(ctx, roundTimeout)
		o.monitor.checkLedger(check)
		cancel()
	}
	sent := time.Now()
	err := o.renew(ctx)
	if err == nil {
		o.silence.Heard()
	} else if ctx.Err() == nil && o.silence.Missed(o.monitor.JetStream.Conn(), sent, failover.Patience) {
		o.monitor.Log.Warn("moving to another NATS server, since this one cannot renew the lease")
		return err
	}
	return errors.Join(err, o.divide(ctx))
}

// renew renews the lease and reads who else holds one.
func (o *owner) renew(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	m := o.monitor
	if o.leases == nil {
		if o.leases, err = ensure(ctx, m.JetStream, leaseConfig(m.Ledger.Layout())); err != nil {
			return err
		}
	}
	var info *jetstream.StreamInfo
	if _, err = m.JetStream.Publish(ctx, leasePrefix+m.id, nil, jetstream.WithRetryAttempts(0)); err == nil {
		info, err = o.leases.Info(ctx, jetstream.WithSubjectFilter(leasePrefix+"*"))
	}
	if err != nil {
		o.leases = nil
		return fmt.Errorf("renewing the lease: %w", err)
	}
	o.members = []string{m.id}
	for subject := range info.State.Subjects {
		o.members = append(o.members, strings.TrimPrefix(subject, leasePrefix))
	}
	return nil
}

// ownerOf picks a partition's owner by rendezvous hashing, which moves only
// the partitions of a monitor that joins or leaves.
func ownerOf(partition int, members []string) (owner string) {
	var best [sha256.Size]byte
	for _, member := range members {
		if score := sha256.Sum256(fmt.Appendf(nil, "%s %d", member, partition)); bytes.Compare(score[:], best[:]) > 0 {
			best, owner = score, member
		}
	}
	return owner
}

// divide starts and stops consumers to match the division of partitions.
func (o *owner) divide(ctx context.Context) error {
	m := o.monitor
	var missing []int
	for partition := range m.Ledger.Layout().Partitions {
		mine := ownerOf(partition, o.members) == m.id
		if c := o.consumers[partition]; c != nil && (!mine || c.broken.Load()) {
			c.Drain()
			delete(o.consumers, partition)
			if !mine {
				m.held.leave(partition, m.Ledger.Layout().Partitions)
			}
		}
		if mine && o.consumers[partition] == nil {
			missing = append(missing, partition)
		}
	}
	err := o.consume(ctx, missing)
	if n := int32(len(o.consumers)); o.owned.Swap(n) != n {
		m.Log.Info("partitions changed", "monitor", m.id, "owned", n, "of", m.Ledger.Layout().Partitions)
	}
	return err
}

func (o *owner) consume(ctx context.Context, partitions []int) error {
	if len(partitions) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	m := o.monitor
	pending, err := m.pending(ctx)
	if err != nil {
		return err
	}
	var mu sync.Mutex
	var started sync.WaitGroup
	for _, partition := range partitions {
		started.Go(func() {
			c, failure := m.startConsumer(ctx, pending, partition)
			mu.Lock()
			defer mu.Unlock()
			if failure != nil {
				err = fmt.Errorf("taking partition %d: %w", partition, failure)
			} else {
				o.consumers[partition] = c
			}
		})
	}
	started.Wait()
	return err
}

func (m *Monitor) startConsumer(ctx context.Context, pending jetstream.Stream, partition int) (*consumer, error) {
	config := consumerConfig(partition)
	durable, err := pending.Consumer(ctx, config.Durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		if durable, err = pending.CreateConsumer(ctx, config); hasCode(err, codeTooManyUnacked) {
			config.MaxAckPending = 0 // the account's limit
			durable, err = pending.CreateConsumer(ctx, config)
		}
	}
	if err != nil {
		return nil, err
	}
	c := new(consumer)
	// A pull is short, because a paused monitor goes on receiving until its pull ends.
	c.ConsumeContext, err = durable.Consume(m.take, jetstream.PullMaxMessages(256), jetstream.PullExpiry(time.Second),
		jetstream.ConsumeErrHandler(func(jetstream.ConsumeContext, error) { c.broken.Store(true) }))
	return c, err
}

// leave gives up the lease, so that the others need not wait for it to lapse.
func (o *owner) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	for _, c := range o.consumers {
		c.Drain()
	}
	if o.leases != nil {
		_ = o.leases.Purge(ctx, jetstream.WithPurgeSubject(leasePrefix+o.monitor.id)) // or else it lapses
	}
	for partition, c := range o.consumers {
		select {
		case <-c.Closed():
		case <-ctx.Done():
			c.Stop()
		}
		delete(o.consumers, partition)
	}
	o.owned.Store(0)
}
