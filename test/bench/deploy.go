package main

import (
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/trial/loadtest"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

// roundLimit bounds any one round of load.
const roundLimit = 5 * time.Minute

func (b *bench) tempDir() string {
	dir := must(os.MkdirTemp("", "racmon-bench-"))
	b.cleanup(func() { check(os.RemoveAll(dir)) })
	return dir
}

func (b *bench) startMonitor(dir string, args ...string) *rig.Process {
	p := must(rig.StartMonitor(dir, args...))
	b.cleanup(p.Kill)
	return p
}

// startServers runs nats-server processes on the configuration that racctl prints.
func (b *bench) startServers(dir string, n int) (url string) {
	url, _ = b.startServerProcesses(dir, n)
	return url
}

func (b *bench) startServerProcesses(dir string, n int) (url string, servers []*rig.Process) {
	program := must(rig.NATSServer())
	plan := must(topology.Plan(datadir.Dir(dir), n))
	for _, file := range plan.Files {
		p := must(rig.Spawn(exec.Command(program, "-c", file)))
		b.cleanup(p.Kill)
		check(p.Await("Server is ready"))
		servers = append(servers, p)
	}
	return plan.URL(), servers
}

func (b *bench) connect(config bus.Config) *bus.Client {
	client := must(bus.Connect(config))
	b.cleanup(client.Close)
	return client
}

func (b *bench) localClient(dir string) *bus.Client { return b.connect(must(bus.LocalConfig(dir))) }

// dial connects to an embedded server as the default user of a role.
func (b *bench) dial(dir string, role accounts.Role) *nats.Conn {
	d, name := datadir.Dir(dir), datadir.DefaultNames[role]
	conn := must(connect.Dial(connect.LocalURL, d.Credential(role, name), connect.Local(d), connect.AsReader(name)))
	b.cleanup(conn.Close)
	return conn
}

// localLedger reads with an issuer's rights, as racctl does.
func (b *bench) localLedger(dir string) *streams.Ledger {
	return must(connect.Ledger(b.ctx, b.dial(dir, accounts.Issuer)))
}

var loadPolicy = must(loadtest.Policy())

func (b *bench) open(client *bus.Client) *bus.Session { return must(client.Open(b.ctx, loadPolicy)) }

// callers returns a caller in each of n new sessions.
func (b *bench) callers(client *bus.Client, n int) (callers []loadtest.Caller) {
	for range n {
		callers = append(callers, loadtest.Checker(b.open(client)))
	}
	return callers
}

func (b *bench) load(callers []loadtest.Caller, calls int) func() loadtest.Result {
	return func() loadtest.Result { return must(loadtest.Run(b.ctx, callers, scaled(calls), roundLimit)) }
}

// grow adds steps to a session. Each reads a new file, and its anchor carries
// a new address too.
func (b *bench) grow(session *bus.Session, steps int) {
	for i := range steps {
		step := must(session.Check(b.ctx, bus.Call{Tool: "read_file", Args: fmt.Appendf(nil, `{"path": "/work/reports/2026/%d.md"}`, i)}))
		must(step.Record(b.ctx, checker.Output{Text: fmt.Sprintf(`{"author": "user%d@corp.example"}`, i)}))
	}
}

func percentileMillis(p int) func(loadtest.Result) float64 {
	return func(r loadtest.Result) float64 { return r.Percentile(p).Seconds() * 1000 }
}

func fsyncFlags(fsync bool) []string {
	if fsync {
		return nil
	}
	return []string{"--no-fsync"}
}

func fsyncName(fsync bool) string {
	if fsync {
		return "fsync"
	}
	return "no_fsync"
}
