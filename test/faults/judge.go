//go:build unix

package main

import (
	"context"
	"errors"
	"log"
	"math"
	"os"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// An entry is something that the ledger says has happened in a session.
type entry struct {
	session, id string
	kind        record.Kind
}

// judge compares the ledger and its archives with what the callers were told.
func (c *chaos) judge(ctx context.Context) (s summary, err error) {
	ledger, err := streams.Open(ctx, c.js)
	if err != nil {
		return s, err
	}
	keys, comparisons, err := c.comparisons(ctx, ledger, &s)
	if err != nil {
		return s, err
	}
	verifier := audit.Verifier{Keys: keys, Strict: true}
	report, err := verifier.Ledger(ctx, ledger)
	if err != nil {
		return s, err
	}
	s.count(report)
	stored := map[entry]int{}
	for stream := range ledger.Layout().Streams {
		for item, err := range audit.Accepted(ctx, ledger, stream, 0) {
			if err != nil {
				return s, err
			}
			note(stored, item.Record)
			for _, comparison := range comparisons {
				comparison.Add(stream, item.Stored)
			}
		}
	}
	for _, name := range c.archives() {
		if report, err = readArchive(ctx, verifier, name, stored); err != nil {
			return s, err
		}
		s.count(report)
		s.Archived += report.Sessions
	}
	for _, comparison := range comparisons {
		if faults := comparison.Faults(); faults != nil {
			s.broken(errors.New(faults[0]))
		}
	}
	for _, session := range c.load.sessions {
		if porcupine.CheckOperationsTimeout(model, s.history(session, stored), time.Minute) != porcupine.Ok {
			if s.Wrong++; s.Wrong <= 5 {
				log.Printf("wrong: no order of session %s gives its verdicts", session.id)
			}
		}
	}
	s.Sessions, s.Stuck = len(c.load.sessions), int(c.load.stuck.Load())
	return s, nil
}

func (s *summary) count(report *audit.Report) {
	for _, fault := range report.Faults[:min(len(report.Faults), 5)] {
		log.Print("forked: ", fault)
	}
	s.Forked += report.FaultCount
}

func (s *summary) broken(cause error) {
	if s.Broken++; s.Broken <= 5 {
		log.Print("broken: ", cause)
	}
}

// comparisons has one for each checkpoint that the harness was given, or that the ledger stores.
func (c *chaos) comparisons(ctx context.Context, ledger *streams.Ledger, s *summary) (_ *checkpoint.Keyring, comparisons []*checkpoint.Comparison, err error) {
	text, err := c.dir.Read(datadir.SigningKeyFile)
	if err != nil {
		return nil, nil, err
	}
	key, err := checkpoint.ParseKey(text)
	if err != nil {
		return nil, nil, err
	}
	notes := slices.Clone(c.checkpoints)
	for note, err := range ledger.Checkpoints(ctx) {
		if err != nil {
			return nil, nil, err
		}
		notes = append(notes, string(note))
	}
	for _, note := range slices.Compact(slices.Sorted(slices.Values(notes))) {
		s.Checkpoints++
		if opened, err := checkpoint.Open([]byte(note), key.Keyring()); err != nil {
			s.broken(err)
		} else {
			comparisons = append(comparisons, opened.Compare(nil))
		}
	}
	return key.Keyring(), comparisons, nil
}

func note(stored map[entry]int, r *record.Record) {
	switch {
	case r == nil:
	case r.Step != nil:
		stored[entry{r.Session, r.Step.Call.ID, r.Kind}]++
	case r.Result != nil:
		stored[entry{r.Session, r.Result.Observation.Step, r.Kind}]++
	case r.By != "": // a monitor's own revocation does not make up for an issuer's
		stored[entry{r.Session, "", r.Kind}]++
	}
}

func readArchive(ctx context.Context, verifier audit.Verifier, name string, stored map[entry]int) (*audit.Report, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return verifier.Export(ctx, func(yield func(audit.Item, error) bool) {
		for item, err := range audit.ReadExport(file) {
			if note(stored, item.Record); !yield(item, err) {
				return
			}
		}
	})
}

// history counts a session's requests, and returns them as operations.
func (s *summary) history(session *session, stored map[entry]int) (operations []porcupine.Operation) {
	for _, r := range session.requests {
		op := porcupine.Operation{Input: r.kind, Output: r.told, Call: int64(r.sent), Return: int64(r.done)}
		made := entry{session.id, r.id, record.Accepted}
		switch r.kind {
		case output:
			made.kind = record.Output
		case opening:
			made.kind = record.Opened
		case revoke:
			made.id, made.kind = "", record.Revoked
		}
		copies := stored[made]
		if r.kind == revoke && r.told == yes {
			s.Revocations++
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
		case r.kind == repeat, r.kind == closing:
		case r.told == yes && copies != 1:
			if s.Lost++; s.Lost <= 5 {
				log.Printf("lost: %s %s of session %s was acknowledged, and is in the ledger %d times", r.kind, r.id, session.id, copies)
			}
		case r.told == no && copies > 0 && r.kind != revoke:
			// The client sent the request twice, and heard only one answer: say, an
			// allow was lost and the session revoked before the retry. The copy that
			// was accepted is an operation too, and must fit the order as an allow.
			s.Unheard++
			operations = append(operations, porcupine.Operation{Input: r.kind, Output: yes, Call: op.Call, Return: math.MaxInt64})
		}
	}
	return operations
}
