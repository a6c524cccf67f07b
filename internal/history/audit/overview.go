package audit

import (
	"strings"
	"time"
	"unique"

	"github.com/go-json-experiment/json"

	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

// An Overview is one session in figures. Its records are counted, not verified.
type Overview struct {
	ID         string           `json:"id"`
	State      projection.State `json:"state"`
	Subject    string           `json:"subject"`
	Controller string           `json:"controller"`
	Opened     time.Time        `json:"opened,omitzero"`
	Updated    time.Time        `json:"updated,omitzero"`
	Records    int              `json:"records"`
	Steps      int              `json:"steps"`
	Blocks     int              `json:"blocks"`
	Shadowed   int              `json:"shadowed"`
	// RemovedBy is the operator that archived or erased the session, at Updated.
	RemovedBy string `json:"removed_by,omitzero"`
	// These are the opening's [record.About].
	Name    string   `json:"name,omitzero"`
	Servers []string `json:"servers,omitzero"`
	Grant   string   `json:"grant,omitzero"`
	Follows string   `json:"follows,omitzero"`
}

// A summary is an Overview in a third of the memory.
type summary struct {
	id                               string
	kind                             unique.Handle[kind]
	opened, updated                  int64 // Unix microseconds, or 0
	last                             uint64
	records, steps, blocks, shadowed int32
}

// A kind is what many sessions have in common.
type kind struct {
	state                          projection.State
	subject, controller, removedBy string
	name, grant, follows           string
	servers                        string // joined by NUL, which none has
}

func (s *summary) state() projection.State { return s.kind.Value().state }

func (s *summary) become(state projection.State) {
	k := s.kind.Value()
	k.state = state
	s.kind = unique.Make(k)
}

func (s *summary) overview() Overview {
	when := func(micros int64) time.Time {
		if micros == 0 {
			return time.Time{}
		}
		return time.UnixMicro(micros).UTC()
	}
	k := s.kind.Value()
	o := Overview{
		ID: s.id, State: k.state, Subject: k.subject, Controller: k.controller, Opened: when(s.opened), Updated: when(s.updated),
		Records: int(s.records), Steps: int(s.steps), Blocks: int(s.blocks), Shadowed: int(s.shadowed), RemovedBy: k.removedBy,
		Name: k.name, Grant: k.grant, Follows: k.follows,
	}
	if k.servers != "" {
		o.Servers = strings.Split(k.servers, "\x00")
	}
	return o
}

func (s *summary) add(r *record.Record) {
	s.updated = max(s.updated, r.Time.UnixMicro())
	switch r.Kind {
	case record.Opened:
		var grant struct {
			Subject string `json:"subject"`
		}
		_ = json.Unmarshal([]byte(r.Opening.Grant), &grant) // verifying is not this type's job
		k := kind{state: projection.Open, subject: grant.Subject, controller: r.Opening.Controller}
		if a := r.Opening.About; a != nil {
			k.name, k.servers, k.grant, k.follows = a.Name, strings.Join(a.Servers, "\x00"), a.Grant, a.Follows
		}
		s.kind, s.opened = unique.Make(k), r.Time.UnixMicro()
	case record.Accepted:
		s.steps++
	case record.Closed, record.Revoked:
		s.become(projection.State(r.Kind))
	case record.Shadowed:
		s.shadowed++
	case record.Blocked, record.Asked:
		s.blocks++
	}
}

// Removed reports whether a session in this state was archived or erased.
func Removed(state projection.State) bool {
	return state == projection.Archived || state == projection.Erased
}
