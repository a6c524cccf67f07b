//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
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

var (
	killMonitor    = fault{"kill-monitor", (*chaos).killMonitor}
	pauseMonitor   = fault{"pause-monitor", (*chaos).pauseMonitor}
	drainMonitor   = fault{"drain-monitor", (*chaos).drainMonitor}
	cutConnections = fault{"cut-connections", (*chaos).cutConnections}
	loseVerdicts   = fault{"lose-verdicts", func(c *chaos, ctx context.Context) error { return c.loseAnswers(ctx, &c.load.links) }}
	archive        = fault{"archive", (*chaos).archive}

	// The faults of monitors come last again, so that they are more frequent than the rest.
	clusterFaults = []fault{
		killMonitor, pauseMonitor, drainMonitor, cutConnections, loseVerdicts, archive,
		{"lose-acks", func(c *chaos, ctx context.Context) error { return c.loseAnswers(ctx, &c.monitorLinks) }},
		{"restart-everything", (*chaos).restartEverything},
		{"kill-ledger-leader", func(c *chaos, ctx context.Context) error { return c.killLeader(ctx, "RAC_ACCEPTED") }},
		{"kill-pending-leader", func(c *chaos, ctx context.Context) error { return c.killLeader(ctx, "RAC_PENDING") }},
		{"partition-leader", partition("RAC_ACCEPTED", 0, true, true)},
		{"partition-follower", partition("RAC_ACCEPTED", 1, true, true)},
		{"partition-pending", partition("RAC_PENDING", 0, true, true)},
		{"mute-leader", partition("RAC_ACCEPTED", 0, true, false)},
		{"deafen-leader", partition("RAC_ACCEPTED", 0, false, true)},
		{"freeze-leader", (*chaos).freezeLeader},
		{"wipe-replica", (*chaos).wipeReplica},
		{"damage-replica", (*chaos).damageReplica},
		killMonitor, pauseMonitor, killMonitor,
	}
	embeddedFaults = []fault{killMonitor, archive, pauseMonitor, loseVerdicts, drainMonitor, cutConnections, killMonitor}
)

