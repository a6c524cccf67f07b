package embeddednats

import (
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

// A Cluster is three NATS servers, with the configuration that racctl
// server-config prints, and monitors that share them. It stops when the test ends.
type Cluster struct {
	t        testing.TB
	dir      datadir.Dir
	url      string
	monitors []*daemon.Daemon
}

// StartCluster returns once the given number of monitors answer.
func StartCluster(t testing.TB, monitors int) *Cluster {
	t.Helper()
	c := &Cluster{t: t, dir: datadir.Dir(t.TempDir())}
	plan, err := topology.Plan(c.dir, 3)
	must(t, err)
	c.url = plan.URL()
	for _, file := range plan.Files {
		topology.Serve(t, file)
	}
	for range monitors {
		d, err := daemon.Start(t.Context(), daemon.Config{Dir: c.dir, Server: c.url, Log: rig.Logger(t)})
		must(t, err)
		t.Cleanup(d.Stop)
		c.monitors = append(c.monitors, d)
	}
	return c
}

// StopMonitor drains the monitor with this index, as SIGTERM would.
func (c *Cluster) StopMonitor(i int) { c.monitors[i].Stop() }

// Dir returns the directory that has the credentials, for racctl's --data.
func (c *Cluster) Dir() string { return string(c.dir) }

// Config returns a configuration with the default controller and issuer.
func (c *Cluster) Config() bus.Config { return topology.Config(c.dir, c.url) }

// Client returns a client for [Cluster.Config], which is closed when the test ends.
func (c *Cluster) Client() *bus.Client {
	c.t.Helper()
	return rig.Connect(c.t, c.Config())
}
