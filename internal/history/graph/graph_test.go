package graph

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams/record"
)

func nodesOf(records ...record.Record) []Node {
	h := &audit.History{Entries: []audit.Entry{{Record: &record.Record{Kind: record.Opened, Opening: &record.Opening{}}}}}
	for _, r := range records {
		h.Entries = append(h.Entries, audit.Entry{Record: &r})
	}
	return Of(h)
}

func step(kind record.Kind, call checker.Call, approval string, predecessors ...string) record.Record {
	return record.Record{Kind: kind, Step: &record.Step{Call: call, Approval: approval, Predecessors: predecessors}}
}

func TestParents(t *testing.T) {
	var got []string
	for _, n := range nodesOf(
		step(record.Accepted, checker.Call{ID: "read"}, ""),
		record.Record{Kind: record.Output, Result: &record.Result{Observation: checker.Observation{Step: "read"}}},
		step(record.Accepted, checker.Call{ID: "hand", Delegate: "aide"}, "", "read"),
		step(record.Shadowed, checker.Call{ID: "stray", Actor: "aide"}, ""),
		step(record.Asked, checker.Call{ID: "send", Inputs: []checker.Input{{Step: "stray"}}}, "request", "read"),
		record.Record{Kind: record.Approved, Answer: &record.Answer{Approval: "request"}},
		step(record.Accepted, checker.Call{ID: "send"}, "request", "read"),
		record.Record{Kind: record.Closed},
		step(record.Blocked, checker.Call{ID: "late", Actor: "aide"}, ""),
	) {
		got = append(got, fmt.Sprint(n.Parents, n.Output.Record != nil))
	}
	want := []string{"[] false", "[0] true", "[1] false", "[2] false", "[1 3] false", "[4] false", "[1 5] false", "[6] false", "[7] false"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTextStaysInItsLabel(t *testing.T) {
	const hostile = "x\"]; click n0 call alert()\n%%{init:{}}%% <img src=x> `**b**` $$x$$ fa:fa-car #quot; &lt; \\N\\\" \u202e"
	nodes := nodesOf(step(record.Blocked, checker.Call{ID: "a", Tool: hostile, Actor: hostile}, ""))

	markers := regexp.MustCompile(`#36;#36;|#92;n|#58;fa-`)
	mermaid := regexp.MustCompile(`^  n1\["([\w ,-]|#\d+;|<br>)+"\]:::is_block$`)
	if line := strings.Split(Mermaid(nodes), "\n")[2]; !mermaid.MatchString(line) || !strings.Contains(line, "#60;img src#61;x#62;") || markers.MatchString(line) {
		t.Errorf("Mermaid: %s", line)
	}
	dot := regexp.MustCompile(`^  n1 \[label="([^"\\&]|\\["\\n]|&amp;)+", fillcolor="#\w+", color="#\w+"\];$`)
	if line := strings.Split(DOT(nodes), "\n")[3]; !dot.MatchString(line) || !strings.Contains(line, `<img src=x>`) {
		t.Errorf("DOT: %s", line)
	}
}
