package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/internal/rig"
)

const (
	longSession  = 130 // steps, which with their outputs are worth a snapshot
	tookSnapshot = "took a session from its snapshot"
)

func TestALongSessionIsLoadedFromItsSnapshot(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data, "--no-fsync")
	session := work(t, openFor(t, rig.Client(t, data), "long", "alice"), longSession)
	allowed(t, session, withID("early", write))
	stop(t, monitor)
	if files, size := onDisk(t, streamDir(data, "RAC_SNAPSHOTS"), "/work/of-long"); files != nil || size < 100*longSession {
		t.Fatalf("the snapshots take %d bytes, and %v have the session's names in the clear", size, files)
	}

	monitor = rig.Monitor(t, data, "--no-fsync")
	session = rig.Client(t, data).Session("long")
	allowed(t, session, withID("narrows", read("/work/hr/pay")))
	must(t, monitor.Await(tookSnapshot))
	monitor.Kill()

	monitor = rig.Monitor(t, data, "--no-fsync") // the snapshot is older than the narrowing
	client := rig.Client(t, data)
	session = client.Session("long")
	if block := blocked(t, session, write, checker.ActionOK); block.Violations[0].RemovedBy != "narrows" {
		t.Errorf("the block is %v", block)
	}
	must(t, monitor.Await(tookSnapshot))
	allowed(t, session, withID("early", write)) // a retry
	blocked(t, session, withID("early", read("/work/a")), checker.EventOK)
	must(t, client.Revoke(t.Context(), "long", ""))
	monitor.Kill()

	rig.Monitor(t, data, "--no-fsync")
	blocked(t, rig.Client(t, data).Session("long"), read("/work/a"), checker.SessionOK)
	exits(t, data, 0, racctl("verify"), fmt.Sprint(2*longSession+4, " records"))
}

func TestASessionThatPausesGetsASnapshot(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Monitor(t, data, "--no-fsync")
	work(t, openFor(t, rig.Client(t, data), "long", "alice"), longSession)
	ledger := asMonitor(t, data)
	rig.Eventually(t, func() error {
		_, err := ledger.Snapshot(t.Context(), "long")
		return err
	})
}

// Each of these snapshots would let a narrowed session write.
func TestASnapshotThatIsNotOfTheChainGivesNoAuthority(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data, "--no-fsync")
	client := rig.Client(t, data)
	work(t, openFor(t, client, "other", "alice"), longSession)
	work(t, openFor(t, client, "long", "alice"), 10)
	stop(t, monitor)
	// Two histories go on from here, with the same number of records.
	fork := copyOf(t, data)
	for dir, path := range map[string]string{data: "/work/hr/pay", fork: "/work/notes"} {
		monitor = rig.Monitor(t, dir, "--no-fsync")
		allowed(t, work(t, rig.Client(t, dir).Session("long"), longSession), read(path))
		stop(t, monitor)
	}
	rig.Monitor(t, fork)
	forked, err := asMonitor(t, fork).Snapshot(t.Context(), "long")
	must(t, err)
	other, err := asMonitor(t, fork).Snapshot(t.Context(), "other")
	must(t, err)

	for _, later := range []bool{false, true} {
		if later { // so that a record follows the snapshot's head
			monitor = rig.Monitor(t, data, "--no-fsync")
			allowed(t, rig.Client(t, data).Session("long"), read("/work/a"))
			monitor.Kill()
		}
		for name, snapshot := range map[string][]byte{"a fork's": forked, "another session's": other, "a cut": forked[:len(forked)/2], "a one-byte": {1}} {
			monitor = rig.Monitor(t, data, "--no-fsync")
			must(t, asMonitor(t, data).SaveSnapshot(t.Context(), "long", snapshot))
			blocked(t, rig.Client(t, data).Session("long"), write, checker.ActionOK)
			if monitor.Kill(); strings.Contains(monitor.Output(), tookSnapshot) {
				t.Errorf("%s snapshot was taken", name)
			}
		}
	}
}
