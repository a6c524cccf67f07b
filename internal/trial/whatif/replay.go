// Package whatif decides recorded calls again under another policy. On that it
// builds the shadow report and the drafting of grants. It is pure, and every
// verdict comes from [projection.Session.Decide].
package whatif

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

// A Call is a recorded call, as reports name it.
type Call struct {
	Session  string           `json:"session"`
	Step     string           `json:"step"`
	Time     time.Time        `json:"time"`
	Tool     string           `json:"tool,omitzero"`
	Delegate string           `json:"delegate,omitzero"`
	Accesses []checker.Access `json:"accesses,omitzero"`
}

func callOf(r *record.Record) Call {
	return Call{r.Session, r.Step.Call.ID, r.Time, r.Step.Call.Tool, r.Step.Call.Delegate, r.Step.Accesses}
}

// String is safe to print.
func (c Call) String() string { return audit.Operation(c.Tool, c.Delegate, c.Accesses) }

// A Verdict is a call's recorded outcome beside the one that it would get.
type Verdict struct {
	Call
	Was     audit.Outcome `json:"was"`
	Now     audit.Outcome `json:"now"`
	Changed bool          `json:"changed"`
	// Rules and Violations are what the call would fail.
	Rules      []checker.Rule      `json:"rules"`
	Violations []checker.Violation `json:"violations,omitzero"`
	// Uncertain says that all the call fails may be due to gaps, its own or
	// earlier ones.
	Uncertain bool  `json:"uncertain,omitzero"`
	Gaps      []Gap `json:"gaps,omitzero"`

	recorded *record.Record
	repeat   bool // of a call that the replay has accepted already
}

// Replay returns a verdict for each call of a session, accepted or rejected,
// had the session been opened with policy. Calls keep their times. A person's
// answer carries over where the call asks for no more than was answered, and
// quarantine is the new grant's.
func Replay(h *audit.History, policy *checker.Policy) ([]Verdict, error) {
	return newReplayer(h, policy).run()
}

type replayer struct {
	history *audit.History
	policy  *checker.Policy
	view    *projection.Session
	// lenient approves every request at once.
	lenient bool

	verdicts []Verdict
	blocks   int
	asked    map[string]*record.Record // by the recorded request's id: the one raised in its place
	accepted map[string]int            // by call id: the verdict that accepted it here
	outputs  map[checker.Digest]bool   // the calls that have a recorded output
	ran      map[string]checker.Digest // by call id: the latest call that really ran
	gaps     gapFinder
}

func newReplayer(h *audit.History, policy *checker.Policy) *replayer {
	return &replayer{
		history: h, policy: policy, view: projection.New(h.ID, nil),
		asked: map[string]*record.Record{}, accepted: map[string]int{}, ran: map[string]checker.Digest{},
	}
}

func (p *replayer) run() ([]Verdict, error) {
	if err := replayable(p.history); err != nil {
		return nil, err
	}
	p.outputs = callsWithOutput(p.history)
	p.gaps = newGapFinder(p.history.View.Policy(), p.policy)
	for _, e := range p.history.Entries {
		var err error
		switch r := e.Record; {
		case r.Opening != nil:
			err = p.open(*r)
		case r.Request != nil:
			p.request(*r)
		case r.Step != nil:
			err = p.call(r)
		case r.Result != nil:
			p.output(*r)
		case r.Answer != nil:
			p.answer(*r)
		case r.By != "" || !strings.HasPrefix(r.Reason, "quarantined"):
			_, err = p.settle(*r)
		}
		if err != nil {
			return nil, fmt.Errorf("session %s, position %d: %w", p.history.ID, e.Position, err)
		}
	}
	return p.verdicts, nil
}

func replayable(h *audit.History) error {
	if h.Damage == nil && h.View.Policy() == nil {
		return fmt.Errorf("session %s was never opened", h.ID)
	}
	return h.Damage
}

func callsWithOutput(h *audit.History) map[checker.Digest]bool {
	outputs, ran := map[checker.Digest]bool{}, map[string]*checker.Call{}
	for _, e := range h.Entries {
		if audit.OutcomeOf(e.Kind).Ran() {
			ran[e.Step.Call.ID] = &e.Step.Call
		} else if e.Result != nil && ran[e.Result.Observation.Step] != nil {
			outputs[ran[e.Result.Observation.Step].Digest()] = true
		}
	}
	return outputs
}

