package mcp

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

type monitorStatus struct {
	PID     int
	Version string
	Older   bool
	Data    string
	Store   struct{ Used int64 }
}

// A release is the folder of its two programs.
type release string

func buildRelease(version string) release {
	return release(must(rig.Build(version, "-ldflags=-X github.com/racmon/racmon/internal/base/version.version="+version, "./cmd/...")))
}

func (r release) spawn(t *testing.T, data, program string, args ...string) *rig.Process {
	cmd := must(rig.Command(data, program, args...))
	cmd.Path = filepath.Join(string(r), program)
	p := must(rig.Spawn(cmd))
	t.Cleanup(p.Kill)
	return p
}

func (r release) racctl(t *testing.T, data string, args ...string) string {
	t.Helper()
	p := r.spawn(t, data, "racctl", args...)
	if p.Wait() != 0 {
		t.Fatal(p.Output())
	}
	return p.Output()
}

func (r release) status(t *testing.T, data string) (s monitorStatus) {
	t.Helper()
	check(t, json.Unmarshal([]byte(r.racctl(t, data, "status", "--json")), &s))
	return s
}

// guard returns once it has a session, with what it has said.
func (r release) guard(t *testing.T, data string, flags ...string) (*client, string) {
	cmd := must(rig.Command(data, "racctl", append(append([]string{"guard"}, flags...), fixtureCommand(t)...)...))
	cmd.Path = filepath.Join(string(r), "racctl")
	c := start(t, cmd).initialize("2025-11-25")
	c.allowed("echo", "{}")
	said := awaitFile(t, c.stderr, "")
	stopMonitors(t, said)
	return c, said
}

func TestAnOlderMonitorIsReplacedOrNamed(t *testing.T) {
	t.Parallel()
	replacedOrNamed(t, buildRelease("v0.9.0"), buildRelease("v0.10.0"), "v0.9.0")
}

// make test-upgrade builds the last release, and runs this.
func TestTheMonitorOfTheLastReleaseIsReplacedOrNamed(t *testing.T) {
	programs := os.Getenv("RAC_LAST_RELEASE")
	if programs == "" {
		t.Skip("RAC_LAST_RELEASE names no folder with its programs")
	}
	replacedOrNamed(t, release(programs), release(must(rig.Programs())), "the first release")
}

func replacedOrNamed(t *testing.T, old, current release, oldName string) {
	policy := []string{"--manifest", rig.File(t, "m.yaml", fixtureManifest), "--grant", rig.File(t, "g.yaml", fixtureGrant)}
	notice := "the monitor is older (" + oldName + ")"

	t.Run("one that a guard started", func(t *testing.T) {
		data := t.TempDir()
		running, _ := old.guard(t, data, policy...)
		running.allowed("secret", "{}")
		before := current.status(t, data)
		contains(t, current.racctl(t, data, "status"), fmt.Sprintf("process  %d\n", before.PID), "version  "+oldName, notice, "racctl stop")
		_, said := current.guard(t, data, append(policy, "--no-start")...)
		contains(t, said, notice)

		_, said = current.guard(t, data, policy...)
		after := current.status(t, data)
		contains(t, said, fmt.Sprintf("stopped process %d, an older monitor", before.PID), fmt.Sprintf("started racmon as process %d;", after.PID))
		if !before.Older || after.Older || after.Data != data || after.Store.Used == 0 || !strings.HasSuffix(current.racctl(t, data, "--version"), " "+after.Version+"\n") {
			t.Errorf("the status went from %+v to %+v", before, after)
		}
		running.allowed("echo", "{}")
		running.blocked("send", toBob, "schema secret")
		if _, said = old.guard(t, data, policy...); current.status(t, data).PID != after.PID {
			t.Errorf("an older guard replaced the monitor: %s", said)
		}
	})

	t.Run("one that a person started", func(t *testing.T) {
		data := t.TempDir()
		monitor := old.spawn(t, data, "racmon", "--data", data)
		check(t, monitor.Await(rig.Ready))
		if _, said := current.guard(t, data, policy...); !strings.Contains(said, notice) || monitor.Exited() {
			t.Errorf("the guard said %s", said)
		}
		contains(t, current.racctl(t, data, "stop"), fmt.Sprintf("process %d", monitor.ID()))
	})
}
