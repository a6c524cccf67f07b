//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/racmon/racmon/internal/base/retry"
)

// A fault breaks something, and then puts it back.
type fault struct {
	name string
	run  func(*chaos, context.Context) error
}

var faults = []fault{
	{"kill-monitor", (*chaos).killMonitor},
	{"pause-monitor", (*chaos).pauseMonitor},
	{"kill-ledger-leader", func(c *chaos, ctx context.Context) error { return c.killLeader(ctx, "RAC_ACCEPTED") }},
	{"cut-connections", (*chaos).cutConnections},
	{"lose-verdicts", func(c *chaos, ctx context.Context) error { return c.loseAnswers(ctx, &c.load.links) }},
	{"restart-everything", (*chaos).restartEverything},
	{"lose-acks", func(c *chaos, ctx context.Context) error { return c.loseAnswers(ctx, &c.monitorLinks) }},
	{"drain-monitor", (*chaos).drainMonitor},
	{"kill-pending-leader", func(c *chaos, ctx context.Context) error { return c.killLeader(ctx, "RAC_PENDING") }},
}

// scheduleFaults has each kind once if there is room, with the faults of
// monitors more often than the rest, in a random order.
func scheduleFaults(r *rand.Rand, n int, only string) (schedule []fault, err error) {
	kinds := slices.Concat(faults, faults[:2], faults[:1])
	if only != "" {
		kinds = nil
		for name := range strings.SplitSeq(only, ",") {
			i := slices.IndexFunc(faults, func(f fault) bool { return f.name == name })
			if i < 0 {
				return nil, fmt.Errorf("there is no fault %q", name)
			}
			kinds = append(kinds, faults[i])
		}
	}
	for i := range n {
		schedule = append(schedule, kinds[i%len(kinds)])
	}
	r.Shuffle(n, func(i, j int) { schedule[i], schedule[j] = schedule[j], schedule[i] })
	return schedule, nil
}

type chaos struct {
	*cluster
	load      *load
	rand      *rand.Rand
	takeovers []time.Duration
}

// inject runs a fault in the midst of traffic, and returns once the cluster is whole.
func (c *chaos) inject(ctx context.Context, f fault) error {
	if err := c.traffic(ctx); err != nil {
		return err
	}
	if err := f.run(c, ctx); err != nil {
		return err
	}
	return c.awaitHealth(ctx)
}

// traffic waits for some more calls to be answered.
func (c *chaos) traffic(ctx context.Context) error {
	return c.load.await(ctx, int(c.load.calls.Load())+200+c.rand.IntN(200))
}

func (c *chaos) killMonitor(ctx context.Context) error {
	i := c.rand.IntN(size)
	start := time.Now()
	c.monitors[i].Kill()
	if err := c.pingAll(ctx); err != nil {
		return err
	}
	c.takeovers = append(c.takeovers, time.Since(start).Round(time.Millisecond))
	return errors.Join(c.traffic(ctx), c.startMonitor(i))
}

// pauseMonitor wakes a former owner whose sessions have moved on without it.
func (c *chaos) pauseMonitor(ctx context.Context) error {
	p := c.monitors[c.rand.IntN(size)]
	p.Signal(syscall.SIGSTOP)
	defer p.Signal(syscall.SIGCONT)
	return errors.Join(c.pingAll(ctx), c.traffic(ctx))
}

func (c *chaos) drainMonitor(ctx context.Context) error {
	i := c.rand.IntN(size)
	if c.monitors[i].Signal(syscall.SIGTERM); c.monitors[i].Wait() != 0 {
		return errors.New("racmon did not exit with 0")
	}
	return errors.Join(c.traffic(ctx), c.startMonitor(i))
}

func (c *chaos) killLeader(ctx context.Context, stream string) error {
	var i int
	if err := retry.Do(ctx, recovery, func() (err error) { i, err = c.leader(ctx, stream); return err }); err != nil {
		return err
	}
	c.servers[i].Kill()
	return errors.Join(c.pingAll(ctx), c.traffic(ctx), c.startServer(i)) // two servers must do
}

func (c *chaos) cutConnections(context.Context) error {
	c.load.links.cut()
	c.monitorLinks.cut()
	return nil
}

// loseAnswers lasts for a random time, which is the fault itself.
func (c *chaos) loseAnswers(ctx context.Context, ls *links) error {
	ls.deafen()
	defer ls.cut()
	ctx, cancel := context.WithTimeout(ctx, time.Duration(300+c.rand.IntN(1200))*time.Millisecond)
	defer cancel()
	<-ctx.Done()
	return nil
}

func (c *chaos) restartEverything(context.Context) error {
	c.killAll()
	return c.startAll()
}
