// Package upgrade tests what earlier releases stored.
package upgrade

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
	"github.com/racmon/racmon/test/internal/rig"
)

// The release of commit 6a7b177 played scenarios.yaml, gave verdicts.jsonl and
// wrote export.jsonl. It accepted many calls that it should have blocked. Never
// make these again.
const sample = "testdata/v1/"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func lines[T any](file string) (values []T) {
	for line := range bytes.Lines(must(os.ReadFile(sample + file))) {
		var value T
		must(0, json.Unmarshal(line, &value))
		values = append(values, value)
	}
	return values
}

func TestWronglyAcceptedStepsStillLoadAndAreBlockedNow(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Racctl(t, data, "verify", "--file", sample+"export.jsonl")
	if r := rig.Run(t, data, "racmon", "restore", "--keep-open", sample+"export.jsonl"); r.Code != 0 {
		t.Fatal(r.Stderr)
	}
	rig.Monitor(t, data)
	client, verdicts, corrected := rig.Client(t, data), lines[scenario.Result]("verdicts.jsonl"), 0
	for _, s := range must(scenario.Load(sample + "scenarios.yaml"))[:3] { // the last needs its outputs again
		for _, step := range s.Steps {
			then := verdicts[0]
			verdicts = verdicts[1:]
			_, err := client.Session(then.Session).Check(t.Context(), bus.Call{Tool: step.Tool, Args: json.RawMessage(step.Args)})
			block, blocked := errors.AsType[*bus.BlockedError](err)
			if blocked != (step.Expect == scenario.Block) || err != nil && (!blocked || block.Violations[0].Rule == checker.SessionOK) {
				t.Errorf("%s, step %s: got %v, want %s", s.Name, step.ID, err, step.Expect)
			}
			if blocked && then.Decision == scenario.Allow {
				corrected++
			}
		}
	}
	if corrected < 30 {
		t.Errorf("only %d of the sample's steps were wrongly accepted", corrected)
	}
	rig.Racctl(t, data, "verify")
}

// approvals returns the session in which an approval passed a later narrowing,
// the time of its last record, and its last request.
func approvals() (s *projection.Session, now time.Time, pending *record.Record) {
	s = projection.New("approvals", nil)
	for _, r := range lines[*record.Record]("export.jsonl") {
		if r.Session == "approvals" && r.Kind.Chained() {
			now = must(s.ApplyRecord(r)).Record.Time
		} else if r.Session == "approvals" {
			pending = r
		}
	}
	return s, now, pending
}

func send(s *projection.Session, to string, now time.Time) *projection.Decision {
	call := checker.Call{ID: to, Tool: "send"}
	call.Args, call.ArgsDigest, _ = s.Policy().TypedArgs("send", []byte(`{"to": "`+to+`@far.example"}`), nil)
	return must(s.Decide(record.Record{Kind: record.Accepted, By: "local", Time: now, Step: &record.Step{Call: call}}))
}

func TestOldApprovalsHoldUnlessANarrowingCameAfter(t *testing.T) {
	s, now, pending := approvals()
	answer, _ := s.Proposal(pending)
	answer.Expires = now.Add(time.Minute)
	must(0, s.Commit(must(s.Decide(record.Record{Kind: record.Approved, By: "admin", Time: now, Answer: &answer}))))
	for to, want := range map[string]bool{"overtaken": false, "fresh": true, "pending": true} {
		if got := send(s, to, now).Allowed; got != want {
			t.Errorf("the call that is %s: allowed is %t", to, got)
		}
	}
}

func TestAChainCannotGoBackToTheOldRules(t *testing.T) {
	for _, upgraded := range []bool{false, true} {
		s, now, _ := approvals()
		if upgraded {
			must(0, s.Commit(send(s, "fresh", now)))
		}
		old := record.Record{Version: 1, Session: "approvals", Position: s.Head().Position + 1, Prev: s.Head().Hash, Kind: record.Closed, Time: now}
		if _, err := s.Apply(must(old.Seal())); (err != nil) != upgraded {
			t.Errorf("a record of version 1, with one of version 2 before it (%t): %v", upgraded, err)
		}
	}
}

// A step of version 1 may be one that today's rules cannot even read.
func TestASnapshotKeepsTheRulesOfEachStep(t *testing.T) {
	views, openings := map[string]*projection.Session{}, map[string]*record.Record{}
	for _, r := range lines[*record.Record]("export.jsonl") {
		if !r.Kind.Chained() {
			continue
		}
		if r.Kind == record.Opened {
			views[r.Session], openings[r.Session] = projection.New(r.Session, nil), r
		}
		view := views[r.Session]
		if _, err := view.ApplyRecord(r); err != nil {
			t.Fatalf("session %s, position %d: %v", r.Session, r.Position, err)
		}
		if view.State() == projection.Open {
			restored := projection.New(r.Session, nil)
			must(restored.ApplyRecord(openings[r.Session]))
			must(0, restored.Restore(must(view.Snapshot())))
			views[r.Session] = restored
		}
	}
}
