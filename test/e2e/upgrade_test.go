//go:build unix

package e2e

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

const upgrading = "Upgrading from the last release"

// The first release's store, on a server with the configuration that it printed.
func TestALedgerOfTheFirstReleaseIsUpgraded(t *testing.T) {
	t.Parallel()
	const sample = "testdata/v1/"
	data := t.TempDir()
	must(t, os.CopyFS(data+"/nats-1", os.DirFS(sample+"data/store")))
	plan, err := topology.Plan(datadir.Dir(data), 1)
	must(t, err)
	users, err := datadir.Dir(data).Users()
	must(t, err)
	blanks := []string{"127.0.0.1:4222", plan.Addresses[0], "STORE", data + "/nats-1"}
	for _, user := range users {
		blanks = append(blanks, "KEY_OF_"+string(user.Role), user.PublicKey)
	}
	s := topology.Serve(t, rig.File(t, "old.conf", strings.NewReplacer(blanks...).Replace(contents(t, sample+"nats.conf"))))
	via := func(args ...string) []string { return racctl(append(args, "--server", plan.URL())...) }
	rig.Monitor(t, data, "--server", plan.URL())
	client := rig.Connect(t, topology.Config(datadir.Dir(data), plan.URL()))
	narrowed := client.Session("narrowed")
	allowed(t, narrowed, read("/work/a"))
	exits(t, data, 0, via("verify"), "138 records")
	exits(t, data, 2, via("store"), "print racctl server-config again")

	shutDown(s)
	topology.Serve(t, plan.Files[0])
	has(t, follow(t, upgrading, data, t.TempDir(), plan.URL()).next(), "of 1 GiB", "holds, for 138")

	// Its checkpoint outlives the records that it covers. The sample lacks its signing key.
	keys := rig.File(t, "keys", contents(t, sample+"racmon.pub", saved(t, data, "checkpoint", "--public-key")))
	old := []string{"verify", "--checkpoint", sample + "checkpoint", "--key", keys}
	exits(t, data, 0, via("archive", t.TempDir()+"/archive"), "archived 3 sessions")
	exits(t, data, 0, via(old...), "holds, for 137", "archived by admin")
	blocked(t, narrowed, write, checker.ActionOK)
	export := rig.File(t, "export", exits(t, data, 0, via("export")))
	exits(t, data, 0, via("close", "--idle", "0s"))
	exits(t, data, 0, via("erase", "--subject", "alice"), "erased 22 sessions")
	exits(t, data, 0, via(old...), "0 sessions", "holds, for 137")
	exits(t, data, 1, via("verify", "--checkpoint", sample+"checkpoint", "--key", sample+"racmon.pub"), "does not bear this key's signature")
	exits(t, data, 2, via("verify", "--since", sample+"checkpoint", "--key", keys), "format version 1")

	// It still covers the records that stay, also those before a stub.
	forged := remarked(t, export, func(item *audit.Item) bool {
		if item.Line == 1 && item.Record != nil {
			item.Record.By = "someone-else"
			item.Stored, err = item.Record.Seal()
		}
		return true
	})
	must(t, err)
	exits(t, data, 1, racctl(append(old, "--file", forged)...), "history was rewritten")
}

// make test-upgrade builds the last release, and runs this.
func TestWithTheProgramsOfTheLastRelease(t *testing.T) {
	programs := os.Getenv("RAC_LAST_RELEASE")
	if programs == "" {
		t.Skip("RAC_LAST_RELEASE names no folder with them")
	}
	data := t.TempDir()
	addresses, err := topology.FreeAddresses(1)
	must(t, err)
	spawn := func(data, program string, args ...string) *rig.Process {
		p, err := rig.Spawn(exec.Command(filepath.Join(programs, program), append(args, "--data", data, "--server", addresses[0])...))
		must(t, err)
		t.Cleanup(p.Kill)
		return p
	}
	old := func(code int, args ...string) string {
		t.Helper()
		p := spawn(data, "racctl", args...)
		if p.Wait() != code {
			t.Fatalf("the old racctl %s: %s", args, p.Output())
		}
		return p.Output()
	}
	via := func(args ...string) []string { return racctl(append(args, "--server", addresses[0])...) }
	printing := []string{"server-config", "--listen", addresses[0], "--store-dir", t.TempDir()}
	s := serve(t, old(0, printing...))
	monitor := spawn(data, "racmon")
	must(t, monitor.Await(rig.Ready))
	old(0, "run", "../scenarios/paper.yaml")
	client := rig.Connect(t, topology.Config(datadir.Dir(data), addresses[0])) // a new client, and an old monitor
	must(t, work(t, openFor(t, client, "ended", "erin"), 2).Close(t.Context()))
	live := work(t, openFor(t, client, "live", "alice"), 1)
	note, backup := rig.File(t, "note", old(0, "checkpoint")), rig.File(t, "backup", old(0, "export", "--rejected"))
	exits(t, t.TempDir(), 0, racmon("restore", backup), "sessions=9")

	// The old monitor runs on through all of this, paused, as one that was overlooked.
	shutDown(s)
	topology.Serve(t, saved(t, data, printing...))
	allowed(t, live, withID("last", read("/work/a")))
	monitor.Signal(syscall.SIGSTOP)
	current := rig.Monitor(t, data, "--server", addresses[0])
	follow(t, upgrading, data, t.TempDir(), addresses[0]).next()
	old(0, "run", "../scenarios/paper.yaml")
	increment := rig.File(t, "increment", exits(t, data, 0, via("export", "--since", note)))
	exits(t, data, 0, racctl("verify", "--file", backup, "--file", increment), "16 sessions")
	exits(t, data, 0, via("erase", "--subject", "erin"), "erased 1 session")
	exits(t, data, 0, via("verify", "--checkpoint", note), "the checkpoint holds")
	old(0, "run", "../scenarios/paper.yaml")
	for _, command := range []string{"verify", "export", "sessions"} {
		has(t, old(1, command), "not safe to use")
	}

	stop(t, current)
	monitor.Signal(syscall.SIGCONT)
	must(t, monitor.Await("blocking every call"))
	if _, err := client.OpenWith(t.Context(), policy(t, narrowing), bus.OpenOptions{ID: "ended"}); !errors.Is(err, bus.ErrUnavailable) {
		t.Errorf("the old monitor opens an erased session: %v", err)
	}
	if _, err := live.Check(t.Context(), withID("last", read("/work/a"))); !errors.Is(err, bus.ErrUnavailable) {
		t.Errorf("the old monitor decides: %v", err)
	}
	if p := spawn(t.TempDir(), "racmon", "--accept-loss", "--creds", data+"/credentials/monitor.racmon.nk"); p.Wait() != 1 {
		t.Errorf("an old monitor starts: %s", p.Output())
	}
}
