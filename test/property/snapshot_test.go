package property

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

// One projection reads every record. The other is made afresh from a snapshot of
// itself, again and again. Both must write the same bytes about any call.
func TestASnapshotDecidesAsTheWholeChainDoes(t *testing.T) {
	t.Parallel()
	answers := map[record.Kind]int{}
	eachWorld(t, 150, timed, func(w *world) {
		if w.g.chance(50) {
			w.askAboutEverything()
		}
		if w.g.chance(30) {
			w.allowRetries()
		}
		restored, applied := w.opened(), 1
		var played []move
		var requests []string
		for n := range movesPerSession {
			m := w.move(n)
			if d, _ := w.play(m); d.Record.Kind == record.Asked {
				kind := w.answer(d.Record, m.now)
				answers[kind]++
				requests = append(requests, d.Record.Step.Approval)
				if w.g.chance(60) {
					w.play(m)
				}
			}
			for ; applied < len(w.stored); applied++ {
				_, err := restored.Apply(w.stored[applied])
				w.must(err)
			}
			if played = append(played, m); w.g.chance(50) {
				continue
			}
			snapshot, err := restored.Snapshot()
			w.must(err)
			restored = w.opened()
			w.must(restored.Restore(snapshot))
			if w.g.chance(50) { // or every entry would be decoded before the next snapshot
				continue
			}
			for _, probe := range slices.Concat(w.probes(n, 6), some(w.g, played, 1, 1)) {
				got, want := w.check(restored, probe), w.check(w.view, probe)
				if !bytes.Equal(got.Stored, want.Stored) || got.Allowed != want.Allowed || got.Position != want.Position {
					w.fail("move %+v: restored, it fails %v; with the whole chain %v", probe, got.Violations, want.Violations)
				}
			}
			for _, id := range requests {
				if got, want := restored.ApprovalStatus(id, m.now), w.view.ApprovalStatus(id, m.now); got != want {
					w.fail("restored, the request %s is %s, want %s", id, got, want)
				}
			}
		}
	})
	if answers[record.Approved] < 50 || answers[record.Denied] < 20 {
		t.Errorf("too few answers to tell: %v", answers)
	}
}

func TestASnapshotOfAnotherChainIsRefused(t *testing.T) {
	eachWorld(t, 3, timeless, func(w *world) {
		early, err := w.view.Snapshot()
		w.must(err)
		request, err := w.policy.Request("Go on.")
		w.must(err)
		w.commit(w.decide(w.view, record.Record{Kind: record.Requested, Time: epoch, Request: &request}))
		for _, view := range []*projection.Session{w.view, newWorld(w.t, w.g).view, projection.New("s", nil)} {
			if head := view.Head(); view.Restore(early) == nil || view.Head() != head {
				w.fail("a session at %v took the snapshot", head)
			}
		}
	})
}

func (w *world) opened() *projection.Session {
	view := projection.New("s", nil)
	_, err := view.Apply(w.stored[0])
	w.must(err)
	return view
}

func (w *world) askAboutEverything() {
	w.grant.Ask = []checker.Rule{checker.OriginOK, checker.ActionOK, checker.ResourceOK, checker.PurposeOK, checker.ConditionOK, checker.LimitOK}
	w.open()
}

func (w *world) allowRetries() {
	w.grant.Limits.Calls, w.grant.Limits.Retries = map[string]int{}, map[string]int{}
	for _, action := range labels {
		w.grant.Limits.Calls[action], w.grant.Limits.Retries[action] = 2, 1
	}
	w.open()
}

func (w *world) answer(asked *record.Record, now time.Time) record.Kind {
	answer, _ := w.view.Proposal(asked)
	answer.ForSession, answer.Expires = w.g.chance(50), asked.Time.Add(time.Hour)
	kind := pick(w.g, []record.Kind{record.Approved, record.Approved, record.Denied})
	w.commit(w.decide(w.view, record.Record{Kind: kind, Time: now, Answer: &answer}))
	return kind
}
