//go:build unix

package main

import (
	"context"
	"log"
	"math"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// An entry is something that the ledger says has happened in a session.
type entry struct {
	session, id string
	kind        record.Kind
}

// judge compares the ledger with what the callers were told.
func judge(ctx context.Context, c *cluster, sessions []*session) (s summary, err error) {
	ledger, err := streams.Open(ctx, c.js)
	if err != nil {
		return s, err
	}
	report, err := audit.Verifier{}.Ledger(ctx, ledger)
	if err != nil {
		return s, err
	}
	for _, fault := range report.Faults[:min(len(report.Faults), 5)] {
		log.Print("forked: ", fault)
	}
	s.Forked, s.Sessions = report.FaultCount, len(sessions)

	stored := map[entry]int{}
	for item, err := range audit.Accepted(ctx, ledger, 0, 0) {
		switch r := item.Record; {
		case err != nil:
			return s, err
		case r == nil:
		case r.Step != nil:
			stored[entry{r.Session, r.Step.Call.ID, r.Kind}]++
		case r.Result != nil:
			stored[entry{r.Session, r.Result.Observation.Step, r.Kind}]++
		}
	}
	for _, session := range sessions {
		if porcupine.CheckOperationsTimeout(model, s.history(session, stored), time.Minute) != porcupine.Ok {
			if s.Wrong++; s.Wrong <= 5 {
				log.Printf("wrong: no order of session %s gives its verdicts", session.id)
			}
		}
	}
	return s, nil
}

// history counts a session's requests, and returns them as operations.
func (s *summary) history(session *session, stored map[entry]int) (operations []porcupine.Operation) {
	for _, r := range session.requests {
		op := porcupine.Operation{Input: r.kind, Output: r.told, Call: int64(r.sent), Return: int64(r.done)}
		copies := stored[entry{session.id, r.id, record.Accepted}]
		if r.kind == output {
			copies = stored[entry{session.id, r.id, record.Output}]
		}
		if r.kind.isCall() {
			s.Calls++
		}
		if r.told == yes && r.kind.isCall() {
			s.Allowed++
		}
		if r.told == none {
			s.Unanswered++
			op.Return = math.MaxInt64 // it may take effect at any later time, or never
		}
		operations = append(operations, op)
		switch {
		case r.kind == revoke || r.kind == repeat:
		case r.told == yes && copies != 1:
			if s.Lost++; s.Lost <= 5 {
				log.Printf("lost: %s of session %s was allowed, and is in the ledger %d times", r.id, session.id, copies)
			}
		case r.told == no && copies > 0:
			// The client sent the request twice, and heard only one answer: say, an
			// allow was lost and the session revoked before the retry. The copy that
			// was accepted is an operation too, and must fit the order as an allow.
			s.Unheard++
			operations = append(operations, porcupine.Operation{Input: r.kind, Output: yes, Call: op.Call, Return: math.MaxInt64})
		}
	}
	return operations
}
