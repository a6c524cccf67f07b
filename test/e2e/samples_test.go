package e2e

import (
	"flag"
	"os"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/internal/rig"
)

var writeSamples = flag.Bool("write-samples", false, "write testdata/v2 again")

const samples = "testdata/v2/"

// testdata/v2 has the formats that came with version 2: a store that has been
// rewritten, checkpoints, exports, an archive, a receipt and a rotated key. Once a
// release has stored them, never make them again.
func TestFormatVersion2StillOpens(t *testing.T) {
	t.Parallel()
	if *writeSamples {
		makeSamples(t)
	}
	verify := func(args ...string) []string {
		return racctl(append([]string{"verify", "--key", samples + "first.pub"}, args...)...)
	}
	nowhere := t.TempDir()
	exits(t, nowhere, 0, verify("--file", samples+"export.jsonl", "--checkpoint", samples+"first.checkpoint"), "archived by admin", "erased by admin")
	exits(t, nowhere, 0, verify("--file", samples+"export.jsonl", "--file", samples+"increment.jsonl", "--checkpoint", samples+"last.checkpoint"), "the checkpoint holds")
	exits(t, nowhere, 0, verify("--file", samples+"archive.jsonl", "--checkpoint", samples+"last.checkpoint"), "1 session, 4 records")
	exits(t, nowhere, 0, verify("--receipt", samples+"receipt.json", "--checkpoint", samples+"first.checkpoint"), "step proved of session archived")

	for name, fill := range map[string]func(t *testing.T, data string){
		"the data directory": func(t *testing.T, data string) { must(t, os.CopyFS(data, os.DirFS(samples+"data"))) },
		"the backup": func(t *testing.T, data string) {
			exits(t, data, 0, racmon("restore", "--keep-open", samples+"export.jsonl", samples+"increment.jsonl"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			data := t.TempDir()
			fill(t, data)
			rig.Monitor(t, data)
			exits(t, data, 0, verify("--checkpoint", samples+"last.checkpoint"), "erased by admin")
			exits(t, data, 0, racctl("sessions", "--json"), `"id":"erased1","state":"erased"`, `"blocks":3`)
			client := rig.Client(t, data)
			staysRemoved(t, client, "archived")
			blocked(t, client.Session("narrowed"), write, checker.ActionOK)
			allowed(t, client.Session("narrowed"), read("/work/a"))
			rig.Racctl(t, data, "checkpoint")
		})
	}
}

func makeSamples(t *testing.T) {
	data := t.TempDir()
	must(t, os.RemoveAll(samples))
	must(t, os.MkdirAll(samples, 0o755))
	keep := func(name string, args ...string) {
		must(t, os.WriteFile(samples+name, []byte(exits(t, data, 0, racctl(args...))), 0o644))
	}
	monitor := rig.Monitor(t, data, "--streams", "2")
	client := rig.Client(t, data)
	narrowed, archived := work(t, openFor(t, client, "narrowed", "alice"), 1), openFor(t, client, "archived", "olga")
	allowed(t, narrowed, read("/work/hr/pay"))
	allowed(t, archived, withID("proved", read("/work/a")))
	allowed(t, archived, read("/work/b"))
	must(t, work(t, archived, 0).Close(t.Context()))
	must(t, work(t, openFor(t, client, "erased1", "erin"), 1).Close(t.Context()))
	keep("first.pub", "checkpoint", "--public-key")
	keep("first.checkpoint", "checkpoint")
	keep("receipt.json", "receipt", "archived", "proved")

	rig.Racctl(t, data, "rotate-key")
	stop(t, monitor)
	monitor = rig.Monitor(t, data)
	rig.Racctl(t, data, "erase", "--subject", "erin", "--reason", "a sample")
	rig.Racctl(t, data, "archive", samples+"archive.jsonl")
	work(t, narrowed, 1)
	keep("export.jsonl", "export", "--rejected")
	work(t, narrowed, 1)
	keep("increment.jsonl", "export", "--rejected", "--since", samples+"export.jsonl")
	keep("last.checkpoint", "checkpoint")
	stop(t, monitor)
	for _, folder := range []string{"store", "ledgers"} {
		must(t, os.CopyFS(samples+"data/"+folder, os.DirFS(data+"/"+folder)))
	}
}
