package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/internal/rig"
)

// testdata/v1 is what a release stored: a data directory without its
// credentials, an export and a checkpoint, with every kind of record. Never
// make it again. If this test fails, users' ledgers would not open either.
func TestFormatVersion1StillOpens(t *testing.T) {
	t.Parallel()
	const sample = "testdata/v1/"
	verify := []string{"verify", "--checkpoint", sample + "checkpoint", "--key", sample + "racmon.pub"}
	export, err := os.ReadFile(sample + "export.jsonl")
	must(t, err)
	rig.Racctl(t, t.TempDir(), append(verify, "--file", sample+"export.jsonl")...)

	for name, fill := range map[string]func(t *testing.T, data string){
		"the data directory": func(t *testing.T, data string) { must(t, os.CopyFS(data, os.DirFS(sample+"data"))) },
		"the backup": func(t *testing.T, data string) {
			if r := rig.Run(t, data, "racmon", "restore", "--keep-open", sample+"export.jsonl"); r.Code != 0 {
				t.Fatal(r.Stderr)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			data := t.TempDir()
			fill(t, data)
			rig.Monitor(t, data)
			if unmarked(rig.Racctl(t, data, "export", "--rejected"))+"\n" != string(export) {
				t.Error("the export differs")
			}
			if pending := rig.Racctl(t, data, "approvals"); strings.Count(pending, "narrowed.") != 1 || !strings.Contains(pending, "/etc/motd") {
				t.Errorf("the approval queue is %s", pending)
			}
			session := rig.Client(t, data).Session("narrowed")
			allowed(t, session, withID("early", write)) // a retry
			blocked(t, session, write, checker.ActionOK)
			allowed(t, session, read("/work/a"))
			rig.Racctl(t, data, verify...)
		})
	}
}
