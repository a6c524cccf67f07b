package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/internal/rig"
)

func TestAuthoritySurvivesSIGKILL(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data)
	session := open(t, rig.Client(t, data), narrowing)
	allowed(t, session, withID("early", write))
	allowed(t, session, read("/work/hr/pay"))

	// The call below is sent to a monitor that will never answer it.
	monitor.Signal(syscall.SIGSTOP)
	started, waiting := make(chan struct{}), make(chan error)
	go func() {
		call := read("/work/a")
		call.ResolvePath = func(path string) (string, error) { close(started); return path, nil }
		_, err := session.Check(t.Context(), call)
		waiting <- err
	}()
	<-started
	monitor.Kill()
	rig.Monitor(t, data)

	must(t, <-waiting)
	if by := blocked(t, session, write, checker.ActionOK).Violations[0].RemovedBy; by == "" {
		t.Error("the step that narrowed the session is forgotten")
	}
	allowed(t, session, withID("early", write))
	blocked(t, session, withID("early", read("/work/other")), checker.EventOK)
	if _, records, _ := chain(t, asMonitor(t, data), session.ID()); steps(records) != 3 {
		t.Errorf("the ledger has %d steps, want 3", steps(records))
	}
}

func TestSIGTERMDrains(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data)
	session := open(t, rig.Client(t, data), narrowing)
	const callers, each = 8, 20
	var calling sync.WaitGroup
	underWay := make(chan struct{}, callers*each)
	for range callers {
		calling.Go(func() {
			for range each {
				if _, err := session.Check(t.Context(), read("/work/a")); err != nil {
					t.Error(err)
				}
				underWay <- struct{}{}
			}
		})
	}
	<-underWay
	if monitor.Signal(syscall.SIGTERM); monitor.Wait() != 0 {
		t.Error("racmon did not exit with 0")
	}
	rig.Monitor(t, data)
	calling.Wait()
	if _, records, _ := chain(t, asMonitor(t, data), session.ID()); steps(records) != callers*each {
		t.Errorf("the ledger has %d steps, want %d", steps(records), callers*each)
	}
	must(t, filepath.WalkDir(filepath.Join(data, "credentials"), func(path string, entry fs.DirEntry, _ error) error {
		if info, err := entry.Info(); err != nil || info.Mode().Perm()&0o077 != 0 {
			return errors.Join(err, fmt.Errorf("others can read %s", path))
		}
		return nil
	}))
}

func TestALostTailRevokesTheSession(t *testing.T) {
	t.Parallel()
	data, older := t.TempDir(), t.TempDir()
	store := filepath.Join(data, "store")
	monitor := rig.Monitor(t, data)
	client := rig.Client(t, data)
	session := open(t, client, narrowing)
	must(t, os.CopyFS(older, os.DirFS(store)))
	allowed(t, session, read("/work/hr/pay"))

	monitor.Kill()
	must(t, errors.Join(os.RemoveAll(store), os.CopyFS(store, os.DirFS(older))))
	rig.Monitor(t, data)

	if why := blocked(t, session, write, checker.SessionOK).Error(); !strings.Contains(why, "lost or replaced record 2") {
		t.Error(why)
	}
	blocked(t, client.Session(session.ID()), write, checker.SessionOK) // a handle that has seen no head
}

func TestAVanishedLedgerIsNotCreatedAgain(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Monitor(t, data).Kill()
	for _, lost := range []string{"store/jetstream/RAC/streams/RAC_ACCEPTED", "store"} {
		must(t, os.RemoveAll(filepath.Join(data, lost)))
		if r := rig.Run(t, data, "racmon"); r.Code != 1 || !strings.Contains(r.Stderr, "has vanished") {
			t.Errorf("without %s: %+v", lost, r)
		}
	}
	rig.Monitor(t, data, "--accept-loss")
}

