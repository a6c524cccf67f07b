//go:build unix

package e2e

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

type cluster struct {
	*topology.Cluster
	t      *testing.T
	data   string
	client *bus.Client
}

func startCluster(t *testing.T) cluster {
	data := t.TempDir()
	c, err := topology.NewCluster(datadir.Dir(data))
	must(t, err)
	t.Cleanup(func() {
		if c.Stop(); t.Failed() {
			for _, p := range c.Started {
				t.Logf("a server's log:\n%s", p.Output())
			}
		}
	})
	must(t, c.Start(0, 1, 2))
	return cluster{c, t, data, rig.Connect(t, topology.Config(c.Dir, c.URL()))}
}

func (c cluster) racctl(args ...string) []string { return racctl(append(args, "--server", c.URL())...) }

func (c cluster) leader() int {
	c.t.Helper()
	leader, err := c.Leader(c.t.Context(), "RAC_ACCEPTED")
	must(c.t, err)
	return leader
}

// restart changes a server's files while it is down.
func (c cluster) restart(server int, change func(store string)) {
	c.t.Helper()
	c.Processes[server].Signal(syscall.SIGINT)
	c.Processes[server].Wait()
	change(c.Store(server))
	must(c.t, c.Start(server))
}

func TestReadsGetPastAReplicaThatIsDamagedOrFrozen(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	rig.Monitor(t, c.data, "--server", c.URL(), "--idle", "1ms") // so that it reads each session again and again
	sound := work(t, openFor(t, c.client, "sound", "alice"), 3)
	work(t, openFor(t, c.client, "revoked", "alice"), 1)
	must(t, c.client.Revoke(t.Context(), "revoked", "its laptop was lost"))
	work(t, openFor(t, c.client, "last", "alice"), 1)
	want := exits(t, c.data, 0, c.racctl("export"))
	whole := func(times int) {
		t.Helper()
		for range times {
			if got := exits(t, c.data, 0, c.racctl("export")); got != want {
				t.Fatalf("the export is\n%s", got)
			}
			exits(t, c.data, 0, c.racctl("log", "sound"), "/work/of-sound/1", "/etc/of-sound")
		}
		exits(t, c.data, 0, c.racctl("verify"), "3 sessions, 14 records")
		for range 3 * times {
			blocked(t, sound, read("/etc/a"), checker.ResourceOK)
			if why := blocked(t, c.client.Session("revoked"), read("/work/a"), checker.SessionOK).Error(); !strings.Contains(why, "its laptop") {
				t.Fatal(why)
			}
		}
	}

	damaged := (c.leader() + 1) % 3
	c.restart(damaged, func(store string) {
		flip(t, store, "RAC_ACCEPTED", "its laptop", 0)
		flip(t, store, "RAC_ACCEPTED", "/work/of-sound/1", 0)
		flip(t, store, "RAC_REJECTED", "/etc/of-sound", 0)
	})
	c.leader()
	whole(5)
	must(t, c.Elect(t.Context(), "RAC_ACCEPTED", damaged))
	whole(2)

	must(t, c.Elect(t.Context(), "RAC_ACCEPTED", (damaged+1)%3))
	c.restart(damaged, func(store string) { must(t, os.RemoveAll(store)) })
	follow(t, "Replacing a server", c.data, t.TempDir(), c.URL()).next()
	if files, _ := onDisk(t, c.Store(damaged), "its laptop"); files == nil {
		t.Error("the new server lacks the ledger")
	}

	frozen := c.Processes[c.leader()]
	frozen.Signal(syscall.SIGSTOP)
	defer frozen.Signal(syscall.SIGCONT)
	whole(1)
}

func TestClientsAndMonitorsLeaveAServerThatIsCutOff(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	monitor := rig.Monitor(t, c.data, "--server", c.Addresses[0])
	config := topology.Config(c.Dir, c.URL())
	config.Options = []nats.Option{nats.DontRandomize()}
	client := rig.Connect(t, config)
	session := openFor(t, client, "s", "alice")
	allowed(t, session, read("/work/hr/pay"))

	c.Isolate(0, true, true)
	start := time.Now()
	allowed(t, session, read("/work/a")) // within the client's own timeout; make faults holds it to 15 s
	t.Log("answered after", time.Since(start))
	blocked(t, session, write, checker.ActionOK)
	must(t, client.Revoke(t.Context(), "s", ""))
	has(t, monitor.Output(), "partitions changed")
}

func TestThePendingStreamComesBackWithoutItsServer(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	rig.Monitor(t, c.data, "--server", c.URL())
	session := openFor(t, c.client, "s", "alice")
	allowed(t, session, read("/work/hr/pay"))
	host := func(asked int) int {
		t.Helper()
		js, err := c.View(asked)
		must(t, err)
		pending, err := js.Stream(t.Context(), "RAC_PENDING")
		if must(t, err); pending.CachedInfo().Config.Replicas != 1 {
			t.Fatalf("it has %d replicas", pending.CachedInfo().Config.Replicas)
		}
		return slices.Index(c.Names, pending.CachedInfo().Cluster.Leader)
	}
	lost := host(0)
	c.Processes[lost].Kill()
	rig.Eventually(t, func() error {
		_, err := session.Check(t.Context(), read("/work/a"))
		return err
	})
	blocked(t, session, write, checker.ActionOK)
	if now := host((lost + 1) % topology.Size); now == lost {
		t.Errorf("it is still on server %d", lost+1)
	}
}

func TestRemovalsAndRestoresOnACluster(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	for range 2 {
		rig.Monitor(t, c.data, "--server", c.URL())
	}
	for _, id := range []string{"olga", "erin"} {
		must(t, work(t, openFor(t, c.client, id, id+".example"), 3).Close(t.Context()))
	}
	note := rig.File(t, "note", exits(t, c.data, 0, c.racctl("checkpoint")))
	finish := busy(t, c.client, c.data, "--server", c.URL())
	exits(t, c.data, 0, c.racctl("erase", "--subject", "erin.example"), "erased 1 session")
	exits(t, c.data, 0, c.racctl("archive", t.TempDir()+"/archive"), "archived 1 session")
	finish()
	exits(t, c.data, 0, c.racctl("verify", "--checkpoint", note), "erased by admin", "archived by admin")
	staysRemoved(t, c.client, "erin")
	leavesTheDisk(t, c.data, "erin.example")

	js, err := c.View(0)
	must(t, err)
	name, err := c.Live(t.Context(), "RAC_ACCEPTED")
	must(t, err)
	stream, err := js.Stream(t.Context(), name)
	must(t, err)
	config := stream.CachedInfo().Config
	config.Replicas = 1
	_, err = js.UpdateStream(t.Context(), config)
	must(t, err)
	exits(t, c.data, 1, racmon("--server", c.URL()), "fewer replicas than the ledger's 3")
	exits(t, c.data, 0, c.racctl("store", "--repair", "--timeout", "2m"), "3 replicas")
	exits(t, c.data, 0, c.racctl("status", "--wait", "1m"))

	other := startCluster(t)
	exits(t, other.data, 0, racmon("restore", "--server", other.URL(), rig.File(t, "backup", exits(t, c.data, 0, c.racctl("export", "--rejected")))), "revoked=4")
	exits(t, other.data, 0, other.racctl("verify", "--checkpoint", note, "--key", saved(t, c.data, "checkpoint", "--public-key")), "erased by admin")
}
