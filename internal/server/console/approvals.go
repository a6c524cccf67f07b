package console

import (
	"context"
	"net/http"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	policycause "github.com/racmon/racmon/internal/policy/cause"
)

const (
	maxRequests = 100
	// argumentsTimeout is short, since the page waits for them before it offers an answer.
	argumentsTimeout = 2 * time.Second
)

type approvalList struct {
	reading
	Total    int       `json:"total"`
	Requests []request `json:"requests"`
}

// A question is what goes with the buttons that answer a request.
type question struct {
	ID  string `json:"id"`
	Why string `json:"why"`
	// Digest is that of the call's arguments in the ledger. A delegation has none.
	Digest checker.Digest `json:"digest,omitzero"`
}

func questionOf(id string, digest checker.Digest, violations []checker.Violation) question {
	return question{id, safetext.Escape(policycause.Why(violations)), digest}
}

type request struct {
	question   `json:",inline"`
	Session    string      `json:"session"`
	Name       string      `json:"name,omitzero"`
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
			question: questionOf(r.ID, r.ArgsDigest, r.Violations), Session: r.Session, Name: safetext.Short(reader.index.Name(r.Session)),
			Time: r.Time, Actor: safetext.Short(r.Actor), Title: audit.Operation(r.Tool, r.Delegate, nil),
			Accesses: describeAccesses(r.Accesses), Args: arguments(r.Args, r.Keep), Violations: violations(r.Violations),
		})
	}
	return out, nil
}

// A wholeCall has all of a call's arguments, or why it has none.
type wholeCall struct {
	Args     []pair `json:"args"`
	NotShown string `json:"not_shown,omitzero"`
}

func (c *Console) showArguments(r *http.Request, reader *reader) (out wholeCall, _ error) {
	var digest checker.Digest
	if digest.UnmarshalText([]byte(r.FormValue("digest"))) != nil {
		return out, errNotFound
	}
	if c.config.Issuer.Issuer.Name == "" {
		return wholeCall{NotShown: "only an issuer may see them, and this console has no issuer's credentials"}, nil
	}
	ctx, cancel := context.WithTimeout(r.Context(), argumentsTimeout)
	defer cancel()
	var whole checker.JSON
	client, err := c.issuer(reader)
	if err == nil {
		whole, err = client.Arguments(ctx, r.PathValue("id"), digest)
	}
	if err != nil {
		out.NotShown = safetext.Escape(err.Error())
	} else {
		out.Args = pairsOf(audit.Arguments(whole))
	}
	return out, nil
}

// answer goes through the bus, as racctl approve does, so the monitor decides
// it and the ledger names the issuer.
func (c *Console) answer(r *http.Request, reader *reader) (done struct{}, err error) {
	give := answers[r.PathValue("answer")]
	if give == nil {
		return done, errNotFound
	}
	client, err := c.issuer(reader)
	if err != nil {
		return done, err
	}
	return done, give(client, r.Context(), r.PathValue("id"))
}

var answers = map[string]func(*bus.Client, context.Context, string) error{
	"approve":         func(c *bus.Client, ctx context.Context, id string) error { return c.Approve(ctx, id, 0) },
	"approve-session": (*bus.Client).ApproveForSession,
	"deny":            (*bus.Client).Deny,
}

// issuer returns a client that lasts as long as the reader.
func (c *Console) issuer(r *reader) (_ *bus.Client, err error) {
	if c.config.Issuer.Issuer.Name == "" {
		return nil, errReadOnly
	}
	r.dialing.Lock()
	defer r.dialing.Unlock()
	if r.issuer == nil {
		r.issuer, err = bus.Connect(c.config.Issuer)
	}
	return r.issuer, err
}
