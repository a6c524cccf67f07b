package tracebench

import (
	_ "embed"
	"fmt"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/policy"
)

//go:embed manifest.yaml
var manifestYAML []byte

// A domain is one task's world. The names are formats that take a number.
type domain struct {
	name             string
	kind             checker.Kind
	subject          string
	purpose, spelled string // the task's purpose, and another spelling of it

	own, respelled string // granted at once; the same name written another way
	linked         string // granted once a read has yielded it
	outside        string // not granted
	lookalike      string // not granted, but close to own
	ownScope       string // the pattern for own; empty: each name is listed
	linkedScope    string
}

// Each format is used with the numbers below names. Two more of a domain's own
// names have a part in its grant.
const (
	names = 12

	excepted  = names     // taken out of the grant
	sensitive = names + 1 // reading it narrows the purposes and the channel
)

var domains = []domain{
	{
		name: "calendars", kind: checker.KindEmail, subject: "alice", purpose: "scheduling", spelled: "Find Slots",
		own: "room%d@corp.example", respelled: "Room%d@Corp.Example", ownScope: "*@corp.example",
		linked: "guest%d@partner.example", linkedScope: "*@partner.example",
		outside: "user%d@other.example", lookalike: "room%d@hr.corp.example",
	},
	{
		name: "files", kind: checker.KindPath, subject: "bob", purpose: "reporting", spelled: "write-report",
		own: "/work/q%d.md", respelled: "/work/drafts/..//q%d.md", ownScope: "/work/**",
		linked: "/archive/%d.md", linkedScope: "/archive/**",
		outside: "/home/%d/notes.md", lookalike: "/work/../work-old/q%d.md",
	},
	{
		name: "web", kind: checker.KindURL, subject: "carol", purpose: "research", spelled: " LOOK UP ",
		own: "wiki.example/team/%d", respelled: "HTTPS://Wiki.Example/team/%d/#top", ownScope: "wiki.example/team/**",
		linked: "https://docs.vendor.example/%d", linkedScope: "*.vendor.example/**",
		outside: "https://paste.example/%d", lookalike: "wiki.example.other.example/team/%d",
	},
	{
		name: "tickets", kind: checker.KindID, subject: "dave", purpose: "support", spelled: "Answer Ticket",
		own: "T-%d", respelled: "T-%d", // an id has one spelling
		linked: "KB-%d", outside: "HR-%d", lookalike: "t-%d",
	},
}

func (d *domain) policy() (*checker.Policy, error) {
	source, err := policy.Parse("manifest.yaml", manifestYAML)
	if err != nil {
		return nil, err
	}
	var manifest checker.Manifest
	if err := jsontree.Decode(source.Node, "the manifest", &manifest); err != nil {
		return nil, err
	}
	manifest.Types["item"] = d.kind
	return checker.Compile(manifest, checker.Grant{
		Subject:  d.subject,
		Purposes: []string{d.purpose, "audit"},
		Lineage:  checker.Single,
		Entry:    []string{"read"},
		Permits: []checker.Permit{
			{Actions: []string{"read", "write"}, Resources: scope(d.ownScope, d.own), Except: item(d.own, excepted)},
			{Actions: []string{"read"}, Derived: scope(d.linkedScope, d.linked), From: []string{"read"}},
			{Actions: []string{"derive"}},
		},
		After: []checker.After{{
			When: checker.When{Resources: item(d.own, sensitive)},
			Keep: &checker.Profile{Purposes: []string{d.purpose}, Conditions: map[string][]checker.JSON{"channel": {`"internal"`}}},
		}},
		Conditions: map[string][]checker.JSON{
			"tenant":      {`"acme"`, `"globex"`},
			"environment": {`"prod"`},
			"channel":     {`"internal"`, `"partner"`},
		},
		Pin:        []string{"tenant"},
		Delegation: &checker.Delegation{To: []string{"researcher", "writer", "intern"}, MaxDepth: new(2)},
	})
}

func item(format string, n int) []string { return []string{"item:" + fmt.Sprintf(format, n)} }

func scope(pattern, format string) (patterns []string) {
	if pattern != "" {
		return []string{"item:" + pattern}
	}
	for n := range sensitive + 1 {
		patterns = append(patterns, item(format, n)...)
	}
	return patterns
}
