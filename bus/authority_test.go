package bus_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

const office = `actions: {read: [], send: [], move: []}
types: {doc: id, mail: email, web: url, file: path}
tools:
  read: {uses: [{action: read, type: doc, arg: to}], yields: [{type: file, from: "$[*]"}]}
  cat: {uses: [{action: read, type: file, arg: to}]}
  move: {uses: [{action: move, type: file, arg: to, recursive: true, unless_file: to}]}
  send: {uses: [{action: send, type: mail, arg: to}, {action: send, type: web, in: body}]}`

func openUnder(t *testing.T, grant string, options bus.OpenOptions) *bus.Session {
	p := must(policy.Compile(must(policy.Parse("m", []byte(office))), must(policy.Parse("g", []byte("subject: me\n"+grant)))))
	return must(sharedClient.OpenWith(t.Context(), p, options))
}

func to(tool, name string) bus.Call {
	return bus.Call{Tool: tool, Args: fmt.Appendf(nil, `{"to": %q}`, name), ResolvePath: filepath.EvalSymlinks, LocalFiles: true}
}

// blockOf returns nil for an allow.
func blockOf[T any](_ T, err error) *bus.BlockedError {
	block, blocked := errors.AsType[*bus.BlockedError](err)
	if err != nil && !blocked {
		panic(err)
	}
	return block
}

func TestCallsCheckedTogetherAreAcceptedTogether(t *testing.T) {
	s := openUnder(t, `permits: [{actions: [read, send], resources: ["*"]}]
limits: {calls: {read: 2}}
after: [{when: {resources: ["doc:pay"]}, keep: {drop: [{actions: [send]}]}}]`, bus.OpenOptions{})
	send := to("send", "a@b.example")
	for _, calls := range [][]bus.Call{{to("read", "pay"), send}, {to("read", "pay"), to("read", "a"), to("read", "b")}} {
		if block := blockOf(s.CheckAll(t.Context(), calls)); block == nil || block.Tool != calls[len(calls)-1].Tool {
			t.Fatalf("got %v, want a block of the last call", block)
		}
	}
	for _, step := range must(s.CheckAll(t.Context(), []bus.Call{send, to("read", "pay"), to("read", "a")})) {
		must(step.Record(t.Context(), checker.Output{Text: "done"}))
	}
	if blockOf(s.Check(t.Context(), send)) == nil || blockOf(s.Check(t.Context(), to("read", "b"))) == nil {
		t.Error("the calls that were accepted together did not narrow the session, or spend its limit")
	}
}

func TestAnApprovalDoesNotPassALaterNarrowing(t *testing.T) {
	const grant = `permits: [{actions: [read], resources: ["*"]}, {actions: [%s], resources: ["mail:*@corp.example"]}]
ask: [OriginOK, ActionOK, ResourceOK]
after:
  - {when: {resources: ["doc:pay"]}, keep: {permits: [{actions: [read], resources: ["*"]}, {actions: [%[1]s], resources: ["mail:boss@corp.example"]}]}}
  - {when: {resources: ["doc:memo"]}, keep: {drop: [{resources: ["doc:draft"]}]}}`
	for _, permitted := range []string{"send", "read"} { // the second never had the action that the narrowing leaves out
		for _, c := range []struct {
			read              string
			early, forSession bool // the read comes before the answer
			want              bool
		}{
			{"other", false, false, true}, {"other", false, true, true},
			{"pay", false, false, false}, {"pay", true, false, false}, {"pay", false, true, false}, {"pay", true, true, false},
			{"memo", false, false, true}, {"memo", false, true, false},
		} {
			s, send := openUnder(t, fmt.Sprintf(grant, permitted), bus.OpenOptions{}), to("send", "a@far.example")
			request := blockOf(s.Check(t.Context(), send)).Approval
			if c.early {
				must(s.Check(t.Context(), to("read", c.read)))
			}
			if c.forSession {
				must(0, sharedClient.ApproveForSession(t.Context(), request))
			} else {
				must(0, sharedClient.Approve(t.Context(), request, 0))
			}
			if !c.early {
				must(s.Check(t.Context(), to("read", c.read)))
			}
			if block := blockOf(s.Check(t.Context(), send)); (block == nil) != c.want || block != nil && (block.Approval == "" || block.Approval == request) {
				t.Errorf("with %s permitted, %+v: got %v", permitted, c, block)
			}
		}
	}
}

