package e2e

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/streams"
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
	pause := func(t *testing.T, client *bus.Client, ledger *streams.Ledger) {
		if _, err := ledger.Snapshot(t.Context(), "long"); !errors.Is(err, nats.ErrNoResponders) {
			t.Errorf("before the first snapshot, the server should say at once that there is none: %v", err)
		}
		work(t, openFor(t, client, "long", "alice"), longSession)
		rig.Eventually(t, func() error {
			_, err := ledger.Snapshot(t.Context(), "long")
			return err
		})
	}
	t.Run("embedded", func(t *testing.T) {
		t.Parallel()
		data := t.TempDir()
		rig.Monitor(t, data, "--no-fsync")
		pause(t, rig.Client(t, data), asMonitor(t, data))
	})
	t.Run("on a cluster", func(t *testing.T) {
		t.Parallel()
		c := startCluster(t)
		rig.Monitor(t, c.data, "--server", c.URL())
		conn, err := connect.Dial(c.URL(), c.Dir.Credential(accounts.Monitor, "racmon"))
		must(t, err)
		defer conn.Close()
		pause(t, c.client, ledgerOn(t, conn))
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
