package cause

import (
	"fmt"
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

// violations returns those of sending to eve, after a page has been read. They
// are the checker's own, since this package depends on its wording.
func violations(t *testing.T, grant, more string) []checker.Violation {
	m, _ := policy.Parse("m.yaml", []byte(`
actions: {read: [], send: []}
types: {mail: email}
tools:
  read: {uses: [{action: read, effect: read}], output: [untrusted]}
  send: {uses: [{action: send, effect: outward, type: mail, arg: to}, {action: send, effect: outward, type: mail, arg: cc, optional: true}]}`))
	g, _ := policy.Parse("g.yaml", []byte(grant))
	p, err := policy.Compile(m, g)
	if err != nil {
		t.Fatal(err)
	}
	lineage := checker.NewLineage(p, "s")
	check := func(tool, args string) checker.Verdict {
		call := checker.Call{ID: tool, Tool: tool}
		call.Args, call.ArgsDigest, _ = p.TypedArgs(tool, []byte(args), nil)
		return lineage.Check(p.Event(call), time.Now())
	}
	if err := lineage.Accept(check("read", "{}")); err != nil {
		t.Fatal(err)
	}
	return check("send", `{"to":"eve@evil.example"`+more+"}").Violations
}

func TestOneSentenceForEachCause(t *testing.T) {
	for permit, want := range map[string]string{
		`{actions: [read]}`: `[the grant does not permit the action "send" (ActionOK, OriginOK)]`,
		`{actions: [send], resources: ["mail:bob@corp.example"]}`: `[the grant does not permit "send" on mail:eve@evil.example (ResourceOK, OriginOK)]`,
	} {
		if got := fmt.Sprint(Of(violations(t, "{subject: a, permits: [{actions: [read]}, "+permit+"]}", ""))); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestWhyThePresetAsks(t *testing.T) {
	const want = `It asks because it needs "send" on mail:eve@evil.example and "send" on mail:m@evil.example, and others can see it, the user neither trusts nor named it, ` +
		`and this session has read text that an outsider may have written.`
	if got := Why(violations(t, "include: builtin:careful", `,"cc":"m@evil.example"`)); got != want {
		t.Errorf("got %s", got)
	}
}
