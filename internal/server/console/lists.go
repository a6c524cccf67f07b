package console

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/projection"
)

// Every string that the routes return is safe to show: whatever cannot be
// printed, such as a direction override, is written as an escape.

const sessionsPerPage = 50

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
		if !filter(&o) || search != "" && !mentions(&o, search) {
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

func mentions(o *audit.Overview, search string) bool {
	words := append([]string{o.ID, o.Subject, o.Controller, o.Name, o.Grant}, o.Servers...)
	return strings.Contains(strings.ToLower(strings.Join(words, "\n")), search)
}

// escaped returns a copy that is safe to show.
func escaped(texts []string) (safe []string) {
	for _, text := range texts {
		safe = append(safe, safetext.Escape(text))
	}
	return safe
}

func (l *sessionList) add(o audit.Overview) {
	o.ID, o.Subject, o.Controller = safetext.Short(o.ID), safetext.Short(o.Subject), safetext.Short(o.Controller)
	o.Name, o.Servers, o.Grant, o.Follows = safetext.Short(o.Name), escaped(o.Servers), safetext.Escape(o.Grant), safetext.Short(o.Follows)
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
