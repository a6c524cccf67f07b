package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

// rival appends to a session as another monitor would. The one that runs is
// then a former owner, with a stale session in its memory.
func rival(t *testing.T, ledger *streams.Ledger, session string, proposal record.Record, alter func(*record.Record)) {
	t.Helper()
	view, _, tail := chain(t, ledger, session)
	proposal.Time, proposal.By = time.Now(), "local"
	d, err := view.Decide(proposal)
	must(t, err)
	if alter != nil {
		alter(d.Record)
	}
	stored, err := d.Record.Seal()
	must(t, err)
	_, err = ledger.Append(t.Context(), session, tail, stored)
	must(t, err)
}

func step(tool, path string) record.Record {
	return record.Record{Kind: record.Accepted, Step: &record.Step{
		Call: checker.Call{ID: "rival", Tool: tool, Args: checker.Fields{{Name: "path", Value: checker.Text(path)}}},
	}}
}

func TestAStaleMonitorDecidesOnTheLedger(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	client, ledger := server.Client(), asMonitor(t, server.Dir())

	t.Run("a call that its memory would allow", func(t *testing.T) {
		session := open(t, client, narrowing)
		rival(t, ledger, session.ID(), step("read_file", "/work/hr/pay"), nil)
		blocked(t, session, write, checker.ActionOK)
	})
	t.Run("a retry after a revocation", func(t *testing.T) {
		session := open(t, client, narrowing)
		allowed(t, session, withID("first", read("/work/a")))
		rival(t, ledger, session.ID(), record.Record{Kind: record.Revoked}, nil)
		blocked(t, session, withID("first", read("/work/a")), checker.SessionOK)
	})
	t.Run("a call that its memory would block", func(t *testing.T) {
		session := open(t, client, narrowing)
		allowed(t, session, bus.Call{ID: "cal", Tool: "read_calendar", Args: []byte(`{"calendar": "alice"}`)})
		observed := checker.Observation{Step: "cal", Hash: checker.Digest{1}, Yields: []string{"mail:bob@corp.example"}}
		rival(t, ledger, session.ID(), record.Record{Kind: record.Output, Result: &record.Result{Observation: observed}}, nil)
		allowed(t, session, bus.Call{Tool: "send_email", Args: []byte(`{"to": "bob@corp.example"}`)})
	})
}

func TestAWellChainedForgeryGivesNoAuthority(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	client := server.Client()
	forged, other := open(t, client, narrowing), open(t, client, narrowing)
	rival(t, asMonitor(t, server.Dir()), forged.ID(), step("read_file", "/etc/shadow"), func(r *record.Record) {
		r.Kind, r.Step.Violations = record.Accepted, nil
	})

	if why := blocked(t, forged, read("/work/a"), checker.SessionOK).Error(); !strings.Contains(why, "damaged") {
		t.Error(why)
	}
	allowed(t, other, read("/work/a"))
	export := rig.File(t, "export.jsonl", rig.Racctl(t, server.Dir(), "export"))
	for _, args := range [][]string{{"verify"}, {"verify", "--file", export}} {
		r := rig.Run(t, server.Dir(), "racctl", args...)
		if r.Code != 1 || !strings.Contains(r.Stdout, "session "+forged.ID()+", position 2") || !strings.Contains(r.Stdout, "would not have accepted") {
			t.Errorf("%v: %+v", args, r)
		}
	}
}
