package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/checkpoint"
)

// maxFaults is how many faults a report lists. It counts them all.
const maxFaults = 1000

// A Fault is a place where history does not verify.
type Fault struct {
	Session  string `json:"session,omitzero"`
	Position int    `json:"position,omitzero"`
	Line     int    `json:"line,omitzero"`
	Cause    string `json:"cause"`

	order uint64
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
	OK bool `json:"ok"`
	// Sessions and Records leave out those that were removed, and in an
	// incremental check the records from before it.
	Sessions int `json:"sessions"`
	Records  int `json:"records"`
	// Steps counts the accepted steps that were decided again.
	Steps int `json:"steps"`
	// Signed counts the records that the checkpoint covers, if its signature was checked.
	Signed int `json:"signed,omitzero"`
	// Loss is when, by the checkpoint, an operator accepted that records were gone.
	Loss time.Time `json:"loss,omitzero"`

	// Since counts the records before an incremental check. Undecided counts the
	// sessions that began there, if their earlier records were not at hand.
	Since     int `json:"since,omitzero"`
	Undecided int `json:"undecided,omitzero"`
	// Archive says that the records are an archive's, and Unmarked that they are
	// of an export that cannot show that it is whole.
	Archive  bool      `json:"archive,omitzero"`
	Unmarked bool      `json:"unmarked,omitzero"`
	Removals []Removal `json:"removals,omitzero"`

	Faults     []Fault `json:"faults"`
	FaultCount int     `json:"fault_count"`
}

// A Removal is one that history accounts for.
type Removal struct {
	*checkpoint.Removal `json:",inline"`
	// Signed says that its signature was checked.
	Signed bool `json:"signed"`
}

func (r *Report) fail(f Fault) {
	r.FaultCount++
	if r.Faults = append(r.Faults, f); len(r.Faults) == 2*maxFaults {
		r.sortFaults()
	}
}

func (r *Report) sortFaults() {
	slices.SortStableFunc(r.Faults, func(a, b Fault) int { return cmp.Compare(a.order, b.order) })
	r.Faults = r.Faults[:min(len(r.Faults), maxFaults)]
}

// add takes what another has found among the sessions.
func (r *Report) add(other *Report) {
	r.Sessions, r.Steps, r.Undecided = r.Sessions+other.Sessions, r.Steps+other.Steps, r.Undecided+other.Undecided
	r.Faults, r.FaultCount = append(r.Faults, other.Faults...), r.FaultCount+other.FaultCount
	r.sortFaults()
}
