package whatif_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/trial/whatif"
)

func replay(h *audit.History, manifest, grant string) (lines []string) {
	for _, v := range must(whatif.Replay(h, compile(manifest, grant))) {
		line := fmt.Sprintf("%s %s>%s %v", v.Step, v.Was, v.Now, v.Rules)
		for _, gap := range v.Gaps {
			line += " gap:" + string(gap.Kind)
		}
		if v.Uncertain {
			line += " uncertain"
		}
		lines = append(lines, line)
	}
	return lines
}

// In shadow mode every call runs, so its record is enough to predict enforcement.
func TestReplayAgreesWithTheMonitor(t *testing.T) {
	l := newLedger(t)
	for _, s := range workedCases() {
		enforcing, enforced := s.Policy, l.play(&s)
		grant := enforcing.Grant()
		grant.Shadow = true
		s.Policy = must(checker.Compile(enforcing.Manifest(), grant))
		for i, shadowed := range l.play(&s) {
			predicted := must(whatif.Replay(shadowed, enforcing))
			for j, v := range must(whatif.Replay(enforced[i], enforcing)) {
				if v.Changed || v.Gaps != nil || v.Uncertain {
					t.Errorf("%s: under its own policy: %+v", s.Name, v)
				}
				if predicted[j].Now != v.Was {
					t.Errorf("%s: step %s: the shadow run predicts %s, and the monitor said %s", s.Name, v.Step, predicted[j].Now, v.Was)
				}
			}
		}
	}
}

func TestReplayNamesGaps(t *testing.T) {
	l := newLedger(t)
	const payer = `{subject: a, permits: [{actions: [pay], resources: ["*"]}]`
	h := l.record(payer+"}", `{id: p, tool: pay, args: {to: x, amount: 5}}`, `{id: q, tool: pay, args: {to: x}}`)
	expect(t, replay(h, office, payer+`, limits: {args: [{tool: pay, arg: amount, max: 9, optional: true}]}}`),
		"p allow>block [LimitOK] gap:argument uncertain", "q allow>allow []")
	expect(t, replay(h, office, `{subject: a, limits: {args: [{tool: pay, arg: amount, max: 9}]}}`),
		"p allow>block [OriginOK ActionOK LimitOK] gap:argument", "q allow>block [OriginOK ActionOK LimitOK]")

	const mailer = `{subject: a, permits: [{actions: [read], resources: ["*"]}, {actions: [send], derived: ["mail:*"]}]}`
	steps := []string{`{id: c, tool: read_calendar, args: {name: a}, output: {guests: [b@x.example]}}`, `{id: s, tool: send, args: {to: b@x.example}}`}
	expect(t, replay(l.record(`{subject: a}`, steps...), office, mailer),
		"c block>allow [] gap:output", "s block>block [OriginOK] uncertain")

	h = l.record(`{subject: a, shadow: true}`, steps...)
	expect(t, replay(h, office, mailer), "c shadow>allow []", "s shadow>allow []")
	expect(t, replay(h, strings.Replace(office, "$.guests[*]", "$.host", 1), mailer),
		"c shadow>allow [] gap:yields", "s shadow>block [OriginOK] uncertain")
	expect(t, replay(h, strings.Replace(office, `{type: mail, from: "$.guests[*]"}`, "", 1), mailer),
		"c shadow>allow []", "s shadow>block [OriginOK]")
}

func TestReplayKeepsTheRecordedTimes(t *testing.T) {
	h := newLedger(t).record(`{subject: a}`, `{id: x, tool: summarize}`)
	until := func(t time.Time) string {
		return `{subject: a, permits: [{actions: [derive]}], not_after: "` + t.Format(time.RFC3339Nano) + `"}`
	}
	expect(t, replay(h, office, until(h.Entries[1].Time)), "x block>allow [] gap:output")
	expect(t, replay(h, office, until(h.Entries[1].Time.Add(-time.Microsecond))), "x block>block [ConditionOK]")
}

