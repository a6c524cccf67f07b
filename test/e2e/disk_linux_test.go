package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/test/internal/rig"
)

// A disk that another program fills is not like a store at its limit: the write
// fails after the server has taken the record into its memory.
func TestADiskThatFillsLosesNoAllow(t *testing.T) {
	t.Parallel()
	for _, sessions := range []int{1, 64} { // records go singly, and in groups
		t.Run(fmt.Sprint(sessions, " sessions"), func(t *testing.T) {
			t.Parallel()
			disk := t.TempDir()
			if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=32m"); err != nil {
				t.Skip("mounting a small disk needs root: ", err)
			}
			t.Cleanup(func() { must(t, syscall.Unmount(disk, 0)) })
			data, ballast := filepath.Join(disk, "data"), filepath.Join(disk, "ballast")
			monitor := rig.Monitor(t, data)
			client := rig.Client(t, data)
			var handles []*bus.Session
			for range sessions {
				handles = append(handles, open(t, client, narrowing))
			}
			var free syscall.Statfs_t
			must(t, syscall.Statfs(disk, &free))
			must(t, os.WriteFile(ballast, make([]byte, int64(free.Bavail)*free.Bsize-2<<20), 0o600))

			told := callUntilRefused(t, handles)
			monitor.Kill()
			must(t, os.Remove(ballast))
			rig.Monitor(t, data)
			ledger := asMonitor(t, data)
			for i, session := range handles {
				_, records, _ := chain(t, ledger, session.ID())
				if stored := steps(records); stored < told[i] {
					t.Errorf("session %d was allowed %d calls, and the ledger has %d", i, told[i], stored)
				}
			}
			if !strings.Contains(monitor.Output(), "no space left on device") {
				t.Error("the disk never filled")
			}
		})
	}
}

// callUntilRefused returns how many calls each session was allowed.
func callUntilRefused(t *testing.T, sessions []*bus.Session) []int {
	told := make([]int, len(sessions))
	var calling sync.WaitGroup
	for i, session := range sessions {
		calling.Go(func() {
			for ; told[i] < 10_000; told[i]++ {
				_, err := session.Check(t.Context(), read("/work/"+strings.Repeat("x", 1000)))
				if err != nil && !strings.Contains(err.Error(), "no space left on device") {
					t.Errorf("the block does not name its cause: %v", err)
				}
				if err != nil {
					return
				}
			}
		})
	}
	calling.Wait()
	return told
}
