package guard

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// This file puts a request for approval to the client's user. Up to 2025 the
// question is a request of ours, made while the call waits. From 2026 on it is
// the call's result, and the client repeats the call with the answer.

const (
	// idPrefix starts a question's id, which is also its request state. A message
	// with such an id never passes the guard, in either direction.
	idPrefix = "racmon-ask-"

	questionLife = 15 * time.Minute
	maxQuestions = 256
	// maxRoundBytes bounds what a question keeps of a call's earlier round with the server.
	maxRoundBytes = 256 << 10

	saidNo = "The user was asked, and said no. Do not try to do it in another way."
)

var (
	errUnanswered  = errors.New("the question was not answered")
	errSaidNo      = errors.New("the user said no")
	errStaleAnswer = errors.New("it answers a question that is not open, or that was about another call")
)

func isOurs(id []byte) bool { return len(id) < 1024 && strings.HasPrefix(rpc.Text(id), idPrefix) }

// A question has been put to a client, and awaits its answer.
type question struct {
	id      string
	session *session
	block   *bus.BlockedError
	expires time.Time

	// Up to 2025, only this peer can answer.
	peer    *peer
	answers chan choice

	// From 2026 on, only a repetition of this call can. round has the request
	// state and the responses that the call had for the server.
	call  key
	round rpc.Object
}

// questions are those that are open, oldest first.
type questions struct {
	mu   sync.Mutex
	open []*question
}

func (qs *questions) add(q *question) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	qs.open = slices.DeleteFunc(qs.open, func(q *question) bool { return time.Now().After(q.expires) })
	if len(qs.open) == maxQuestions {
		qs.open = slices.Delete(qs.open, 0, 1)
	}
	qs.open = append(qs.open, q)
}

// take closes a question and returns it, or nil if none that is open fits.
func (qs *questions) take(id string, fits func(*question) bool) *question {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	for i, q := range qs.open {
		if q.id == id && fits(q) && time.Now().Before(q.expires) {
			qs.open = slices.Delete(qs.open, i, i+1)
			return q
		}
	}
	return nil
}

// canAsk reports whether a question about a request can be shown, and its answer recorded.
func (p *peer) canAsk(r *request) bool {
	p.mu.Lock()
	able := p.elicits && r.tell != nil
	p.mu.Unlock()
	if r.isStateless() {
		able = takesForms(r.Params.Object("_meta").Object(rpc.MetaPrefix+"clientCapabilities")) &&
			slices.Contains([]string{"tools/call", "prompts/get", "resources/read"}, r.Method) &&
			len(r.Params.Get("requestState"))+len(r.Params.Get("inputResponses")) <= maxRoundBytes
	}
	if !able || !r.IsRequest() || p.guard.Issuer == nil {
		return false
	}
	_, err := p.guard.connect(p.guard.Issuer)
	return err == nil
}

// elicit returns nil if the call is worth checking again.
func (p *peer) elicit(v *view, r *request, ops []operation, block *bus.BlockedError) error {
	q := &question{id: idPrefix + ident.New() + ident.New(), session: p.session, block: block, expires: time.Now().Add(questionLife)}
	if r.isStateless() {
		return p.requireInput(r, q, form(ops, block))
	}
	q.peer, q.answers = p, make(chan choice, 1)
	p.guard.questions.add(q)
	r.yield()
	r.tell(rpc.Request(q.id, "elicitation/create", form(ops, block)).Raw)

	ctx, cancel := context.WithDeadline(r.ctx, q.expires)
	defer cancel()
	elsewhere := make(chan error, 1) // in the console, or by the session's end
	go func() { elsewhere <- v.handle.AwaitAnswer(ctx, block.Approval) }()
	var err error
	select {
	case c := <-q.answers:
		if c == "" {
			return errUnanswered
		}
		return p.heed(r.ctx, q, c)
	case err = <-elsewhere:
	}
	if p.guard.questions.take(q.id, func(*question) bool { return true }) == nil && len(q.answers) > 0 && <-q.answers == no {
		return p.heed(r.ctx, q, no)
	}
	r.tell(rpc.Request("", "notifications/cancelled", rpc.Object{}.With("requestId", rpc.Quote(q.id))).Raw)
	if err != nil {
		return errUnanswered
	}
	return nil
}

