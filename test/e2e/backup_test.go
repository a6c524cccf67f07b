package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	ids, _ := history(t, server)
	blocked(t, server.Client().Session(ids[0]), write, checker.ActionOK)
	text := rig.Racctl(t, server.Dir(), "export", "--rejected")
	backup := rig.File(t, "backup.jsonl", text)
	note := rig.File(t, "note", rig.Racctl(t, server.Dir(), "checkpoint"))
	key := rig.File(t, "key", rig.Racctl(t, server.Dir(), "checkpoint", "--public-key"))
	restore := func(t *testing.T, data string, code int, want string, args ...string) {
		t.Helper()
		if r := rig.Run(t, data, "racmon", append([]string{"restore"}, args...)...); r.Code != code || !strings.Contains(r.Stderr, want) {
			t.Fatalf("%v: %+v", args, r)
		}
	}

	t.Run("kept open, sessions go on as they were", func(t *testing.T) {
		data := t.TempDir()
		restore(t, data, 0, "sessions=2 written=11 revoked=0", backup, "--keep-open")
		rig.Monitor(t, data)
		if rig.Racctl(t, data, "export", "--rejected") != text {
			t.Error("the restored ledger differs")
		}
		session := rig.Client(t, data).Session(ids[1])
		allowed(t, session, read("/work/a"))
		blocked(t, session, write, checker.ActionOK)
		rig.Racctl(t, data, "verify", "--checkpoint", note, "--key", key)
	})

	t.Run("by default they are revoked", func(t *testing.T) {
		data := t.TempDir()
		restore(t, data, 0, "revoked=2", backup, "--streams", "4")
		rig.Monitor(t, data)
		blocked(t, rig.Client(t, data).Session(ids[1]), read("/work/a"), checker.SessionOK)
	})

	t.Run("an interrupted restore is finished before a monitor starts", func(t *testing.T) {
		data := t.TempDir()
		restore(t, data, 2, "cannot be written", backup, "--max-store", "4096")
		if r := rig.Run(t, data, "racmon"); r.Code == 0 || !strings.Contains(r.Stderr, "did not finish") {
			t.Fatalf("%+v", r)
		}
		restore(t, data, 0, "sessions=2", backup)
		rig.Monitor(t, data)
		rig.Racctl(t, data, "verify", "--checkpoint", note, "--key", key)
	})

	t.Run("a damaged backup writes nothing", func(t *testing.T) {
		data := t.TempDir()
		restore(t, data, 2, "line 11 of the backup", rig.File(t, "cut.jsonl", text[:len(text)-9]))
		if _, err := os.Stat(filepath.Join(data, "store")); err == nil {
			t.Error("a store was created")
		}
	})

	t.Run("a ledger in use is left alone", func(t *testing.T) {
		other := embeddednats.Start(t)
		open(t, other.Client(), narrowing)
		other.Stop()
		restore(t, other.Dir(), 2, "not in the backup", backup)
		other.Restart()
	})
}
