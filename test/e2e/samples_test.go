package e2e

import (
	"flag"
	"os"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/bus/policyfile"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams/record"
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
	has(t, contents(t, samples+"export.jsonl"), `"kind":"requested"`, `"vouched":\["`, `"links":\["`, `"grounds":\["`, `"for_session":true`,
		`"about":{"name":"desk","servers":\["mail","web"],"grant":"builtin:careful","follows":"narrowed"}`)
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
			for _, call := range []bus.Call{send("eve@evil.example"), send("kim@client.example"), fetch("https://blog.example/two")} {
				allowed(t, client.Session("labelled"), call)
			}
			blocked(t, client.Session("labelled"), send("mal@evil.example"), checker.OriginOK)
			rig.Racctl(t, data, "checkpoint")
		})
	}
}

func send(to string) bus.Call { return bus.Call{Tool: "send", Args: []byte(`{"to": "` + to + `"}`)} }
func fetch(url string) bus.Call {
	return bus.Call{Tool: "fetch", Args: []byte(`{"url": "` + url + `"}`)}
}

// everyField stores a session with each kind and field that version 2 has added to records.
func everyField(t *testing.T, client *bus.Client) {
	labelled, err := policyfile.Load("../scenarios/manifests/labelled.yaml", rig.File(t, "grant.yaml", `{include: builtin:careful, subject: lena, trust: ["mail:*@corp.example"]}`))
	must(t, err)
	session, err := client.OpenWith(t.Context(), labelled, bus.OpenOptions{
		ID: "labelled", Request: "Summarize https://blog.example/post.",
		About: &record.About{Name: "desk", Servers: []string{"mail", "web"}, Grant: "builtin:careful", Follows: "narrowed"},
	})
	must(t, err)
	_, err = allowed(t, session, fetch("https://blog.example/post")).Record(t.Context(), checker.Output{Text: "Next: https://blog.example/two"})
	must(t, err)
	_, err = allowed(t, session, bus.Call{Tool: "inbox"}).Record(t.Context(), checker.Output{Text: `[{"from": "bo@corp.example", "cc": ["kim@client.example"]}]`})
	must(t, err)
	must(t, client.ApproveForSession(t.Context(), blocked(t, session, send("eve@evil.example"), checker.OriginOK).Approval))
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
	everyField(t, client)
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
