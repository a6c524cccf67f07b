package console

import (
	"cmp"
	"net/http"
	"sync"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/graph"
	"github.com/racmon/racmon/internal/trial/whatif"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

const rowsPerPage = 2000

// A history is a session that someone is looking at.
type history struct {
	asked time.Time // under the reader's lock

	mu sync.Mutex
	*audit.History
	drawn    int // how many entries the rest was made from
	nodes    []graph.Node
	rows     []row
	accepted map[string]int   // by call id: the node
	follows  map[int][]string // by shadowed node: its first causes
}

// withHistory calls show with the session that a request names, brought up to date.
func withHistory[T any](r *http.Request, reader *reader, show func(*history) (T, error)) (none T, err error) {
	id := r.PathValue("id")
	if !ident.Valid(id) {
		return none, audit.ErrNoSession
	}
	h := reader.history(id)
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.History == nil {
		h.History, err = audit.Load(r.Context(), reader.ledger, id)
	} else {
		err = h.Update(r.Context(), reader.ledger)
	}
	if err != nil {
		return none, err
	}
	if h.drawn != len(h.Entries) {
		h.draw()
	}
	return show(h)
}

// A row is one node of the lineage.
type row struct {
	Kind     string         `json:"kind"` // a call's outcome, or else the record's kind
	Step     string         `json:"step,omitzero"`
	Title    string         `json:"title"`
	Detail   string         `json:"detail,omitzero"`
	Actor    string         `json:"actor,omitzero"`
	Time     time.Time      `json:"time"`
	Parents  []int          `json:"parents"`
	Rules    []checker.Rule `json:"rules,omitempty"`
	Narrows  bool           `json:"narrows,omitzero"`
	Follows  bool           `json:"follows,omitzero"`
	Approved bool           `json:"approved,omitzero"`
	// ForSession marks such an approval, and the calls that it admits.
	ForSession bool            `json:"for_session,omitzero"`
	Labels     []checker.Label `json:"labels,omitempty"`
	// Unverified marks the chain from its first fault on.
	Unverified bool `json:"unverified,omitzero"`
}

var titles = map[record.Kind]string{
	record.Opened: "Session opened", record.Requested: "The user's request", record.Approved: "Approved once", record.Denied: "Denied",
	record.Closed: "Session closed", record.Revoked: "Session revoked",
}

func (h *history) draw() {
	h.drawn, h.nodes, h.accepted, h.follows = len(h.Entries), graph.Of(h.History), map[string]int{}, map[int][]string{}
	h.rows = make([]row, len(h.nodes))
	findings, _ := whatif.Shadow(h.History) // a damaged chain has none, and the page says why
	lasting := map[string]bool{}            // by request: it was approved for the session
	for i, n := range h.nodes {
		if n.Kind == record.Accepted {
			h.accepted[n.Step.Call.ID] = i
		} else if n.Kind == record.Shadowed && len(findings) > 0 {
			h.follows[i], findings = findings[0].Follows, findings[1:]
		}
		h.rows[i] = rowOf(&n)
		h.rows[i].Follows, h.rows[i].Labels = h.follows[i] != nil, h.Labels(n.Entry)
		if n.Answer != nil {
			lasting[n.Answer.Approval] = n.Answer.ForSession
		} else if h.rows[i].Approved {
			h.rows[i].ForSession = lasting[n.Step.Approval]
		}
	}
}

func rowOf(n *graph.Node) row {
	r := row{Kind: cmp.Or(string(audit.OutcomeOf(n.Kind)), string(n.Kind)), Time: n.Time, Parents: n.Parents, Unverified: n.Kind.Chained() && n.Decision == nil}
	if n.Step == nil {
		if r.Title, r.Detail = titles[n.Kind], audit.Summary(n.Record); n.Answer != nil {
			r.Detail, r.ForSession = "by "+safetext.Short(n.By), n.Answer.ForSession
		}
		if r.ForSession {
			r.Title = "Approved for this session"
		}
		return r
	}
	call := &n.Step.Call
	before, after := n.Narrowed()
	r.Step, r.Title, r.Detail = safetext.Short(call.ID), audit.Operation(call.Tool, call.Delegate, nil), describeAccesses(n.Step.Accesses)
	if call.Tool == "" && call.Delegate == "" && len(after) > 0 {
		r.Detail = safetext.List(after)
	}
	r.Actor, r.Rules = safetext.Short(call.Actor), checker.FailedRules(n.Step.Violations)
	r.Narrows, r.Approved = len(before)+len(after) > 0, n.Kind == record.Accepted && n.Step.Approval != ""
	return r
}

func describeAccesses(accesses []checker.Access) string {
	if len(accesses) == 0 {
		return ""
	}
	texts := make([]string, len(accesses))
	for i, a := range accesses {
		texts[i] = a.String()
	}
	return safetext.List(texts)
}

type session struct {
	ID         string           `json:"id"`
	State      projection.State `json:"state"`
	Subject    string           `json:"subject"`
	Controller string           `json:"controller"`
	Lineage    checker.Mode     `json:"lineage"`
	Shadow     bool             `json:"shadow"`
	About      record.About     `json:"about"`
	// Next is the session that a reset began in its place. Resets is the name that leads to it now.
	Next   string `json:"next,omitzero"`
	Resets string `json:"resets,omitzero"`
	// Head is the last record that verifies, and Damage why the next does not.
	Head   record.Head `json:"head"`
	Damage string      `json:"damage,omitzero"`

	Counts  map[string]int `json:"counts"` // of rows, by kind
	Total   int            `json:"total"`
	From    int            `json:"from"`
	PerPage int            `json:"per_page"`
	Rows    []row          `json:"rows"`
}

func (c *Console) showSession(r *http.Request, reader *reader) (session, error) {
	return withHistory(r, reader, func(h *history) (session, error) {
		from := min(offset(r), len(h.rows)) / rowsPerPage * rowsPerPage
		out := session{
			ID: h.ID, State: h.View.State(), Controller: h.View.Controller(), Head: h.View.Head(), Counts: map[string]int{},
			Total: len(h.rows), From: from, PerPage: rowsPerPage, Rows: h.rows[from:min(from+rowsPerPage, len(h.rows))],
		}
		if policy := h.View.Policy(); policy != nil {
			grant := policy.Grant()
			out.Subject, out.Lineage, out.Shadow = safetext.Short(grant.Subject), cmp.Or(grant.Lineage, checker.Context), grant.Shadow
		}
		if out.About, out.Resets = h.about(), c.nameOf(h.ID); out.State != projection.Open && out.Resets == "" && out.About.Name != "" {
			out.Next = reader.index.Successor(h.ID)
		}
		if h.Damage != nil {
			out.Damage = safetext.Escape(h.Damage.Error())
		}
		for i := range h.rows {
			out.Counts[h.rows[i].Kind]++
		}
		return out, nil
	})
}

// about returns what the opening says of the session, if that verifies.
func (h *history) about() record.About {
	for _, e := range h.Entries {
		if e.Opening != nil && e.Opening.About != nil && e.Decision != nil {
			a := e.Opening.About
			return record.About{Name: a.Name, Servers: escaped(a.Servers), Grant: safetext.Escape(a.Grant), Follows: a.Follows}
		}
	}
	return record.About{}
}
