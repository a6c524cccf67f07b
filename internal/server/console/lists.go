package console

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/projection"
)

// Every string that the routes return is safe to show: whatever cannot be
// printed, such as a direction override, is written as an escape.

const (
	sessionsPerPage = 50
	maxRequests     = 100
)

type status struct {
	Version  string `json:"version"`
	Approver string `json:"approver"`
	Pending  int    `json:"pending"`
}

func (c *Console) status(_ *http.Request, reader *reader) (status, error) {
	out := status{Version: version.String(), Approver: c.config.Issuer.Issuer.Name}
	if s := reader.snapshot.Load(); s != nil {
		out.Pending = len(s.pending)
	}
	return out, nil
}

// reading is set in place of a list while the ledger is first read.
type reading struct {
	Loading bool  `json:"loading,omitzero"`
	Read    int64 `json:"read,omitzero"`
}

type sessionList struct {
	reading
	// Counting says that the sessions are only the latest, and that nothing has been counted yet.
	Counting bool `json:"counting,omitzero"`
	// Damage is what could not be read.
	Damage   string           `json:"damage,omitzero"`
	Totals   totals           `json:"totals"`
	Matches  int              `json:"matches"`
	From     int              `json:"from"`
	PerPage  int              `json:"per_page"`
	Sessions []audit.Overview `json:"sessions"`
}

type totals struct {
	Sessions int `json:"sessions"`
	Open     int `json:"open"`
	Steps    int `json:"steps"`
	Blocks   int `json:"blocks"`
	Shadowed int `json:"shadowed"`
	Pending  int `json:"pending"`
}

var filters = map[string]func(*audit.Overview) bool{
	"":         func(*audit.Overview) bool { return true },
	"open":     func(o *audit.Overview) bool { return o.State == projection.Open },
	"blocked":  func(o *audit.Overview) bool { return o.Blocks > 0 },
	"shadowed": func(o *audit.Overview) bool { return o.Shadowed > 0 },
	"removed":  func(o *audit.Overview) bool { return audit.Removed(o.State) },
	"revoked":  func(o *audit.Overview) bool { return o.State == projection.Revoked },
}

func listSessions(r *http.Request, reader *reader) (sessionList, error) {
	filter, search := filters[r.FormValue("filter")], strings.ToLower(strings.TrimSpace(r.FormValue("q")))
	if filter == nil {
		return sessionList{}, errNotFound
	}
	s, err := reader.current()
	out := sessionList{From: offset(r), PerPage: sessionsPerPage}
	if recent := reader.recent.Load(); s == nil && recent != nil && out.From == 0 && search == "" && r.FormValue("filter") == "" {
		for _, o := range *recent {
			out.add(o)
		}
		out.Counting, out.Read = true, reader.meter.Count()
		return out, nil
	} else if s == nil || err != nil {
		return sessionList{reading: reading{true, reader.meter.Count()}}, err
	}
	for o := range reader.index.Latest() {
		out.Totals.add(&o)
		if !filter(&o) || search != "" && !strings.Contains(strings.ToLower(o.ID+"\n"+o.Subject+"\n"+o.Controller), search) {
			continue
		}
		if out.Matches++; out.Matches > out.From && len(out.Sessions) < sessionsPerPage {
			out.add(o)
		}
	}
	if lost := reader.index.Lost(); lost != nil {
		out.Damage = safetext.Escape(lost[0].Error())
	}
	out.Totals.Pending = len(s.pending)
	return out, nil
}

func (l *sessionList) add(o audit.Overview) {
	o.ID, o.Subject, o.Controller = safetext.Short(o.ID), safetext.Short(o.Subject), safetext.Short(o.Controller)
	l.Sessions = append(l.Sessions, o)
}

func (t *totals) add(o *audit.Overview) {
	if t.Sessions++; o.State == projection.Open {
		t.Open++
	}
	t.Steps, t.Blocks, t.Shadowed = t.Steps+o.Steps, t.Blocks+o.Blocks, t.Shadowed+o.Shadowed
}

// offset reads the query's "from". Anything but a count is 0.
func offset(r *http.Request) int {
	from, _ := strconv.Atoi(r.FormValue("from"))
	return max(from, 0)
}

type approvalList struct {
	reading
	Total    int       `json:"total"`
	Requests []request `json:"requests"`
}

type request struct {
	ID         string      `json:"id"`
	Session    string      `json:"session"`
	Time       time.Time   `json:"time"`
	Actor      string      `json:"actor"`
	Title      string      `json:"title"`
	Accesses   string      `json:"accesses"`
	Args       []pair      `json:"args"`
	Violations []violation `json:"violations"`
}

func listApprovals(_ *http.Request, reader *reader) (approvalList, error) {
	s, err := reader.current()
	if s == nil || err != nil {
		return approvalList{reading: reading{true, reader.meter.Count()}}, err
	}
	out := approvalList{Total: len(s.pending)}
	for _, r := range s.pending[:min(len(s.pending), maxRequests)] {
		out.Requests = append(out.Requests, request{
			ID: r.ID, Session: r.Session, Time: r.Time, Actor: safetext.Short(r.Actor), Title: audit.Operation(r.Tool, r.Delegate, nil),
			Accesses: describeAccesses(r.Accesses), Args: arguments(r.Args, r.Keep), Violations: violations(r.Violations),
		})
	}
	return out, nil
}

// answer goes through the bus, as racctl approve does, so the monitor decides
// it and the ledger names the issuer.
func (c *Console) answer(r *http.Request, _ *reader) (done struct{}, err error) {
	answer := r.PathValue("answer")
	if answer != "approve" && answer != "deny" {
		return done, errNotFound
	}
	if c.config.Issuer.Issuer.Name == "" {
		return done, errReadOnly
	}
	client, err := bus.Connect(c.config.Issuer)
	if err != nil {
		return done, err
	}
	defer client.Close()
	if answer == "deny" {
		return done, client.Deny(r.Context(), r.PathValue("id"))
	}
	return done, client.Approve(r.Context(), r.PathValue("id"), 0)
}
