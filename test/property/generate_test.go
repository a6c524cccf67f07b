// Package property checks, on seeded random policies and sessions, what must
// hold for all of them.
package property

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/racmon/racmon/checker"
)

// The universe is small, so that random policies and calls meet often.
var (
	actions  = map[string][]string{"write": {"read"}, "read": {"list"}, "list": {}, "send": {}, "derive": {}}
	labels   = []string{"write", "read", "list", "send", "derive"}
	files    = []string{"/a", "/a/x", "/a/b", "/a/b/y", "/a/.env", "/ab", "/c/z"}
	mails    = []string{"bob@in.example", "eve@in.example", "pat@out.example"}
	purposes = []string{"plan", "report", "share"}
	tenants  = []checker.JSON{`"acme"`, `"globex"`, `"initech"`}
	actors   = []string{"ann", "ben", "cy"}
	patterns = []string{
		"*", "file:*", "file:/a/**", "file:/a/b/**", "file:/c/**", "file:/a/x", "file:/a/b/y",
		"mail:*", "mail:*@in.example", "mail:bob@in.example",
	}
	exceptions = []string{"file:**/.env", "file:/a/b/**", "file:/a/x", "mail:eve@in.example"}
	sources    = []string{"read", "scan", "request", "vouched"}
	effects    = []checker.Label{checker.Read, checker.Change, checker.Outward, checker.Destroy}
	outputs    = []checker.Label{checker.Untrusted, checker.Secret}
	tools      = []string{"read", "scan", "tree", "write", "send", "think"}
	epoch      = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
)

const subject = "alice"

type generator struct {
	*rand.Rand
	windows bool
}

func (g generator) chance(percent int) bool { return g.IntN(100) < percent }

func pick[T any](g generator, from []T) T { return from[g.IntN(len(from))] }

// some returns from least to most distinct members.
func some[T any](g generator, from []T, least, most int) []T {
	chosen := []T{}
	for _, i := range g.Perm(len(from))[:least+g.IntN(most-least+1)] {
		chosen = append(chosen, from[i])
	}
	return chosen
}

func (g generator) when() (when checker.When) {
	if g.chance(60) {
		when.Actions = some(g, labels, 1, 2)
	}
	if g.chance(50) {
		when.Resources = some(g, slices.Concat(patterns, exceptions), 1, 2)
	}
	if g.chance(30) || when.Actions == nil && when.Resources == nil {
		when.Labels = some(g, slices.Concat(effects, outputs), 1, 2)
	}
	return when
}

func (g generator) drops(percent int) (drops []checker.Drop) {
	for g.chance(percent) {
		when := g.when()
		d := checker.Drop{Actions: when.Actions, Resources: when.Resources, Labels: when.Labels}
		if g.chance(30) {
			d.Unless = some(g, patterns, 1, 2)
		}
		if g.chance(40) {
			d.UnlessFrom = some(g, sources, 1, 2)
		}
		drops = append(drops, d)
	}
	return drops
}

func (g generator) labellings() (all []checker.Labelling) {
	for g.chance(30) {
		all = append(all, checker.Labelling{Label: pick(g, slices.Concat(effects, outputs)), Actions: g.when().Actions, Resources: some(g, exceptions[:3], 1, 2)})
	}
	return all
}

func (g generator) profile() *checker.Profile {
	p := &checker.Profile{Drop: g.drops(30)}
	for g.chance(60) && len(p.Permits) < 3 {
		p.Permits = append(p.Permits, checker.Permit{
			Actions:   some(g, append([]string{"*", "*"}, labels...), 1, 3),
			Resources: some(g, append([]string{"*", "$used"}, patterns...), 0, 4),
		})
	}
	if g.chance(2) {
		p.Permits = []checker.Permit{}
	}
	if g.chance(20) {
		p.Purposes = some(g, purposes, 1, 2)
	}
	if g.chance(15) {
		p.Conditions = map[string][]checker.JSON{"tenant": some(g, tenants, 1, 2)}
	}
	if g.windows && g.chance(8) {
		p.NotAfter = epoch.Add(time.Duration(g.IntN(40)) * time.Minute)
	}
	if g.windows && g.chance(4) {
		p.NotBefore = epoch.Add(time.Duration(g.IntN(20)) * time.Minute)
	}
	return p
}

func (g generator) sometimesProfile(percent int) *checker.Profile {
	if !g.chance(percent) {
		return nil
	}
	return g.profile()
}

func (g generator) manifest() checker.Manifest {
	yields := []checker.Yield{{Type: "mail", From: "$.people[*]"}}
	file := func(action string, recursive bool) []checker.Use {
		return []checker.Use{{Action: action, Type: "file", Arg: "path", Recursive: recursive}}
	}
	vouching := checker.Yield{Type: "mail", From: "$.copied", Author: &checker.Author{Type: "mail", From: "$.author"}, Vouches: true}
	m := checker.Manifest{
		Labels:   g.labellings(),
		Actions:  actions,
		Types:    map[string]checker.Kind{"file": checker.KindPath, "mail": checker.KindEmail},
		Purposes: map[string][]string{"plan": nil, "report": nil, "share": nil},
		Schemas:  map[string]checker.Schema{"s1": {Keep: g.sometimesProfile(40)}, "s2": {Keep: g.sometimesProfile(40)}},
		Tools: map[string]checker.Tool{
			"read":  {Uses: file("read", false), Yields: yields, Keep: g.sometimesProfile(20)},
			"scan":  {Uses: file("read", false), Yields: append(yields, vouching), Schemas: []string{"s1", "s2"}},
			"tree":  {Uses: file("list", true), Keep: g.sometimesProfile(30)},
			"write": {Uses: file("write", false), Keep: g.sometimesProfile(20)},
			"send":  {Uses: []checker.Use{{Action: "send", Type: "mail", Arg: "to"}}},
			"think": {Uses: []checker.Use{{Action: "derive"}}, Keep: g.sometimesProfile(20)},
		},
	}
	for _, name := range tools {
		tool := m.Tools[name]
		if g.chance(85) {
			tool.Uses[0].Effect = pick(g, effects)
		}
		if g.chance(40) {
			tool.Output = some(g, outputs, 0, 2)
		}
		m.Tools[name] = tool
	}
	return m
}

