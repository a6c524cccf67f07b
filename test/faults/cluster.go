//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

const (
	size       = 3
	partitions = 16
	// recovery bounds how long the cluster may take to be whole after a fault.
	recovery = 2 * time.Minute
)

// A cluster is the processes under test, and the harness's own view of them.
type cluster struct {
	dir      datadir.Dir
	programs programs
	streams  int

	plan              topology.Servers
	servers, monitors [size]*rig.Process
	monitorURL        string
	monitorLinks      links
	closers           []func()
	logs              map[string]*rig.Process

	js    jetstream.JetStream
	probe *bus.Client
}

func (c *cluster) start(ctx context.Context) (err error) {
	if c.plan, err = topology.Plan(c.dir, size); err != nil {
		return err
	}
	c.logs = map[string]*rig.Process{}
	var proxies []string
	for i, address := range c.plan.Addresses {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		c.closers = append(c.closers, func() { _ = listener.Close() })
		go c.monitorLinks.proxy(listener, address)
		proxies = append(proxies, listener.Addr().String())
		// Monitors must not learn a way around their proxies.
		config, err := os.ReadFile(c.plan.Files[i])
		if err != nil {
			return err
		}
		if err := os.WriteFile(c.plan.Files[i], fmt.Appendf(config, "client_advertise: %q\n", listener.Addr()), 0o600); err != nil {
			return err
		}
	}
	c.monitorURL = strings.Join(proxies, ",")
	if err := c.startAll(); err != nil {
		return err
	}
	conn, err := connect.Dial(c.plan.URL(), c.dir.Credential(accounts.Monitor, datadir.DefaultNames[accounts.Monitor]), nats.IgnoreDiscoveredServers())
	if err != nil {
		return err
	}
	c.closers = append(c.closers, conn.Close)
	if c.js, err = jetstream.New(conn); err != nil {
		return err
	}
	if c.probe, err = c.client(); err != nil {
		return err
	}
	c.closers = append(c.closers, c.probe.Close)
	return c.awaitHealth(ctx)
}

func (c *cluster) client(options ...nats.Option) (*bus.Client, error) {
	config := topology.Config(c.dir, c.plan.URL())
	config.Timeout, config.Options = recovery, append([]nats.Option{nats.IgnoreDiscoveredServers()}, options...)
	return bus.Connect(config)
}

func (c *cluster) spawn(name, ready string, program string, args ...string) (*rig.Process, error) {
	p, err := rig.Spawn(exec.Command(program, args...))
	if err != nil {
		return nil, err
	}
	c.logs[fmt.Sprintf("%s.%03d.log", name, len(c.logs))] = p
	if ready == "" {
		return p, nil
	}
	return p, p.Await(ready)
}

func (c *cluster) startServer(i int) (err error) {
	c.servers[i], err = c.spawn(c.plan.Names[i], "Server is ready", c.programs.natsServer, "-c", c.plan.Files[i])
	return err
}

// launchMonitor does not wait, so that several can start at once.
func (c *cluster) launchMonitor(i int) (err error) {
	c.monitors[i], err = c.spawn("racmon-"+strconv.Itoa(i+1), "", c.programs.racmon,
		"--data", string(c.dir), "--server", c.monitorURL, "--streams", strconv.Itoa(c.streams), "--checkpoint-every", "5s")
	return err
}

func (c *cluster) startMonitor(i int) error {
	if err := c.launchMonitor(i); err != nil {
		return err
	}
	return c.monitors[i].Await(rig.Ready)
}

func (c *cluster) startAll() error {
	for _, start := range []func(int) error{c.startServer, c.launchMonitor, func(i int) error { return c.monitors[i].Await(rig.Ready) }} {
		for i := range size {
			if err := start(i); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *cluster) killAll() {
	for _, p := range c.logs {
		p.Signal(os.Kill)
	}
	for _, p := range c.logs {
		p.Wait()
	}
}

func (c *cluster) stop() {
	c.killAll()
	for _, closer := range c.closers {
		closer()
	}
	for name, p := range c.logs {
		_ = c.dir.Write("logs/"+name, p.Output()) // only for a person's eyes
	}
}

// leader returns the index of the server that leads a stream, or an error
// unless all of the stream's replicas are current.
func (c *cluster) leader(ctx context.Context, name string) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	stream, err := c.js.Stream(ctx, name)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	info := stream.CachedInfo().Cluster
	i := slices.Index(c.plan.Names, info.Leader)
	if i < 0 || len(info.Replicas) != size-1 || slices.ContainsFunc(info.Replicas, func(p *jetstream.PeerInfo) bool { return !p.Current }) {
		return 0, fmt.Errorf("%s lacks a leader or a current replica", name)
	}
	return i, nil
}

// pingAll returns once a monitor has answered on every partition.
func (c *cluster) pingAll(ctx context.Context) error {
	var pings errgroup.Group
	asked := map[int]bool{}
	for n := 0; len(asked) < partitions; n++ {
		session := "probe" + strconv.Itoa(n)
		if partition := (streams.Layout{Partitions: partitions, Streams: partitions}).Stream(session); !asked[partition] {
			asked[partition] = true
			pings.Go(func() error {
				// There is no such session, which only a monitor that can read the ledger will say.
				if _, err := c.probe.Session(session).Policy(ctx); !errors.Is(err, bus.ErrRefused) {
					return fmt.Errorf("partition %d: %w", partition, err)
				}
				return nil
			})
		}
	}
	return pings.Wait()
}

func (c *cluster) awaitHealth(ctx context.Context) error {
	for i := range size {
		if c.servers[i].Exited() || c.monitors[i].Exited() {
			return errors.New("a process has ended by itself")
		}
	}
	for _, name := range []string{"RAC_ACCEPTED", "RAC_REJECTED", "RAC_PENDING", "RAC_LEASES"} {
		if err := retry.Do(ctx, recovery, func() error { _, err := c.leader(ctx, name); return err }); err != nil {
			return err
		}
	}
	return c.pingAll(ctx)
}
