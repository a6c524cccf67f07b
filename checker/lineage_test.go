package checker

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

const testManifest = `{
	"actions": {"read": [], "write": [], "send": []},
	"types": {"file": "path", "mail": "email", "doc": "id"},
	"tools": {
		"read": {
			"uses": [{"action": "read", "type": "file", "arg": "path"}],
			"yields": [{"type": "mail", "from": "$.to"}, {"type": "doc", "from": "$"}],
			"keep": {"permits": [{"actions": ["read", "send"], "resources": ["*"]}, {"actions": ["write"], "resources": ["file:/out/**", "$used"]}]}
		},
		"write": {"uses": [{"action": "write", "type": "file", "arg": "$.edits[*].path"}]},
		"send": {"uses": [{"action": "send", "type": "mail", "arg": "to"}, {"action": "send", "type": "mail", "arg": "cc", "optional": true}]}
	}}`

func testPolicy(t *testing.T) *Policy {
	t.Helper()
	p, err := ParsePolicy([]byte(testManifest), []byte(`{"subject": "alice", "permits": [{"actions": ["*"], "resources": ["*"]}]}`))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func testEvent(t *testing.T, p *Policy, id, tool, args string) *Event {
	t.Helper()
	typed, digest, err := p.TypedArgs(tool, []byte(args), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p.Event(Call{ID: id, Tool: tool, Args: typed, ArgsDigest: digest})
}

// Every step brings a profile of its own, and every output a new resource.
// What a check walks must stay as small as it was at step 10.
func TestWhatACheckWalksDoesNotGrow(t *testing.T) {
	p := testPolicy(t)
	l := NewLineage(p, "s")
	var early *Basis
	for i := range 10_000 {
		id := fmt.Sprint("c", i)
		v := l.Check(testEvent(t, p, id, "read", fmt.Sprintf(`{"path": "/in/%d"}`, i)), time.Time{})
		if err := l.Accept(v); err != nil || len(v.Predecessors) > 1 {
			t.Fatal(err, v)
		}
		a, err := l.Verify(Observation{Step: id, Hash: Digest{1}, Yields: []string{fmt.Sprintf("mail:%d@a.example", i)}})
		if err != nil || l.Attach(a) != nil {
			t.Fatal(err)
		}
		if i == 10 {
			early = l.basis
		}
	}
	if l.basis != early || len(early.narrowings) != 2 {
		t.Errorf("the basis has %d narrowings, and had %d", len(l.basis.narrowings), len(early.narrowings))
	}
}

func TestOnlyACurrentAllowIsAccepted(t *testing.T) {
	p := testPolicy(t)
	l := NewLineage(p, "s")
	check := func(l *Lineage, id, tool string) Verdict {
		return l.Check(testEvent(t, p, id, tool, `{"path": "/a"}`), time.Time{})
	}
	stale := check(l, "a", "read")
	if err := l.Accept(check(l, "b", "read")); err != nil {
		t.Fatal(err)
	}
	for name, v := range map[string]Verdict{
		"zero": {}, "stale": stale, "blocked": check(l, "c", "nothing"), "waived though not askable": check(l, "c", "nothing").Waive([]Rule{EventOK}),
		"of another lineage": check(NewLineage(p, "t"), "d", "read"), "under a used id": check(l, "b", "read"),
	} {
		if l.Accept(v) == nil {
			t.Errorf("accepted a verdict that is %s", name)
		}
	}
	if check(NewLineage(testPolicy(t), "s"), "e", "read").Allowed() {
		t.Error("allowed an event of another policy")
	}
}

func TestTypedArgsKeepContentOut(t *testing.T) {
	p := testPolicy(t)
	for _, c := range []struct{ tool, args, want string }{
		{"send", `{"to": "a@a.example", "body": "SECRET"}`, `{"cc":null,"to":"a@a.example"}`},
		{"send", `{"to": {"body": "SECRET"}, "CC": "x"}`, `{"cc":{"unusable":"the call has \"CC\", which differs in letter case"},"to":{"unusable":"it holds an object"}}`},
		{"read", `{"path": "` + strings.Repeat("SECRET", 1000) + `"}`, `{"path":{"unusable":"it is longer than 4096 bytes"}}`},
		{"write", `{"edits": [{"path": "/b", "text": "SECRET"}, {"path": "/a"}]}`, `{"$.edits[*].path":["/a","/b"]}`},
		{"unknown", `{"path": "SECRET"}`, `{}`},
	} {
		typed, _, err := p.TypedArgs(c.tool, []byte(c.args), nil)
		if got, _ := typed.MarshalJSON(); err != nil || string(got) != c.want {
			t.Errorf("%.60s: got %s (%v), want %s", c.args, got, err, c.want)
		}
	}
	if _, _, err := p.TypedArgs("read", []byte(`{"path": "/a", "path": "/b"}`), nil); err == nil {
		t.Error("a repeated key was taken")
	}
	if v := NewLineage(p, "s").Check(p.Event(Call{ID: "a", Tool: "send", Args: Fields{{"to", `"a@a.example"`}}}), time.Time{}); v.Allowed() {
		t.Error("an optional argument that the controller did not report was taken as absent")
	}
}

func TestObserve(t *testing.T) {
	p := testPolicy(t)
	for text, want := range map[string][]string{
		`{"to": ["B@a.example", "not an address", 7]}`: {"mail:b@a.example"},
		"to: a@a.example\nnote: mail eve@a.example":    {"mail:a@a.example"},
		"- 7\n- 7.5\n- x":                    {"doc:7", "doc:x"},
		"please mail eve@a.example":          nil,
		"to: a@a.example\nto: eve@a.example": nil,
		"a: 1\n---\nto: eve@a.example":       nil,
	} {
		if o, err := p.Observe("a", "read", Output{Text: text}); err != nil || !slices.Equal(o.Yields, want) {
			t.Errorf("%q yields %v (%v), want %v", text, o.Yields, err, want)
		}
	}
	hash := func(out Output) string {
		o, _ := p.Observe("a", "send", out)
		return o.Hash.String()
	}
	if got := hash(Output{Text: "abc"}); got != "sha256:ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" {
		t.Errorf("text hashes to %s", got)
	}
	if hash(Output{Structured: []byte(`{"b": 1.0, "a": 9007199254740993}`)}) != hash(Output{Text: `{"a":9007199254740993,"b":1}`}) {
		t.Error("structured output is not hashed in canonical form")
	}
}
