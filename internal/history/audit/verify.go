// Package audit reads history: it verifies chains, exports them, and explains
// and replays what a session did. It needs only the right to read.
package audit

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

// maxFaults is how many faults a report lists. It counts them all.
const maxFaults = 1000

// A Fault is a place where history does not verify.
type Fault struct {
	Session  string `json:"session,omitzero"`
	Position int    `json:"position,omitzero"`
	Line     int    `json:"line,omitzero"`
	Cause    string `json:"cause"`
}

func (f Fault) String() string {
	var where []string
	if f.Session != "" {
		where = append(where, fmt.Sprintf("session %s, position %d", safetext.Short(f.Session), f.Position))
	}
	if f.Line > 0 {
		where = append(where, fmt.Sprintf("line %d", f.Line))
	}
	if where == nil {
		return f.Cause
	}
	return strings.Join(where, ", ") + ": " + f.Cause
}

// A Report is the outcome of verifying history.
type Report struct {
	OK       bool `json:"ok"`
	Sessions int  `json:"sessions"`
	Records  int  `json:"records"`
	// Steps counts the accepted steps that were decided again.
	Steps int `json:"steps"`
	// Signed counts the records that the checkpoint covers, if one was given.
	Signed     int     `json:"signed,omitzero"`
	Faults     []Fault `json:"faults"`
	FaultCount int     `json:"fault_count"`
}

func (r *Report) fail(f Fault) {
	r.OK = false
	if r.FaultCount++; len(r.Faults) < maxFaults {
		r.Faults = append(r.Faults, f)
	}
}

// Verify checks every record against its hash and the record before it, and
// decides it again. Past a session's first fault, it checks hashes only. If
// signed is not nil, history must also start with all that it covers. An error
// means that history could not be read.
func Verify(items Items, signed *checkpoint.Checkpoint) (*Report, error) {
	v := verifier{report: Report{OK: true}, chains: map[string]*chain{}}
	if signed != nil {
		v.signed, v.report.Signed = signed.Compare(), signed.Records()
	}
	for item, err := range readAhead(items) {
		if err != nil {
			return nil, err
		}
		v.verify(item)
	}
	v.report.Sessions = len(v.chains)
	if signed != nil {
		for _, cause := range v.signed.Faults() {
			v.report.fail(Fault{Cause: cause})
		}
	}
	return &v.report, nil
}

type verifier struct {
	report   Report
	policies projection.Policies
	chains   map[string]*chain
	signed   *checkpoint.Comparison
}

type chain struct {
	view *projection.Session // nil after a fault
	seen int
}

func (v *verifier) verify(item Item) {
	if item.Record != nil && !item.Record.Kind.Chained() && item.Line > 0 {
		return // an export may carry the rejected stream too
	}
	if v.report.Records++; v.signed != nil {
		v.signed.Add(item.Session, item.Stored)
	}
	if item.Session == "" && item.Record == nil {
		v.report.fail(Fault{Line: item.Line, Cause: item.Damage.Error()})
		return
	}
	c := v.chains[item.Session]
	if c == nil {
		c = &chain{view: projection.New(item.Session, &v.policies)}
		v.chains[item.Session] = c
	}
	c.seen++
	cause, position := item.Damage, c.seen
	if c.view == nil {
		position = cmp.Or(item.Position, c.seen)
	} else if cause == nil {
		_, err := c.view.ApplyRecord(item.Record)
		cause = errors.Unwrap(err)
	}
	switch {
	case cause != nil:
		c.view = nil
		v.report.fail(Fault{item.Session, position, item.Line, safetext.Escape(cause.Error())})
	case c.view != nil && item.Record.Kind == record.Accepted:
		v.report.Steps++
	}
}

// readAhead reads and decodes in a goroutine of its own, while the caller decides.
func readAhead(items Items) Items {
	const batchSize = 256
	return func(yield func(Item, error) bool) {
		batches, stop := make(chan []Item, 8), make(chan struct{})
		var failure error
		go func() {
			defer close(batches)
			var batch []Item
			send := func() bool {
				select {
				case batches <- batch:
					batch = make([]Item, 0, batchSize)
					return true
				case <-stop:
					return false
				}
			}
			for item, err := range items {
				if failure = err; err != nil {
					break
				}
				if batch = append(batch, item); len(batch) == batchSize && !send() {
					return
				}
			}
			send()
		}()
		defer close(stop)
		for batch := range batches {
			for _, item := range batch {
				if !yield(item, nil) {
					return
				}
			}
		}
		if failure != nil {
			yield(Item{}, failure)
		}
	}
}