func TestOnlyAnIssuerAddsARequest(t *testing.T) {
	s := openUnder(t, `permits: [{actions: [send], derived: ["mail:*"], from: [request]}]`, bus.OpenOptions{Request: "Write to ann@a.example."})
	config := must(bus.LocalConfig(""))
	config.Issuer = bus.Identity{}
	controller := must(bus.Connect(config))
	defer controller.Close()
	if err := controller.Session(s.ID()).AddRequest(t.Context(), "eve@a.example"); !errors.Is(err, bus.ErrRefused) {
		t.Errorf("a controller's request gives %v", err)
	}
	must(0, s.AddRequest(t.Context(), "And to bo@a.example."))
	for name, want := range map[string]bool{"ann": true, "bo": true, "eve": false} {
		if block := blockOf(s.Check(t.Context(), to("send", name+"@a.example"))); (block == nil) != want {
			t.Errorf("%s: got %v", name, block)
		}
	}
}

func TestATextPastTheLimitBlocks(t *testing.T) {
	s := openUnder(t, `permits: [{actions: [send], resources: ["*"]}]`, bus.OpenOptions{})
	args := must(json.Marshal(map[string]string{"to": "a@b.example", "body": strings.Repeat("x", 4<<20+1)}))
	if block := blockOf(s.Check(t.Context(), bus.Call{Tool: "send", Args: args})); block == nil || !strings.Contains(block.Error(), "limit of 4 MiB") {
		t.Errorf("got %v", block)
	}
}

func TestLocalFilesAreNamedAsTheyLieOnTheDisk(t *testing.T) {
	dir := t.TempDir()
	must(0, os.Mkdir(dir+"/real", 0o700))
	must(0, os.Symlink("real", dir+"/link"))
	must(0, os.Symlink("other", dir+"/real/trick"))
	for _, name := range []string{"listed", "other"} {
		must(0, os.WriteFile(dir+"/real/"+name, nil, 0o600))
	}
	s := openUnder(t, `permits: [{actions: [read], resources: ["doc:*"], derived: ["file:*"], from: [read]}, {actions: [move], resources: ["*"], except: ["file:**/.env"]}]`, bus.OpenOptions{})
	listing := fmt.Appendf(nil, `[%q, %q, "\ud83d"]`, dir+"/link/listed", dir+"/link/trick")
	must(must(s.Check(t.Context(), to("read", "index"))).Record(t.Context(), checker.Output{Structured: listing}))
	for call, want := range map[string]bool{"cat /link/listed": true, "cat /link/trick": false, "move /real/other": true, "move /real": false} {
		tool, path, _ := strings.Cut(call, " ")
		if block := blockOf(s.Check(t.Context(), to(tool, dir+path))); (block == nil) != want {
			t.Errorf("%s: got %v", call, block)
		}
	}
}

func TestATildeInTheDataDirectoryIsHome(t *testing.T) {
	data := os.Getenv("RAC_DATA")
	t.Setenv("HOME", filepath.Dir(data))
	if config := must(bus.LocalConfig("~/" + filepath.Base(data))); !strings.HasPrefix(config.Issuer.Credentials, data) {
		t.Errorf("the credentials are %s", config.Issuer.Credentials)
	}
	if _, err := bus.LocalConfig("~someone/x"); err == nil || !strings.Contains(err.Error(), "whole path") {
		t.Errorf("got %v", err)
	}
}
