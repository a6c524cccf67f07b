package topology

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/test/internal/rig"
)

// Size is the number of servers in a [Cluster].
const Size = 3

// A Cluster is nats-server processes whose routes run over a [Network].
type Cluster struct {
	Servers
	*Network
	Dir datadir.Dir
	// Processes has each server's latest, and Started all that there have been.
	Processes [Size]*rig.Process
	Started   []*rig.Process

	viewing sync.Mutex
	views   [Size]*nats.Conn
}

// NewCluster writes the configuration, and starts nothing.
func NewCluster(dir datadir.Dir) (_ *Cluster, err error) {
	c := &Cluster{Network: newNetwork(), Dir: dir}
	c.dialer = c.identify
	if c.Servers, err = planRoutes(dir, Size, c.route); err != nil {
		return nil, err
	}
	// Servers tell each other where they listen, which must not be a way around the network.
	for i := 0; i < Size && err == nil; i++ {
		err = c.Edit(i, "cluster {\n", fmt.Sprintf("cluster {\n  advertise: %q\n", c.listeners[i].Addr()))
	}
	return c, err
}

var serverID = regexp.MustCompile(`"name":"(\w+)"`)

// identify finds the server whose id a route's first line has. Each logs its own when it starts.
func (c *Cluster) identify(greeting []byte) (server int, ok bool) {
	id := serverID.FindSubmatch(greeting)
	c.mu.Lock()
	defer c.mu.Unlock()
	server = slices.IndexFunc(c.Processes[:], func(p *rig.Process) bool {
		return id != nil && p != nil && strings.Contains(p.Output(), "ID:       "+string(id[1]))
	})
	return server, server >= 0
}

// Edit replaces a text in a server's configuration.
func (c *Cluster) Edit(server int, old, with string) error {
	config, err := os.ReadFile(c.Files[server])
	if err != nil {
		return err
	}
	return os.WriteFile(c.Files[server], []byte(strings.Replace(string(config), old, with, 1)), 0o600)
}

// Start returns once the servers take connections.
func (c *Cluster) Start(servers ...int) error { return c.StartWithin(rig.Patience, servers...) }

// StartWithin is [Cluster.Start] for servers that may well never get there.
func (c *Cluster) StartWithin(patience time.Duration, servers ...int) error {
	program, err := rig.NATSServer()
	for _, i := range servers {
		if err == nil {
			c.mu.Lock()
			c.Processes[i], err = rig.Spawn(exec.Command(program, "-c", c.Files[i]))
			c.mu.Unlock()
		}
		if err == nil {
			c.Started = append(c.Started, c.Processes[i])
			err = c.Processes[i].AwaitWithin(patience, "Server is ready")
		}
	}
	return err
}

// Stop kills the servers.
func (c *Cluster) Stop() {
	for _, p := range c.Started {
		p.Kill()
	}
	for _, conn := range c.views {
		if conn != nil {
			conn.Close()
		}
	}
	c.close()
}

// Isolate cuts a server off from the others: what it sends, what it receives, or both.
func (c *Cluster) Isolate(server int, sending, receiving bool) {
	for other := range Size {
		if sending {
			c.Block(server, other)
		}
		if receiving {
			c.Block(other, server)
		}
	}
}

// Store returns the folder of a server's files.
func (c *Cluster) Store(server int) string { return c.Dir.Path(c.Names[server]) }

// View returns an operator's connection that stays with one server.
func (c *Cluster) View(server int) (_ jetstream.JetStream, err error) {
	c.viewing.Lock()
	defer c.viewing.Unlock()
	if c.views[server] == nil {
		operator := c.Dir.Credential(accounts.Operator, datadir.DefaultNames[accounts.Operator])
		if c.views[server], err = connect.Dial(c.Addresses[server], operator, nats.IgnoreDiscoveredServers()); err != nil {
			return nil, err
		}
	}
	return jetstream.New(c.views[server])
}

// Live returns the name of the present generation of a stream, while none is being rewritten.
func (c *Cluster) Live(ctx context.Context, stream string) (string, error) {
	js, err := c.View(0)
	if err != nil {
		return "", err
	}
	names, first := js.StreamNames(ctx), stream
	for name := range names.Name() {
		if strings.HasPrefix(name, first+"_G") {
			stream = name
		}
	}
	return stream, names.Err()
}

// Leader returns the server that leads a stream, once every server agrees that all
// of its replicas are current, and each has been heard from.
func (c *Cluster) Leader(ctx context.Context, stream string) (leader int, err error) {
	start := time.Now()
	err = retry.Do(ctx, rig.Patience, func() error {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		name, err := c.Live(ctx, stream)
		for server := 0; server < Size && err == nil; server++ {
			leader, err = c.leaderSeenBy(ctx, server, name, start)
		}
		return err
	})
	return leader, err
}

func (c *Cluster) leaderSeenBy(ctx context.Context, server int, name string, since time.Time) (int, error) {
	js, err := c.View(server)
	if err != nil {
		return 0, err
	}
	stream, err := js.Stream(ctx, name)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	info := stream.CachedInfo().Cluster
	leader := slices.Index(c.Names, info.Leader)
	if leader < 0 || len(info.Replicas) != Size-1 && name != "RAC_PENDING" {
		return 0, fmt.Errorf("%s lacks a leader or a replica", name)
	}
	for _, peer := range info.Replicas {
		if !peer.Current || peer.Active > time.Since(since) {
			return 0, &BehindError{name, slices.Index(c.Names, peer.Name)}
		}
	}
	return leader, nil
}

// A BehindError names a replica that is not current.
type BehindError struct {
	Stream string
	Server int
}

func (e *BehindError) Error() string {
	return fmt.Sprintf("server %d is behind in %s", e.Server+1, e.Stream)
}

// Elect makes a server the leader of a stream.
func (c *Cluster) Elect(ctx context.Context, stream string, server int) error {
	return retry.Do(ctx, rig.Patience, func() error {
		leader, err := c.Leader(ctx, stream)
		if err != nil || leader == server {
			return err
		}
		name, err := c.Live(ctx, stream)
		if err == nil {
			_, err = c.views[0].Request("$JS.API.STREAM.LEADER.STEPDOWN."+name, fmt.Appendf(nil, `{"placement": {"preferred": %q}}`, c.Names[server]), 2*time.Second)
		}
		return fmt.Errorf("%s leads %s: %w", c.Names[leader], stream, err)
	})
}

// Blocks returns the files that hold a stream's messages in a store, oldest first.
func Blocks(store, stream string) []string {
	files, _ := filepath.Glob(filepath.Join(store, "jetstream", "*", "streams", stream, "msgs", "*.blk")) // the pattern is sound
	slices.SortFunc(files, func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) })
	return files
}
