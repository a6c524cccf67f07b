//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/internal/topology"
)

// The faults in this file are those of a cluster's servers.

// server returns the one that leads the ledger, or the one so many after it.
func (c *chaos) server(ctx context.Context, after int) (int, error) {
	leader, err := c.cluster.Leader(ctx, "RAC_ACCEPTED")
	return (leader + after) % topology.Size, err
}

func (c *chaos) killLeader(ctx context.Context, stream string) error {
	i, err := c.cluster.Leader(ctx, stream)
	if err != nil {
		return err
	}
	c.cluster.Processes[i].Kill()
	return errors.Join(c.meanwhile(ctx), c.cluster.Start(i)) // two servers must do
}

// partition cuts a stream's leader, or the server so many after it, off from the
// others. A client that is connected to it must get answers on every partition,
// so that client and its monitors must move.
func partition(stream string, after int, sending, receiving bool) func(*chaos, context.Context) error {
	return func(c *chaos, ctx context.Context) error {
		leader, err := c.cluster.Leader(ctx, stream)
		if err != nil {
			return err
		}
		return c.isolate(ctx, (leader+after)%topology.Size, sending, receiving)
	}
}

func (c *chaos) isolate(ctx context.Context, i int, sending, receiving bool) error {
	addresses := slices.Concat(c.cluster.Addresses[i:], c.cluster.Addresses[:i])
	stranded, err := c.client(strings.Join(addresses, ","), nats.DontRandomize())
	if err != nil {
		return err
	}
	defer stranded.Close()
	start := time.Now()
	c.cluster.Isolate(i, sending, receiving)
	defer c.cluster.Heal()
	if err := pingAll(ctx, stranded); err != nil {
		return err
	}
	if !sending { // the others go on hearing the old leader, until it gives up by itself
		log.Printf("answered again after %.1f s", time.Since(start).Seconds())
	} else {
		c.failovers = append(c.failovers, time.Since(start).Round(time.Millisecond))
	}
	return c.traffic(ctx)
}

// freezeLeader wakes a leader that has been replaced, and does not know it.
func (c *chaos) freezeLeader(ctx context.Context) error {
	i, err := c.server(ctx, 0)
	if err != nil {
		return err
	}
	c.cluster.Processes[i].Signal(syscall.SIGSTOP)
	defer c.cluster.Processes[i].Signal(syscall.SIGCONT)
	return errors.Join(c.meanwhile(ctx), c.readWhole(ctx))
}

func (c *chaos) wipeReplica(ctx context.Context) error {
	i, err := c.server(ctx, c.rand.IntN(2))
	if err != nil {
		return err
	}
	return c.wipe(i)
}

func (c *chaos) wipe(server int) error {
	c.cluster.Processes[server].Kill()
	return errors.Join(os.RemoveAll(c.cluster.Store(server)), c.cluster.Start(server))
}

// damageReplica flips bits in a server's copy of the ledger while it is down. After
// a clean stop it steps over those records, and after a crash it cuts its files
// there. It is then made the leader, and at last replaced.
func (c *chaos) damageReplica(ctx context.Context) error {
	i, err := c.server(ctx, 1)
	name, nameErr := c.cluster.Live(ctx, "RAC_ACCEPTED")
	if err := errors.Join(err, nameErr); err != nil {
		return err
	}
	signal := []os.Signal{syscall.SIGINT, syscall.SIGKILL}[c.damages%2]
	c.damages++
	c.cluster.Processes[i].Signal(signal)
	c.cluster.Processes[i].Wait()
	blocks := topology.Blocks(c.cluster.Store(i), name)
	for _, file := range blocks[max(len(blocks)-2, 0):] {
		if err := c.flipBits(file); err != nil {
			return err
		}
	}
	if c.cluster.StartWithin(5*time.Second, i) != nil { // as when the bit was a high one of a sequence
		log.Print("the damaged server did not start")
		return c.wipe(i)
	}
	if err := errors.Join(c.traffic(ctx), c.readWhole(ctx)); err != nil {
		return err
	}
	elect, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	log.Printf("damaged after %v; made the leader: %v", signal, c.cluster.Elect(elect, "RAC_ACCEPTED", i) == nil)
	return errors.Join(c.meanwhile(ctx), c.readWhole(ctx), c.wipe(i))
}

// flipBits damages three places among the latest records of a file, which are
// those of sessions that are in use.
func (c *chaos) flipBits(file string) error {
	block, err := os.ReadFile(file)
	if err != nil || len(block) == 0 {
		return err
	}
	for range 3 {
		block[len(block)-1-c.rand.IntN(min(len(block), 200_000))] ^= 1 << c.rand.IntN(8)
	}
	return os.WriteFile(file, block, 0o600)
}

// readWhole requires that the ledger's latest records can all be read while a fault lasts.
func (c *chaos) readWhole(ctx context.Context) error {
	ledger, err := streams.Open(ctx, c.js)
	if err != nil {
		return err
	}
	lengths, err := ledger.Lengths(ctx)
	for stream, length := range lengths {
		read := length - min(length, 30_000)
		for item, err := range audit.Accepted(ctx, ledger, stream, read) {
			if read++; err != nil || item.Damage != nil || item.Sequence != read {
				return fmt.Errorf("reading record %d of stream %d: %w", read, stream, errors.Join(err, item.Damage))
			}
		}
		if read < length {
			return fmt.Errorf("stream %d was read only up to record %d of %d", stream, read, length)
		}
	}
	return err
}