func TestAFullStoreBlocks(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data, "--max-store", "65536")
	session := open(t, rig.Client(t, data), narrowing)
	accepted := 0
	for ; ; accepted++ {
		step, err := session.Check(t.Context(), read("/work/"+strings.Repeat("x", 2000)))
		if step == nil && errors.Is(err, bus.ErrUnavailable) && strings.Contains(err.Error(), "the ledger cannot be written") {
			break
		}
		if must(t, err); accepted > 100 {
			t.Fatal("the store never filled")
		}
	}
	monitor.Kill()
	rig.Monitor(t, data)
	if got, want := rig.Racctl(t, data, "verify"), fmt.Sprintf(" %d accepted steps", accepted); !strings.Contains(got, want) {
		t.Errorf("got %q, want%s", got, want)
	}
	allowed(t, session, read("/work/a"))
}

// So many sessions make the monitor commit their records in groups.
func TestGroupsOfRecordsSurviveConflictsAndSIGKILL(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	monitor := rig.Monitor(t, data)
	client, ledger := rig.Client(t, data), asMonitor(t, data)
	const each = 20
	var sessions []*bus.Session
	for i := range 64 {
		session := open(t, client, narrowing)
		if sessions = append(sessions, session); i%16 == 0 { // its first record fails the group that it is in
			rival(t, ledger, session.ID(), step("read_file", "/work/b"), nil)
		}
	}
	var calling sync.WaitGroup
	answered := make(chan struct{}, each*len(sessions))
	for _, session := range sessions {
		calling.Go(func() {
			for range each {
				if _, err := session.Check(t.Context(), read("/work/a")); err != nil {
					t.Error(err)
				}
				answered <- struct{}{}
			}
		})
	}
	for range 2 {
		for range cap(answered) / 3 {
			<-answered
		}
		monitor.Kill()
		monitor = rig.Monitor(t, data)
	}
	calling.Wait()
	if got, want := rig.Racctl(t, data, "verify"), fmt.Sprintf(" %d accepted steps", cap(answered)+4); !strings.Contains(got, want) {
		t.Errorf("got %q, want%s", got, want)
	}
}

func TestDamageOnTheDiskIsNoticed(t *testing.T) {
	t.Parallel()
	// damage stops a monitor, and changes a byte in the middle of one session's chain.
	damage := func(t *testing.T, stop os.Signal) (data string, harmed, other *bus.Session) {
		data = t.TempDir()
		monitor := rig.Monitor(t, data)
		client := rig.Client(t, data)
		harmed, other = open(t, client, narrowing), open(t, client, narrowing)
		allowed(t, harmed, read("/work/hr/pay"))
		allowed(t, harmed, read("/work/a"))
		rig.Racctl(t, data, "checkpoint")
		monitor.Signal(stop)
		monitor.Wait()
		file := filepath.Join(data, "store/jetstream/RAC/streams/RAC_ACCEPTED/msgs/1.blk")
		stored, err := os.ReadFile(file)
		must(t, errors.Join(err, os.WriteFile(file, bytes.Replace(stored, []byte("hr/pay"), []byte("hr/pax"), 1), 0o600)))
		return data, client.Session(harmed.ID()), other
	}
	t.Run("after a clean stop the record is skipped", func(t *testing.T) {
		data, harmed, other := damage(t, syscall.SIGTERM)
		rig.Monitor(t, data)
		blocked(t, harmed, write, checker.SessionOK)
		allowed(t, other, write)
		if r := rig.Run(t, data, "racctl", "verify"); r.Code != 1 || !strings.Contains(r.Stdout, harmed.ID()+", position 2") {
			t.Errorf("%+v", r)
		}
	})
	t.Run("after a crash the file is cut there", func(t *testing.T) {
		data, _, _ := damage(t, syscall.SIGKILL)
		if r := rig.Run(t, data, "racmon"); r.Code != 1 || !strings.Contains(r.Stderr, "has lost record 4") {
			t.Errorf("%+v", r)
		}
		rig.Monitor(t, data, "--accept-loss")
		if r := rig.Run(t, data, "racctl", "verify"); r.Code != 1 || !strings.Contains(r.Stdout, "a tail was cut") {
			t.Errorf("%+v", r)
		}
	})
}