func (g generator) grant() checker.Grant {
	grant := checker.Grant{Subject: subject, Purposes: some(g, purposes, 1, 3), Lineage: pick(g, []checker.Mode{checker.Context, checker.Single, checker.Join})}
	for range 2 + g.IntN(3) {
		permit := checker.Permit{Actions: some(g, labels, 1, 3), Resources: some(g, patterns, 0, 3), Except: some(g, exceptions, 0, 1)}
		if g.chance(40) {
			if permit.Derived = some(g, patterns, 1, 2); g.chance(50) {
				permit.From = some(g, sources, 1, 2)
			}
		}
		grant.Permits = append(grant.Permits, permit)
	}
	grant.Drop, grant.Labels, grant.Trust = g.drops(10), g.labellings(), some(g, patterns[7:], 0, 1)
	if g.chance(10) {
		grant.Never = some(g, exceptions, 1, 1)
	}
	for g.chance(50) {
		rule := checker.After{Keep: g.profile()}
		usesStep := slices.ContainsFunc(rule.Keep.Permits, func(p checker.Permit) bool { return slices.Contains(p.Resources, "$used") })
		if !usesStep && g.chance(45) {
			rule.When.All = []checker.When{g.when(), g.when(), g.when()}[:2+g.IntN(2)]
		} else if g.chance(90) {
			rule.When = g.when()
		}
		grant.After = append(grant.After, rule)
	}
	if g.chance(40) {
		if grant.Conditions = map[string][]checker.JSON{"tenant": tenants[:2]}; g.chance(50) {
			grant.Pin = []string{"tenant"}
		}
	}
	if g.chance(30) {
		grant.Limits.Calls = map[string]int{pick(g, labels): g.IntN(4)}
	}
	if g.chance(70) {
		grant.Delegation = &checker.Delegation{To: some(g, actors, 2, 3), MaxDepth: new(1 + g.IntN(2))}
	}
	if grant.Lineage != checker.Context {
		grant.Entry = some(g, append([]string{"*", "delegate"}, labels...), 0, 3)
	}
	return grant
}

// A move is a call, and what its tool would give.
type move struct {
	id, tool, delegate string
	names              []string // the typed argument's values
	keep               *checker.Profile
	subject, actor     string
	purpose            string
	tenant             checker.JSON
	inputs             []string
	forged, localDeny  bool
	now                time.Time

	says           string // what the user writes to before it, if anything
	author, copied string
	people         []string
	failed         bool
	claim          *checker.Claim
	// late leaves the output unrecorded until after the next call.
	late bool
}

// move makes the nth call, given the ids and actors that have been accepted.
func (g generator) move(n int, accepted, delegatees []string) move {
	m := move{
		id: fmt.Sprint("c", n), tool: pick(g, tools), subject: subject, actor: subject, tenant: tenants[0],
		now: epoch.Add(time.Duration(n) * time.Minute), localDeny: g.chance(1), forged: g.chance(2),
		people: some(g, mails, 0, 2), failed: g.chance(8), late: g.chance(10), author: pick(g, mails), copied: pick(g, mails),
	}
	if g.chance(5) {
		m.says = pick(g, mails)
	}
	switch {
	case g.chance(2):
		m.tool, m.keep = "", g.profile()
	case g.chance(12):
		m.tool, m.delegate, m.keep = "", pick(g, append([]string{subject}, actors...)), g.sometimesProfile(70)
	case g.chance(1):
		m.tool = "undescribed"
	case m.tool == "send":
		m.names = some(g, mails, 1, 2)
	case m.tool != "think":
		m.names = some(g, files, 1, 1+g.IntN(2))
	}
	if len(delegatees) > 0 && g.chance(45) {
		m.actor = pick(g, delegatees)
	} else if g.chance(2) {
		m.actor = pick(g, actors)
	}
	if g.chance(1) {
		m.subject = "mallory"
	}
	if g.chance(20) {
		m.purpose = pick(g, purposes)
	}
	if g.chance(20) {
		m.tenant = pick(g, append([]checker.JSON{""}, tenants...))
	}
	if len(accepted) > 0 && g.chance(70) {
		m.inputs = some(g, accepted, 1, min(len(accepted), 1+g.IntN(2)))
	}
	if g.chance(25) {
		m.claim = &checker.Claim{Schema: pick(g, []string{"", "s1", "s2"})}
		if g.chance(40) {
			m.claim.Resources = some(g, []string{"mail:" + mails[0], "mail:" + mails[1]}, 0, 1)
		}
	}
	return m
}

func (m move) narrows() bool { return m.delegate == "" && m.keep != nil }

func (m move) args() json.RawMessage {
	key := "path"
	if m.tool == "send" {
		key = "to"
	}
	args, _ := json.Marshal(map[string][]string{key: m.names})
	return args
}

func (m move) facts() map[string]checker.JSON {
	if m.tenant == "" {
		return nil
	}
	return map[string]checker.JSON{"tenant": m.tenant}
}

func (m move) output() checker.Output {
	structured, _ := json.Marshal(map[string]any{"people": m.people, "from": m.id, "author": m.author, "copied": m.copied})
	return checker.Output{Structured: structured, Failed: m.failed, Claim: m.claim}
}
