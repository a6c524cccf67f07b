package e2e

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams/record"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

func TestARecordThatCannotBeReadFailsEveryRead(t *testing.T) {
	t.Parallel()
	original := t.TempDir()
	monitor := rig.Monitor(t, original)
	client := rig.Client(t, original)
	work(t, openFor(t, client, "sound", "alice"), 1)
	work(t, openFor(t, client, "harmed", "alice"), 1)
	must(t, client.Revoke(t.Context(), "harmed", "its laptop was lost"))
	rig.Racctl(t, original, "credentials", "add", "auditor", "audit")
	stop(t, monitor)

	for name, c := range map[string]struct {
		text   string
		offset int
	}{
		"the newest record": {"its laptop", 0},
		"its subject":       {"rac.accepted.0.harmed", 17},
		"an earlier record": {"/work/of-harmed", 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data := copyOf(t, original)
			flip(t, store(data), "RAC_ACCEPTED", c.text, c.offset)
			rig.Monitor(t, data)
			address, err := os.ReadFile(data + "/address")
			must(t, err)
			auditor := []string{"--server", strings.TrimSpace(string(address)), "--creds", data + "/credentials/auditor.audit.nk"}

			exits(t, t.TempDir(), 1, racctl(append(auditor, "verify")...), "session harmed, position", "cannot be read")
			exits(t, data, 1, racctl("log", "harmed"), "session harmed, position")
			list := exits(t, data, 1, racctl("sessions", "--json"), "is not whole")
			if !strings.Contains(list, `"id":"harmed","state":"damaged"`) || !strings.Contains(list, `"id":"sound","state":"open"`) {
				t.Error(list)
			}
			client := rig.Client(t, data)
			if why := blocked(t, client.Session("harmed"), read("/work/a"), checker.SessionOK).Error(); !strings.Contains(why, "damaged") {
				t.Error(why)
			}
			if _, err := client.OpenWith(t.Context(), policy(t, narrowing), bus.OpenOptions{ID: "harmed"}); !errors.Is(err, bus.ErrRefused) {
				t.Errorf("opening it again: %v", err)
			}
			allowed(t, client.Session("sound"), read("/work/a"))
			exits(t, data, 3, racctl("checkpoint"), "cannot be read")
			exits(t, data, 1, racctl("erase", "--subject", "alice"), "nothing was removed")

			text := exits(t, data, 1, racctl("export"), "cannot be read")
			if strings.Count(text, "\n") != 8 || strings.Count(text, `"kind":"lost"`) != 1 {
				t.Errorf("the export is\n%s", text)
			}
			export, restored := rig.File(t, "export", text), t.TempDir()
			exits(t, restored, 1, racctl("verify", "--file", export), "could not be read")
			exits(t, restored, 2, racmon("restore", export), "--accept-loss")
			exits(t, restored, 2, racmon("restore", export, "--accept-loss", "--keep-open"), "--accept-loss")
			exits(t, restored, 0, racmon("restore", export, "--accept-loss"))
			rig.Monitor(t, restored)
			blocked(t, rig.Client(t, restored).Session("harmed"), read("/work/a"), checker.SessionOK)
		})
	}

	t.Run("a rejected call", func(t *testing.T) {
		t.Parallel()
		data := copyOf(t, original)
		flip(t, store(data), "RAC_REJECTED", "/etc/of-harmed", 0)
		rig.Monitor(t, data)
		exits(t, data, 1, racctl("export", "--rejected"), "RAC_REJECTED is damaged", "/etc/of-sound")
		exits(t, data, 1, racctl("log", "harmed"), "RAC_REJECTED is damaged")
		exits(t, data, 0, racctl("log", "sound"), "/etc/of-sound")
		exits(t, data, 0, racctl("store", "--drop-damaged"))
		exits(t, data, 0, racctl("export", "--rejected"), "/etc/of-sound")
	})
}

// After a crash the server cuts a file at its first bad record. If that is not the
// last file, the stream goes on after a gap, and its index agrees with what is left.
func TestAGapInTheLedgerStopsTheMonitor(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data, "--no-fsync")
	client := rig.Client(t, data)
	work(t, openFor(t, client, "harmed", "alice"), 1)
	must(t, client.Revoke(t.Context(), "harmed", "its laptop was lost"))
	for i := 0; len(topology.Blocks(store(data), "RAC_ACCEPTED")) < 2; i++ {
		session := openFor(t, client, fmt.Sprint("filler", i), "bob")
		for range 20 {
			allowed(t, session, read("/work/"+strings.Repeat("long/", 800)))
		}
		must(t, session.Close(t.Context()))
	}
	openFor(t, client, "later", "alice")
	monitor.Kill()
	flip(t, store(data), "RAC_ACCEPTED", "its laptop", 0)
	must(t, os.RemoveAll(streamDir(data, "RAC_ACCEPTED")+"/msgs/index.db"))

	exits(t, data, 1, racmon(), "RAC_ACCEPTED has lost", "--accept-loss")
	monitor = rig.Monitor(t, data, "--accept-loss")
	exits(t, data, 1, racctl("verify"), "RAC_ACCEPTED is damaged: records 4 to")
	exits(t, data, 1, racctl("log", "harmed"), "may have been of session harmed")
	exits(t, data, 1, racctl("sessions", "--json"), `"id":"harmed","state":"damaged"`, `"id":"later","state":"open"`)
	exits(t, data, 0, racctl("checkpoint"), "\nloss 2")

	// The loss is accepted once, and a new key does not undo that.
	stop(t, monitor)
	rig.Racctl(t, data, "rotate-key")
	rig.Monitor(t, data)
	allowed(t, client.Session("later"), read("/work/a"))
	exits(t, data, 0, racctl("checkpoint"), "\nloss 2")
}

func TestAnExportShowsThatItIsWhole(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	for _, id := range []string{"a", "b", "c"} {
		work(t, openFor(t, server.Client(), id, "alice"), 1)
	}
	lines := strings.Split(rig.Racctl(t, server.Dir(), "export", "--rejected"), "\n")
	for first := range len(lines) {
		for end := first + 1; end <= len(lines); end++ {
			whole := end-first == len(lines)
			if verifyLines(t, lines[first:end]).OK != whole {
				t.Errorf("lines %d to %d of %d", first+1, end, len(lines))
			}
			if !whole && verifyLines(t, slices.Concat(lines[:first], lines[end:])).OK {
				t.Errorf("all but lines %d to %d of %d", first+1, end, len(lines))
			}
		}
	}
	cut, data := rig.File(t, "cut", strings.Join(lines[:6], "\n")+"\n"), t.TempDir()
	exits(t, data, 1, racctl("verify", "--file", cut), "line 6: the export is not whole")
	exits(t, data, 2, racmon("restore", cut), "the export is not whole")
	exits(t, data, 0, racctl("verify", "--file", rig.File(t, "old", unmarked(strings.Join(lines, "\n")))), "only a checkpoint could show")
}

func TestARecordUnderAnotherSubjectIsNamed(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	openFor(t, server.Client(), "a", "alice")
	openFor(t, server.Client(), "b", "alice")
	ledger := asMonitor(t, server.Dir())
	view, _, _ := chain(t, ledger, "a")
	_, _, tail := chain(t, ledger, "b")
	d, err := view.Decide(record.Record{Kind: record.Revoked, Time: time.Now()})
	must(t, err)
	_, err = ledger.Append(t.Context(), "b", tail, d.Stored)
	must(t, err)
	exits(t, server.Dir(), 1, racctl("verify"), `session b, position 2: the record belongs to session "a"`)
}