func (p *replayer) settle(proposal record.Record) (*projection.Decision, error) {
	d, err := p.view.Decide(proposal)
	if err != nil {
		return nil, err
	}
	return d, p.view.Commit(d)
}

func (p *replayer) open(r record.Record) error {
	r.Opening = &record.Opening{Controller: r.Opening.Controller}
	r.Opening.Manifest, r.Opening.Grant = p.policy.Documents()
	_, err := p.settle(r)
	return err
}

// request passes on the names that the new manifest can read.
func (p *replayer) request(r record.Record) {
	r.Request = &checker.Request{Hash: r.Request.Hash, Names: p.gaps.rereadRequest(r.Request.Names)}
	_, _ = p.settle(r) // it is refused only if the session has ended
}

func (p *replayer) call(r *record.Record) error {
	v := Verdict{Call: callOf(r), Was: audit.OutcomeOf(r.Kind), Now: audit.Allow, recorded: r}
	digest := r.Step.Call.Digest()
	if v.Was.Ran() {
		p.ran[v.Step] = digest
	}
	call, unrecorded := p.gaps.retype(r.Step.Call)
	proposal := record.Record{Kind: record.Accepted, Time: r.Time, By: r.By, Step: &record.Step{Call: call}}
	d, err := p.settle(proposal)
	if err != nil {
		return err
	}
	if v.repeat = d.Record == nil; !v.repeat {
		v.Now, v.Violations = audit.OutcomeOf(d.Record.Kind), d.Record.Step.Violations
		if accesses := d.Record.Step.Accesses; accesses != nil {
			v.Accesses = accesses
		}
	}
	v.Changed, v.Rules = v.Now != v.Was, checker.FailedRules(v.Violations)
	if !slices.Contains(v.Rules, checker.SessionOK) {
		v.Gaps, v.Uncertain = argumentGaps(unrecorded), p.gaps.mayExplain(v.Violations, &call, unrecorded)
	}
	if v.Now == audit.Ask && p.lenient {
		p.respond(d.Record, record.Record{Kind: record.Approved, Time: r.Time, Answer: &record.Answer{Expires: d.Record.Time.Add(time.Second)}})
		if d, err = p.settle(proposal); err != nil {
			return err
		}
	} else if v.Now == audit.Ask && v.Was == audit.Ask {
		p.asked[r.Step.Approval] = d.Record
	}
	if d.Record != nil && d.Record.Kind == record.Accepted {
		p.accepted[v.Step] = len(p.verdicts)
		if call.Tool != "" && !v.Was.Ran() && !p.outputs[digest] {
			v.Gaps = append(v.Gaps, p.gaps.neverRan(&call))
		}
	}
	p.verdicts = append(p.verdicts, v)
	if d.Allowed || r.By != p.view.Controller() {
		return nil
	}
	return p.quarantine(r.Time)
}

func (p *replayer) quarantine(now time.Time) (err error) {
	p.blocks++
	if revocation, due := p.view.Quarantine(p.blocks); due {
		revocation.Time = now
		_, err = p.settle(revocation)
	}
	return err
}

func (p *replayer) output(r record.Record) {
	observed := r.Result.Observation
	i, accepted := p.accepted[observed.Step]
	if !accepted || p.view.State() != projection.Open {
		return
	}
	v := &p.verdicts[i]
	if v.recorded.Step.Call.Digest() != p.ran[v.Step] { // it is the output of another call with that id
		return
	}
	v.Gaps = append(v.Gaps, p.gaps.reread(v.Tool, &observed)...)
	r.Kind, r.Result = record.Output, &record.Result{Observation: observed}
	if _, err := p.settle(r); err != nil {
		v.Gaps = append(v.Gaps, p.gaps.unusable(v.Step, err))
	}
}

func (p *replayer) answer(r record.Record) {
	asked := p.asked[r.Answer.Approval]
	if asked == nil {
		return
	}
	unanswered := func(v checker.Violation) bool { return !slices.Contains(r.Answer.Rules, v.Rule) }
	if r.Kind == record.Denied || !slices.ContainsFunc(asked.Step.Violations, unanswered) {
		p.respond(asked, r)
	}
}

// respond gives a request the answer r, unless the session has moved on.
func (p *replayer) respond(asked *record.Record, r record.Record) {
	if answer, pending := p.view.Proposal(asked); pending {
		answer.Expires, answer.ForSession, r.Answer = r.Answer.Expires, r.Answer.ForSession, &answer
		_, _ = p.settle(r) // one that is refused leaves the call blocked, which its verdict shows
	}
}
