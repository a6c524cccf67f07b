//go:build unix

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"os/exec"
	"path/filepath"
	"strconv"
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
	partitions = 16
	// recovery bounds how long a site may take to be whole after a fault.
	recovery = 2 * time.Minute
)

// A site is the processes under test, and the harness's own view of them: three
// servers and three monitors, or one monitor on its embedded server.
type site struct {
	dir     datadir.Dir
	racmon  string
	streams int
	// cluster is nil for the embedded server.
	cluster *topology.Cluster

	url          string
	flags        []string // of a monitor
	monitors     []*rig.Process
	started      []*rig.Process
	monitorLinks links
	closers      []func()

	js       jetstream.JetStream
	probe    *bus.Client
	restarts int
}

func (s *site) start(ctx context.Context, embedded bool) (err error) {
	if embedded {
		err = s.planEmbedded()
	} else {
		err = s.planCluster()
	}
	if err == nil {
		err = s.startAll()
	}
	if err != nil {
		return err
	}
	conn, err := connect.Dial(s.url, s.dir.Credential(accounts.Monitor, datadir.DefaultNames[accounts.Monitor]), nats.IgnoreDiscoveredServers())
	if err != nil {
		return err
	}
	s.closers = append(s.closers, conn.Close)
	if s.js, err = jetstream.New(conn); err != nil {
		return err
	}
	if s.probe, err = s.client(s.url); err != nil {
		return err
	}
	s.closers = append(s.closers, s.probe.Close)
	return s.awaitHealth(ctx)
}

func (s *site) planEmbedded() error {
	addresses, err := topology.FreeAddresses(1)
	if err == nil {
		s.url, s.flags, s.monitors = addresses[0], []string{"--listen", addresses[0]}, make([]*rig.Process, 1)
	}
	return err
}

func (s *site) planCluster() (err error) {
	if s.cluster, err = topology.NewCluster(s.dir); err != nil {
		return err
	}
	s.closers = append(s.closers, s.cluster.Stop)
	proxies := ""
	for i, address := range s.cluster.Addresses {
		proxy, stop, err := s.monitorLinks.proxy(address)
		if err != nil {
			return err
		}
		s.closers, proxies = append(s.closers, stop), proxies+","+proxy
		// Monitors must not learn a way around their proxies.
		if err := s.cluster.Edit(i, "listen:", fmt.Sprintf("client_advertise: %q\nlisten:", proxy)); err != nil {
			return err
		}
	}
	s.url, s.flags, s.monitors = s.cluster.URL(), []string{"--server", proxies[1:]}, make([]*rig.Process, topology.Size)
	return nil
}

// client has the product's own timeout.
func (s *site) client(url string, options ...nats.Option) (*bus.Client, error) {
	config := topology.Config(s.dir, url)
	config.Options = append([]nats.Option{nats.IgnoreDiscoveredServers()}, options...)
	return bus.Connect(config)
}

// racctl starts a command on the site.
func (s *site) racctl(args ...string) (*rig.Process, error) {
	cmd, err := rig.Command(string(s.dir), "racctl", append(args, "--server", s.url)...)
	if err != nil {
		return nil, err
	}
	return rig.Spawn(cmd)
}

// launchMonitor does not wait, so that several can start at once.
func (s *site) launchMonitor(i int) (err error) {
	args := append([]string{"--data", string(s.dir), "--streams", strconv.Itoa(s.streams), "--checkpoint-every", "5s"}, s.flags...)
	if s.monitors[i], err = rig.Spawn(exec.Command(s.racmon, args...)); err == nil {
		s.started = append(s.started, s.monitors[i])
	}
	return err
}

func (s *site) startMonitor(i int) error {
	if err := s.launchMonitor(i); err != nil {
		return err
	}
	return s.monitors[i].Await(rig.Ready)
}

func (s *site) startAll() (err error) {
	if s.cluster != nil {
		err = s.cluster.Start(0, 1, 2)
	}
	for _, step := range []func(int) error{s.launchMonitor, func(i int) error { return s.monitors[i].Await(rig.Ready) }} {
		for i := 0; i < len(s.monitors) && err == nil; i++ {
			err = step(i)
		}
	}
	return err
}

// processes returns those that should be running.
func (s *site) processes() []*rig.Process {
	if s.cluster == nil {
		return s.monitors
	}
	return append(s.cluster.Processes[:topology.Size:topology.Size], s.monitors...)
}

func (s *site) stop() {
	for _, p := range s.started {
		p.Kill()
	}
	for _, closer := range s.closers {
		closer()
	}
	logs := map[string][]*rig.Process{"racmon": s.started}
	if s.cluster != nil {
		logs["nats"] = s.cluster.Started
	}
	for name, processes := range logs {
		for i, p := range processes {
			_ = s.dir.Write(fmt.Sprintf("logs/%s.%03d.log", name, i), p.Output()) // only for a person's eyes
		}
	}
}

func (s *site) archives() []string {
	files, _ := filepath.Glob(s.dir.Path("*.archive")) // the pattern is sound
	return files
}

// pingAll returns once a monitor has answered a client on every partition.
func pingAll(ctx context.Context, client *bus.Client) error {
	var pings errgroup.Group
	asked := map[int]bool{}
	for n := 0; len(asked) < partitions; n++ {
		session := "probe" + strconv.Itoa(n)
		if partition := (streams.Layout{Partitions: partitions, Streams: partitions}).Stream(session); !asked[partition] {
			asked[partition] = true
			pings.Go(func() error {
				return retry.Do(ctx, recovery, func() error {
					// There is no such session, which only a monitor that can read the ledger will say.
					if _, err := client.Session(session).Policy(ctx); !errors.Is(err, bus.ErrRefused) {
						return fmt.Errorf("partition %d: %w", partition, err)
					}
					return nil
				})
			})
		}
	}
	return pings.Wait()
}

func (s *site) awaitReplicas(ctx context.Context) error {
	var replicas errgroup.Group
	for _, name := range []string{"RAC_ACCEPTED", "RAC_REJECTED", "RAC_CHECKPOINTS", "RAC_CACHE", "RAC_PENDING", "RAC_LEASES"} {
		replicas.Go(func() (err error) {
			if s.cluster != nil {
				_, err = s.cluster.Leader(ctx, name)
			}
			return err
		})
	}
	return replicas.Wait()
}

func (s *site) awaitHealth(ctx context.Context) error {
	for _, p := range s.processes() {
		if p.Exited() {
			return errors.New("a process has ended by itself")
		}
	}
	err := s.awaitReplicas(ctx)
	// After its routes were dropped, nats-server can fail to catch a follower up for good.
	if behind, ok := errors.AsType[*topology.BehindError](err); ok && behind.Server >= 0 {
		log.Printf("%v, so it is restarted", behind)
		s.restarts++
		s.cluster.Processes[behind.Server].Kill()
		err = cmp.Or(s.cluster.Start(behind.Server), s.awaitReplicas(ctx))
	}
	if err != nil {
		return err
	}
	return pingAll(ctx, s.probe)
}
