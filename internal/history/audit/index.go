package audit

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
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
}

// An Index has an overview of every session. It is not safe for concurrent use.
type Index struct {
	ledger   *streams.Ledger
	sessions map[string]*Overview
	accepted []uint64 // how far each stream has been read
	rejected uint64
}

// NewIndex returns an index that has read nothing yet.
func NewIndex(ledger *streams.Ledger) *Index {
	return &Index{ledger: ledger, sessions: map[string]*Overview{}, accepted: make([]uint64, ledger.Layout().Streams)}
}

// Update reads what has been stored since the last update. It calls progress,
// which may be nil, for each record.
func (x *Index) Update(ctx context.Context, progress func()) error {
	for stream := range x.accepted {
		for entry, err := range x.ledger.Stream(ctx, stream, x.accepted[stream]) {
			if err != nil {
				return err
			}
			x.accepted[stream] = entry.Sequence
			if x.addChained(entry); progress != nil {
				progress()
			}
		}
	}
	for entry, err := range x.ledger.Rejected(ctx, "", "", x.rejected) {
		if err != nil {
			return err
		}
		x.rejected = entry.Sequence
		x.addRejected(entry)
	}
	return nil
}

// Version grows whenever an update has read something.
func (x *Index) Version() (version uint64) {
	for _, sequence := range x.accepted {
		version += sequence
	}
	return version + x.rejected
}

func (x *Index) records(id string) int {
	if o := x.sessions[id]; o != nil {
		return o.Records
	}
	return 0
}

func (x *Index) overview(id string) *Overview {
	if x.sessions[id] == nil {
		x.sessions[id] = &Overview{ID: id, State: projection.Unknown}
	}
	return x.sessions[id]
}

func (x *Index) addChained(entry streams.Entry) {
	o := x.overview(entry.Session)
	o.Records++
	r, err := record.Unseal(entry.Stored)
	if err != nil || r.Position != o.Records || o.State == projection.Damaged {
		o.State = projection.Damaged
		return
	}
	o.touch(r.Time)
	switch r.Kind {
	case record.Opened:
		var grant struct {
			Subject string `json:"subject"`
		}
		_ = json.Unmarshal([]byte(r.Opening.Grant), &grant) // verifying is not this type's job
		o.State, o.Subject, o.Controller, o.Opened = projection.Open, grant.Subject, r.Opening.Controller, r.Time
	case record.Accepted:
		o.Steps++
	case record.Closed, record.Revoked:
		o.State = projection.State(r.Kind)
	}
}

func (x *Index) addRejected(entry streams.Entry) {
	r, err := record.Unseal(entry.Stored)
	if err != nil || r.Step == nil || r.Position == 1 { // at position 1, a call in a session that did not exist
		return
	}
	o := x.overview(entry.Session)
	if o.touch(r.Time); r.Kind == record.Shadowed {
		o.Shadowed++
	} else {
		o.Blocks++
	}
}

func (o *Overview) touch(t time.Time) {
	if t.After(o.Updated) {
		o.Updated = t
	}
}

// Sessions returns the overviews, oldest first.
func (x *Index) Sessions() []Overview {
	all := make([]Overview, 0, len(x.sessions))
	for _, o := range x.sessions {
		all = append(all, *o)
	}
	slices.SortFunc(all, func(a, b Overview) int { return cmp.Or(a.Opened.Compare(b.Opened), cmp.Compare(a.ID, b.ID)) })
	return all
}