// schedule has each kind once if there is room, in a random order.
func schedule(r *rand.Rand, kinds []fault, n int, only string) (faults []fault, err error) {
	if only != "" && n > 0 {
		all := kinds
		kinds = nil
		for name := range strings.SplitSeq(only, ",") {
			i := slices.IndexFunc(all, func(f fault) bool { return f.name == name })
			if i < 0 {
				return nil, fmt.Errorf("there is no fault %q; some are only for a cluster, with -embedded 0", name)
			}
			kinds = append(kinds, all[i])
		}
	}
	for i := range n {
		faults = append(faults, kinds[i%len(kinds)])
	}
	r.Shuffle(n, func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	return faults, nil
}

type chaos struct {
	*site
	load                 *load
	rand                 *rand.Rand
	takeovers, failovers []time.Duration
	// checkpoints are those that the harness was given, one after each fault.
	checkpoints      []string
	damages, grouped int
}

// inject runs a fault in the midst of traffic. It returns once the site is whole,
// and every request that the fault could have met has ended.
func (c *chaos) inject(ctx context.Context, f fault) error {
	if err := c.traffic(ctx); err != nil {
		return err
	}
	if c.cluster == nil && c.grouping(ctx) {
		c.grouped++
	}
	c.load.whole.Store(false)
	if err := f.run(c, ctx); err != nil {
		return err
	}
	if err := c.awaitHealth(ctx); err != nil {
		return err
	}
	if err := c.load.settle(ctx); err != nil {
		return err
	}
	note, err := c.probe.Checkpoint(ctx)
	c.checkpoints = append(c.checkpoints, note)
	return err
}

// grouping reports whether one of the latest records was part of a group commit.
func (c *chaos) grouping(ctx context.Context) bool {
	for info := range c.js.ListStreams(ctx).Info() {
		stream, err := c.js.Stream(ctx, info.Config.Name)
		for back := uint64(0); err == nil && strings.HasPrefix(info.Config.Name, "RAC_ACCEPTED") && back < min(info.State.LastSeq, 500); back += 10 {
			// An archive's own batches have shorter ids.
			if msg, err := stream.GetMsg(ctx, info.State.LastSeq-back); err == nil && len(msg.Header.Get("Nats-Batch-Id")) > 16 {
				return true
			}
		}
	}
	return false
}

// traffic waits for some more calls to be answered.
func (c *chaos) traffic(ctx context.Context) error {
	return c.load.await(ctx, int(c.load.calls.Load())+(200+c.rand.IntN(200))*c.load.scale)
}

// meanwhile waits for the rest of the site to go on without something. The embedded
// server has no rest, so there it lets a random time pass.
func (c *chaos) meanwhile(ctx context.Context) error {
	if c.cluster == nil {
		c.pause(ctx, 2500)
		return nil
	}
	return errors.Join(pingAll(ctx, c.probe), c.traffic(ctx))
}

// pause lasts for up to so many milliseconds, which is a fault itself.
func (c *chaos) pause(ctx context.Context, most int) {
	select {
	case <-ctx.Done():
	case <-time.After(time.Duration(most/5+c.rand.IntN(most*4/5)) * time.Millisecond):
	}
}

func (c *chaos) killMonitor(ctx context.Context) error {
	i := c.rand.IntN(len(c.monitors))
	start := time.Now()
	if c.monitors[i].Kill(); c.cluster == nil {
		return c.startMonitor(i)
	}
	if err := pingAll(ctx, c.probe); err != nil {
		return err
	}
	c.takeovers = append(c.takeovers, time.Since(start).Round(time.Millisecond))
	return errors.Join(c.traffic(ctx), c.startMonitor(i))
}

// pauseMonitor wakes a former owner whose sessions have moved on without it.
func (c *chaos) pauseMonitor(ctx context.Context) error {
	p := c.monitors[c.rand.IntN(len(c.monitors))]
	p.Signal(syscall.SIGSTOP)
	defer p.Signal(syscall.SIGCONT)
	return c.meanwhile(ctx)
}

func (c *chaos) drainMonitor(ctx context.Context) error {
	i := c.rand.IntN(len(c.monitors))
	if c.monitors[i].Signal(syscall.SIGTERM); c.monitors[i].Wait() != 0 {
		return errors.New("racmon did not exit with 0")
	}
	return errors.Join(c.meanwhile(ctx), c.startMonitor(i))
}

func (c *chaos) cutConnections(context.Context) error {
	c.load.links.cut()
	c.monitorLinks.cut()
	return nil
}

func (c *chaos) loseAnswers(ctx context.Context, ls *links) error {
	ls.deafen()
	defer ls.cut()
	c.pause(ctx, 1500)
	return nil
}

func (c *chaos) restartEverything(context.Context) error {
	for _, p := range c.processes() {
		p.Signal(os.Kill)
	}
	for _, p := range c.processes() {
		p.Wait()
	}
	return c.startAll()
}

// archive kills racctl archive once it has written its file, and so is about to
// rewrite the streams or is at it, and then runs it again.
func (c *chaos) archive(ctx context.Context) error {
	file := c.dir.Path(fmt.Sprintf("%03d.archive", len(c.archives())))
	p, err := c.racctl("archive", file)
	if err != nil {
		return err
	}
	defer p.Kill()
	if err := retry.Do(ctx, 10*recovery, func() error {
		if _, err := os.Stat(file); err != nil && !p.Exited() {
			return err
		}
		return nil
	}); err != nil {
		return err
	}
	c.pause(ctx, 1500)
	p.Kill()
	if err := c.traffic(ctx); err != nil {
		return err
	}
	// If the first was through, this is refused, since more sessions have ended.
	if p, err = c.racctl("archive", file); err == nil && p.Wait() != 0 && !strings.Contains(p.Output(), "is a finished one") {
		err = errors.New(p.Output())
	}
	return err
}
