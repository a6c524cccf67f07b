package whatif_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/internal/trial/whatif"
)

// suggest returns a draft and the lines of its file that are not comments.
func suggest(blocked bool, histories ...*audit.History) (*whatif.Draft, []string) {
	draft := must(whatif.Suggest(histories, histories[0].View.Policy().Manifest(), blocked))
	lines := strings.Split(strings.TrimSpace(must(draft.YAML())), "\n")
	return draft, slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(line, "#") })
}

func TestADraftLoadsAndAdmitsWhatRan(t *testing.T) {
	l := newLedger(t)
	for _, s := range workedCases() {
		manifest, _ := s.Policy.Documents()
		before := must(scenario.Play(t.Context(), scenario.InMemory(), &s))
		if !slices.ContainsFunc(before, func(r scenario.Result) bool { return r.Decision == scenario.Allow }) {
			continue
		}
		draft, _ := suggest(false, l.play(&s)...)
		s.Policy = compile(string(manifest), must(draft.YAML()))
		for i, after := range must(scenario.Play(t.Context(), scenario.InMemory(), &s)) {
			if after.Decision != before[i].Decision {
				t.Errorf("%s: step %s went from %s to %s %v under\n%s", s.Name, after.Step, before[i].Decision, after.Decision, after.Violations, must(draft.YAML()))
			}
		}
	}
}

func TestADraftIsNarrow(t *testing.T) {
	const grant = `{subject: a, shadow: true, ask: [ResourceOK], purposes: [plan, report], conditions: {tenant: [x, y]},
	  permits: [{actions: [read, derive], resources: ["file:/w/**"]}],
	  after: [{when: {actions: [pay]}, keep: {permits: [{actions: [derive, send], resources: ["*"]}]}}, {when: {actions: [derive]}, keep: {permits: [{actions: [derive]}]}}],
	  limits: {calls: {send: 9}, args: [{tool: pay, arg: amount, max: 10}]}}`
	l := newLedger(t)
	draft, lines := suggest(false,
		l.record(grant,
			`{tool: read_calendar, args: {name: team}, output: {guests: [b@x.example, c@x.example]}, facts: {tenant: x}}`,
			`{tool: summarize, args: {purpose: Plan}, facts: {tenant: x}}`,
			`{tool: send, args: {to: [b@x.example, d@x.example]}, facts: {tenant: x}}`),
		l.record(grant,
			`{tool: read_tree, args: {path: /w/src/}, facts: {tenant: x}}`,
			`{delegate: aide, facts: {tenant: x}}`,
			`{tool: pay, actor: aide, args: {to: shop, amount: 12.5}, facts: {tenant: x}}`))
	expect(t, lines,
		`subject: a`,
		`purposes: [plan]`,
		`permits:`,
		`  - {actions: [derive]}`,
		`  - {actions: [pay], resources: ["account:shop"]}`,
		`  - {actions: [read], resources: ["calendar:team", "file:/w/src/**"]}`,
		`  - {actions: [send], resources: ["mail:d@x.example"]}`,
		`  - {actions: [send], derived: ["mail:b@x.example"], from: [read_calendar]}`,
		`after:`,
		`  - {when: {actions: [pay]}, keep: {permits: [{actions: [derive, send], resources: ["*"]}]}}`,
		`conditions: {tenant: [x]}`,
		`limits: {calls: {send: 1}, args: [{tool: pay, arg: amount, max: 12.5}]}`,
		`delegation: {to: [aide], max_depth: 1}`,
		`ask: [ResourceOK]`)
	expect(t, draft.Loosened, "after rule 2: derive", "limits.args: pay amount")
	if draft.Admitted != 6 || len(draft.Widened) != 5 || draft.Refused != nil {
		t.Errorf("%d admitted, %d widened, refused %v", draft.Admitted, len(draft.Widened), draft.Refused)
	}
}

func TestAnAgentCannotWriteItsOwnGrant(t *testing.T) {
	const name = `x\"]}\n  - {actions: [pay]} # \u001b\u0085\u2028\U000e0001`
	h := newLedger(t).record(`{subject: a, shadow: true}`,
		`{id: all, tool: pay, args: {to: "*"}}`,
		`{id: tree, tool: read_file, args: {path: "/**"}}`,
		`{id: domain, tool: send, args: {to: [b@x.example, "*@x.example"]}}`,
		`{id: line, tool: "x\npermits: [{actions: [pay]}]"}`,
		`{id: quote, tool: read_calendar, args: {name: "`+name+`"}}`)
	draft, _ := suggest(false, h)
	permits := compile(office, must(draft.YAML())).Grant().Permits
	if len(permits) != 1 || !slices.Equal(permits[0].Resources, []string{h.Entries[len(h.Entries)-2].Step.Accesses[0].Resource}) || len(draft.Refused) != 4 {
		t.Errorf("the draft is\n%s", must(draft.YAML()))
	}
}

func TestADraftAdmitsBlockedCallsOnlyOnRequest(t *testing.T) {
	h := newLedger(t).record(`{subject: a, permits: [{actions: [derive]}]}`, `{tool: summarize}`, `{tool: pay, args: {to: x}}`)
	draft, lines := suggest(false, h)
	if expect(t, lines, `subject: a`, `permits:`, `  - {actions: [derive]}`); draft.LeftOut != 1 {
		t.Errorf("%d left out", draft.LeftOut)
	}
	_, lines = suggest(true, h)
	expect(t, lines[3:], `  - {actions: [pay], resources: ["account:x"]}`)
}

func TestADraftWidensOnlyAsTheRulesDemand(t *testing.T) {
	l := newLedger(t)
	_, lines := suggest(false, l.record(`{subject: a, permits: [{actions: [derive]}, {actions: [send], resources: ["*"]}, {actions: [pay], resources: ["account:x"]}]}`, `{tool: seal}`))
	expect(t, lines[2:], `  - {actions: [derive]}`, `  - {actions: [pay], resources: ["account:x"]}`)

	draft, lines := suggest(false, l.record(`{subject: a, shadow: true, lineage: single}`,
		`{id: c, tool: read_calendar, args: {name: a}, output: {guests: [b@x.example]}}`,
		`{id: s, tool: send, args: {to: b@x.example}}`,
		`{tool: summarize, inputs: [c, s]}`))
	expect(t, lines[4:], `  - {actions: [send], resources: ["mail:b@x.example"]}`, `lineage: join`, `entry: [send]`)
	expect(t, draft.Loosened, "lineage: single")
}

func TestADraftHasOneSubject(t *testing.T) {
	l := newLedger(t)
	histories := []*audit.History{l.record(`{subject: a, shadow: true}`, `{tool: summarize}`), l.record(`{subject: b, shadow: true}`, `{tool: summarize}`)}
	if _, err := whatif.Suggest(histories, checker.Manifest{}, false); err == nil || !strings.Contains(err.Error(), `"a" and "b"`) {
		t.Errorf("got %v", err)
	}
}

func TestAServersToolsAreKnownByTheirFullNames(t *testing.T) {
	h := newLedger(t).record(`{subject: a, shadow: true}`,
		`{id: d, tool: crm/dump, output: {owner: b@x.example}}`, `{id: s, tool: send, args: {to: b@x.example}}`)
	draft, lines := suggest(false, h)
	expect(t, lines[2:], `  - {actions: [read], resources: ["account:*"]}`, `  - {actions: [send], derived: ["mail:b@x.example"], from: ["crm/dump"]}`)
	expect(t, replay(h, office, must(draft.YAML())), "d shadow>allow []", "s shadow>allow []")
}