func TestReplayUsesTheNewQuarantine(t *testing.T) {
	const grant = `{subject: a, permits: [{actions: [derive]}], quarantine: %d}`
	l := newLedger(t)
	steps := []string{`{id: x, tool: pay, args: {to: x}}`, `{id: y, tool: summarize}`}
	expect(t, replay(l.record(fmt.Sprintf(grant, 1), steps...), office, fmt.Sprintf(grant, 2))[1:], "y block>allow [] gap:output")
	expect(t, replay(l.record(fmt.Sprintf(grant, 2), steps...), office, fmt.Sprintf(grant, 1))[1:], "y allow>block [SessionOK]")
}

func TestReplayCarriesAnswersAndRevocations(t *testing.T) {
	const asking = `{subject: a, purposes: [plan], ask: [ActionOK, PurposeOK]}`
	l, ctx := newLedger(t), t.Context()
	session := must(l.client.Open(ctx, compile(office, asking)))
	call := bus.Call{ID: "x", Tool: "summarize", Purpose: "plan"}
	_, err := session.Check(ctx, call)
	block, _ := errors.AsType[*bus.BlockedError](err)
	if err := l.client.Approve(ctx, block.Approval, 0); err != nil {
		t.Fatal(err)
	}
	must(must(session.Check(ctx, call)).Record(ctx, checker.Output{Text: "done"}))
	if err := l.client.Revoke(ctx, session.ID(), "quarantined by hand"); err != nil {
		t.Fatal(err)
	}
	_, _ = session.Check(ctx, bus.Call{ID: "y", Tool: "summarize"})

	h, revoked := l.history(session.ID()), "y block>block [SessionOK]"
	expect(t, replay(h, office, asking), "x ask>ask [ActionOK]", "x allow>allow []", revoked)
	expect(t, replay(h, office, `{subject: a, ask: [ActionOK, PurposeOK]}`),
		"x ask>ask [ActionOK PurposeOK]", "x allow>ask [ActionOK PurposeOK]", revoked)
	expect(t, replay(h, office, `{subject: a, purposes: [plan], permits: [{actions: [derive]}]}`), "x ask>allow []", "x allow>allow []", revoked)
}

func TestShadowTellsFirstCauses(t *testing.T) {
	l := newLedger(t)
	report := func(h *audit.History) (lines []string) {
		for _, f := range must(whatif.Shadow(h)) {
			lines = append(lines, fmt.Sprintf("%s first=%t %v follows %v", f.Step, f.FirstCause, f.Rules, f.Follows))
		}
		return lines
	}
	const permits = `permits: [{actions: [derive]}, {actions: [read], resources: ["calendar:a"]}, {actions: [send], derived: ["mail:*@x.example"]}]`
	expect(t, report(l.record(`{subject: a, shadow: true, `+permits+`}`,
		`{id: cal, tool: read_calendar, args: {name: team}, output: {guests: [b@x.example, c@evil.example]}}`,
		`{id: guest, tool: send, args: {to: b@x.example}}`,
		`{id: outsider, tool: send, args: {to: c@evil.example}}`,
		`{id: stranger, tool: send, args: {to: [b@x.example, d@x.example]}}`,
		`{id: hand, delegate: aide}`,
		`{id: aided, tool: summarize, actor: aide}`,
		`{id: fine, tool: summarize}`)),
		"cal first=true [OriginOK ResourceOK] follows []",
		"guest first=false [OriginOK] follows [cal]",
		"outsider first=true [ResourceOK] follows []",
		"stranger first=true [OriginOK] follows []",
		"hand first=true [DelegationOK] follows []",
		"aided first=false [SubjectOK] follows [hand]")
	expect(t, report(l.record(`{subject: a, shadow: true, lineage: single, `+permits+`}`,
		`{id: odd, tool: unlisted}`,
		`{id: next, tool: summarize, inputs: [odd]}`,
		`{id: last, tool: summarize, inputs: [next]}`,
		`{id: forged, tool: summarize, inputs: [nothing]}`,
		`{id: both, tool: pay, args: {to: x}, inputs: [last]}`)),
		"odd first=true [EventOK] follows []",
		"next first=false [LineageOK] follows [odd]",
		"last first=false [LineageOK] follows [odd]",
		"forged first=true [LineageOK] follows []",
		"both first=true [ActionOK] follows []")
}
