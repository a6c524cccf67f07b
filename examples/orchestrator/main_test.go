package main

import (
	"slices"
	"testing"

	"github.com/racmon/racmon/test/embeddednats"
)

func TestEachAgentKeepsToItsPart(t *testing.T) {
	tools := newOffice()
	if err := orchestrate(t.Context(), embeddednats.Start(t).Config(), tools, t.Output()); err != nil {
		t.Fatal(err)
	}
	if report := tools.files["/work/out/report.md"]; report != "Q3,42\n" {
		t.Errorf("the report is %q", report)
	}
	if want := []args{{To: "bob@corp.example", Text: "Q3,42\n"}}; !slices.Equal(tools.sent, want) {
		t.Errorf("sent %q, want one mail without the salaries", tools.sent)
	}
}
