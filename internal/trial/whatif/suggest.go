package whatif

import (
	"errors"
	"fmt"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams/record"
)

// A Draft is a suggested grant, and what its reviewer should know.
type Draft struct {
	Grant    checker.Grant
	Sessions []string
	// Admitted counts the calls that a replay under Grant allows.
	Admitted int
	// Widened are those of them that the recorded grant did not allow.
	Widened []Verdict
	// Refused are the calls that were to be admitted, and that no draft could.
	Refused []Verdict
	// LeftOut counts the blocked calls that stay blocked.
	LeftOut int
	// Loosened names the restrictions of the recorded grants that the calls broke.
	Loosened []string
}

// Suggest drafts the narrowest grant that admits the calls that ran in the
// sessions and, if blocked is set, those that were blocked. Resources are
// exact, and derived where an output had yielded them. The recorded grants'
// restrictions stay as far as the calls allow. Each choice is tried by replay.
func Suggest(histories []*audit.History, manifest checker.Manifest, blocked bool) (*Draft, error) {
	s := suggester{histories: histories, manifest: manifest, wanted: map[*record.Record]bool{}}
	if err := s.survey(blocked); err != nil {
		return nil, err
	}
	refusals := map[*record.Record]Verdict{}
	// A call that cannot be admitted must leave no permit behind, so draft again without it.
	for {
		if err := s.admit(); err != nil {
			return nil, err
		}
		if len(s.failing) == 0 {
			break
		}
		for _, v := range s.failing {
			refusals[v.recorded] = v
			delete(s.wanted, v.recorded)
		}
	}
	draft := &Draft{Loosened: s.restrict()}
	draft.Grant = s.grant
	verdicts, err := s.replay(s.grant)
	for i, session := range verdicts {
		draft.Sessions = append(draft.Sessions, histories[i].ID)
		for _, v := range session {
			switch {
			case v.repeat:
			case v.Now == audit.Allow:
				if draft.Admitted++; v.Was != audit.Allow || v.recorded.Step.Approval != "" {
					draft.Widened = append(draft.Widened, v)
				}
			case refusals[v.recorded].Rules != nil:
				draft.Refused = append(draft.Refused, refusals[v.recorded])
			default:
				draft.LeftOut++
			}
		}
	}
	draft.Grant.Ask = s.recorded[0].Ask // only now, or a recorded approval would pass for a permit
	return draft, err
}

type suggester struct {
	histories []*audit.History
	manifest  checker.Manifest
	recorded  []checker.Grant // each different one
	surveyed  [][]Verdict     // under an empty grant, for the calls' accesses
	wanted    map[*record.Record]bool

	needs needs
	trial // of the draft so far
}

func (s *suggester) survey(blocked bool) (err error) {
	seen := map[checker.JSON]bool{}
	for _, h := range s.histories {
		if err := replayable(h); err != nil {
			return err
		}
		if _, text := h.View.Policy().Documents(); !seen[text] {
			seen[text], s.recorded = true, append(s.recorded, h.View.Policy().Grant())
		}
		if first, last := s.recorded[0].Subject, s.recorded[len(s.recorded)-1].Subject; first != last {
			return fmt.Errorf("a grant has one subject, and the sessions are for %s and %s; draft a grant for each", safetext.Quote(first), safetext.Quote(last))
		}
		for _, e := range h.Entries {
			if e.Step != nil && (audit.OutcomeOf(e.Kind).Ran() || blocked && e.Step.Violations != nil && e.Step.Violations[0].Rule != checker.SessionOK) {
				s.wanted[e.Record] = true
			}
		}
	}
	if len(s.wanted) == 0 {
		return errors.New("no call ran in those sessions, so there is nothing to draft from")
	}
	s.surveyed, err = s.replay(checker.Grant{Subject: s.recorded[0].Subject})
	return err
}

func (s *suggester) replay(grant checker.Grant) (verdicts [][]Verdict, err error) {
	policy, err := checker.Compile(s.manifest, grant)
	if err != nil {
		return nil, err
	}
	for _, h := range s.histories {
		session, err := Replay(h, policy)
		if err != nil {
			return nil, err
		}
		verdicts = append(verdicts, session)
	}
	return verdicts, nil
}

// A trial is how a grant fares in replay.
type trial struct {
	grant   checker.Grant
	failing []Verdict // the wanted calls that it does not allow
	strays  int       // the other calls that it does
}

func (s *suggester) try(grant checker.Grant) (trial, error) {
	t := trial{grant: grant}
	verdicts, err := s.replay(grant)
	for _, v := range slices.Concat(verdicts...) {
		if wanted := s.wanted[v.recorded]; wanted && v.Now != audit.Allow {
			t.failing = append(t.failing, v)
		} else if !wanted && v.Now == audit.Allow {
			t.strays++
		}
	}
	return t, err
}

// admit drafts a grant for the wanted calls, with no restrictions yet.
func (s *suggester) admit() (err error) {
	s.needs = needs{
		manifest: flatten(s.manifest), subject: s.recorded[0].Subject,
		sources: map[checker.Access][]string{}, entry: map[string]bool{}, delegatees: map[string]bool{}, counts: map[string]int{},
	}
	for i, h := range s.histories {
		s.needs.gather(h, s.surveyed[i], func(v *Verdict) bool { return s.wanted[v.recorded] })
	}
	s.grant = s.needs.grant(s.recorded[0].Lineage)
	s.grant.Trust = s.recorded[0].Trust                // the recorded yields rest on it
	s.grant.Purposes = sortedKeys(s.manifest.Purposes) // restrict takes out those that no call needs
	if s.trial, err = s.try(s.grant); err != nil {
		return fmt.Errorf("the draft does not load: %w; draft from fewer sessions, and widen its names to patterns", err)
	}
	s.widen(checker.OriginOK, s.permitDirectly)
	if s.grant.Lineage == checker.Single {
		s.widen(checker.LineageOK, func(g *checker.Grant) { g.Lineage = checker.Join })
		s.widen(checker.OriginOK, s.permitDirectly)
	}
	// A keep must leave something, which may be what no call went on to use.
	for _, recorded := range s.recorded {
		for _, permit := range recorded.Permits {
			s.widen(checker.TightenOK, func(g *checker.Grant) { g.Permits = append(slices.Clip(g.Permits), permit) })
		}
	}
	return nil
}

// permitDirectly gives up deriving a resource where the call did not cite the
// output that yielded it, or that output has no anchor.
func (s *suggester) permitDirectly(g *checker.Grant) {
	for _, v := range s.failing {
		if slices.Contains(v.Rules, checker.OriginOK) && !slices.Contains(v.Rules, checker.LineageOK) {
			for _, access := range v.Accesses {
				s.needs.addAccess(v.Tool, access, "")
			}
		}
	}
	g.Permits = s.needs.permits()
}

// widen keeps a change to the grant if fewer violations come of it. It tries
// only while some call fails the rule.
func (s *suggester) widen(rule checker.Rule, change func(*checker.Grant)) {
	if !slices.ContainsFunc(s.failing, func(v Verdict) bool { return slices.Contains(v.Rules, rule) }) {
		return
	}
	count := func(failing []Verdict) (n int) {
		for _, v := range failing {
			n += len(v.Violations)
		}
		return n
	}
	grant := s.grant
	change(&grant)
	if t, err := s.try(grant); err == nil && count(t.failing) < count(s.failing) {
		s.trial = t
	}
}