// takeAnswer reports whether a client's message is about a question of ours,
// and so none of the server's business.
func (p *peer) takeAnswer(m *rpc.Message) bool {
	if m.Method != "" {
		return !m.IsRequest() && isOurs(m.Params.Get("requestId"))
	}
	if !isOurs(m.ID) {
		return false
	}
	if q := p.guard.questions.take(rpc.Text(m.ID), func(q *question) bool { return q.peer == p }); q != nil {
		q.answers <- choiceIn(rpc.ObjectOf(m.Result))
	}
	return true
}

// An inputRequired is a request's result that holds our question.
type inputRequired struct{ result rpc.Object }

func (*inputRequired) Error() string { return "the user is being asked" }

func (p *peer) requireInput(r *request, q *question, form rpc.Object) error {
	for _, name := range []string{"requestState", "inputResponses"} {
		if value := r.Params.Get(name); value != nil {
			q.round = q.round.With(name, slices.Clone(value))
		}
	}
	q.call = callKey(r.Message)
	p.guard.questions.add(q)
	input := rpc.Object{}.With("method", rpc.Quote("elicitation/create")).With("params", form.With("mode", rpc.Quote("form")).JSON())
	return &inputRequired{rpc.Object{}.
		With("resultType", rpc.Quote("input_required")).
		With("inputRequests", rpc.Object{}.With(q.id, input.JSON()).JSON()).
		With("requestState", rpc.Quote(q.id))}
}

// callKey is the same for every round of a call, however a client orders its keys.
func callKey(m *rpc.Message) key {
	args, _ := jsontree.ParseJSON(m.Params.Get("arguments")) // the message is valid, so they are or are absent
	return sha256.Sum256(fmt.Appendf(nil, "%q %q %q %x", m.Method, m.Params.Text("name"), m.Params.Text("uri"), args.Digest()))
}

// A resumption is a repeated call's answer. Its question is nil if that is not
// open: it may have been a no, so the call must not run.
type resumption struct {
	question *question
	choice   choice
}

// resume takes our question out of a message. It returns the message as it was
// before we asked, and the answer if it had one.
func (p *peer) resume(m *rpc.Message) (*rpc.Message, *resumption) {
	state, responses := m.Params.Get("requestState"), m.Params.Object("inputResponses")
	if !isOurs(state) {
		if slices.ContainsFunc(responses, func(r rpc.Member) bool { return strings.HasPrefix(r.Key, idPrefix) }) {
			return m, &resumption{}
		}
		return m, nil
	}
	call := callKey(m)
	q := p.guard.questions.take(rpc.Text(state), func(q *question) bool { return q.session == p.session && q.call == call })
	if q == nil {
		return m, &resumption{}
	}
	params := append(m.Params.Without("requestState", "inputResponses"), q.round...)
	before, _ := rpc.Parse(rpc.ObjectOf(m.Raw).With("params", params.JSON()).JSON()) // its parts have been parsed
	return before, &resumption{q, choiceIn(responses.Object(q.id))}
}

// heed records a person's answer, and returns nil if the call is worth checking again.
func (p *peer) heed(ctx context.Context, q *question, c choice) error {
	if err := p.lasts(q.block.Session); err != nil {
		return err
	}
	if c == "" {
		return q.block
	}
	issuer, err := p.guard.connect(p.guard.Issuer)
	switch {
	case err != nil:
	case c == once:
		err = issuer.Approve(ctx, q.block.Approval, 0)
	case c == forSession:
		err = issuer.ApproveForSession(ctx, q.block.Approval)
	default:
		err = issuer.Deny(ctx, q.block.Approval)
	}
	if err != nil {
		p.guard.Notef("the user's answer was not recorded: %s", reason(err))
	}
	if c == no { // whatever has been approved in the meantime
		refused := *q.block
		refused.Approval = ""
		return errors.Join(&refused, errSaidNo)
	}
	if errors.Is(err, bus.ErrRefused) { // it has had another answer, which a check will find
		return nil
	}
	return err
}
