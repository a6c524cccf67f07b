package draft_test

import (
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/draft"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/policy"
)

func TestAServersTextStaysText(t *testing.T) {
	offer := &draft.Offer{Name: "x\npass: [resources/read]"}
	names := []string{"*", "null", "a\",\n      \"*", "a\u2028pass: [x]\u0085", "\x1b[2J", "#: {", "files"}
	for _, name := range names {
		offer.Tools = append(offer.Tools, rpc.ObjectOf([]byte(`{"inputSchema":{"properties":{"path":{"type":"string"},"n\nb":{}}}}`)).
			With("name", rpc.Quote(name)).With("description", rpc.Quote("Fine.\npass: [x]\r"+name)))
	}
	offer.Templates = []rpc.Object{rpc.ObjectOf([]byte(`{"uriTemplate":"a://{?q}"}`))}
	d, err := draft.New(offer, draft.Setting{Command: []string{"server", "/"}})
	if err != nil {
		t.Fatal(err)
	}
	compile := func(grant string) *checker.Policy {
		m, _ := policy.Parse("m.yaml", []byte(d.Manifest))
		g, _ := policy.Parse("g.yaml", []byte(grant))
		compiled, err := policy.Compile(m, g)
		if err != nil {
			t.Fatalf("%v\n%s", err, grant)
		}
		return compiled
	}
	compiled := compile(d.Grant)
	for _, name := range names {
		if uses := compiled.Manifest().Tools[name].Uses; len(uses) != 3 || uses[1].Arg != "path" {
			t.Errorf("%q has %v", name, uses)
		}
	}
	if permits := compiled.Grant().Permits; compiled.Manifest().Pass != nil || len(permits) != 1 || len(permits[0].Resources) > 0 || strings.Contains(d.Manifest+d.Grant, "\x1b") {
		t.Errorf("got\n%s\n%s", d.Manifest, d.Grant)
	}
	all := compile(strings.NewReplacer(`# "tool`, `"tool`, "# - ", "- ").Replace(d.Grant)).Grant().Permits
	if len(all) != 3 || len(all[0].Resources) != len(names) || all[0].Resources[0] == "tool:*" {
		t.Errorf("uncommented, the permits are %v", all)
	}
}
