package projection_test

import (
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

type session struct {
	*projection.Session
	t *testing.T
}

func open(t *testing.T, grant checker.JSON) session {
	s := session{projection.New("s", nil), t}
	s.settle(noon, record.Record{Kind: record.Opened, Opening: &record.Opening{
		Controller: "c", Manifest: `{"actions":{"a":[],"b":[]},"tools":{"a":{"uses":[{"action":"a"}]},"b":{"uses":[{"action":"b"}]}}}`, Grant: grant,
	}})
	return s
}

func (s session) settle(now time.Time, proposal record.Record) *projection.Decision {
	s.t.Helper()
	proposal.Time, proposal.By = now, "c"
	d, err := s.Decide(proposal)
	if err == nil {
		err = s.Commit(d)
	}
	if err != nil {
		s.t.Fatal(err)
	}
	return d
}

func (s session) call(now time.Time, id, tool string) *projection.Decision {
	s.t.Helper()
	return s.settle(now, record.Record{Kind: record.Accepted, Step: &record.Step{Call: checker.Call{ID: id, Tool: tool}}})
}

func TestAnApprovalExpires(t *testing.T) {
	for wait, want := range map[time.Duration]bool{time.Minute: true, time.Minute + time.Microsecond: false} {
		s := open(t, `{"subject":"u","ask":["ActionOK"]}`)
		answer, pending := s.Proposal(s.call(noon, "1", "b").Record)
		answer.Expires = noon.Add(time.Minute)
		s.settle(noon, record.Record{Kind: record.Approved, Answer: &answer})
		if got := s.call(noon.Add(wait), "2", "b").Allowed; !pending || got != want {
			t.Errorf("after %s: allowed is %v", wait, got)
		}
	}
}

func TestASlowClockBringsNothingBack(t *testing.T) {
	s := open(t, `{"subject":"u","permits":[{"actions":["a"]}],"not_after":"2030-01-01T12:30:00Z"}`)
	s.call(noon, "1", "a")
	s.settle(noon.Add(time.Hour), record.Record{Kind: record.Output, Result: &record.Result{Observation: checker.Observation{Step: "1", Failed: true}}})
	if d := s.call(noon, "2", "a"); d.Allowed {
		t.Error("a monitor whose clock is behind the ledger's allowed an expired grant")
	}
}

func TestAStaleDecisionIsNotCommitted(t *testing.T) {
	s := open(t, `{"subject":"u","permits":[{"actions":["a"]}]}`)
	stale, err := s.Decide(record.Record{Kind: record.Closed, Time: noon, By: "c"})
	if s.call(noon, "1", "a"); err != nil || s.Commit(stale) == nil || s.State() != projection.Open {
		t.Errorf("the session is %s (%v)", s.State(), err)
	}
}

func TestShadowModeDoesNotOutliveItsSession(t *testing.T) {
	s := open(t, `{"subject":"u","shadow":true}`)
	if d := s.call(noon, "1", "b"); !d.Allowed || d.Record.Kind != record.Shadowed || s.Head().Position != 1 {
		t.Errorf("%+v", d)
	}
	s.settle(noon, record.Record{Kind: record.Revoked})
	if s.call(noon, "2", "b").Allowed {
		t.Error("a revoked session ran a call")
	}
}
