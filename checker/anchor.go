package checker

import (
	"errors"
	"fmt"
	"slices"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// An Anchor is the outcome of verifying an output. The zero Anchor is not
// verified.
type Anchor struct {
	// Verified says that later calls may cite the output. If not, Reason says why.
	Verified bool
	Reason   string
	// Inherited is the step's basis before its output, and Successor is that
	// with the profiles of the output's schemas.
	Inherited, Successor *Basis
	// Links are those of the observation's that count. No other need be kept.
	Links []string

	lineage *Lineage
	version int
	step    *step
	failed  bool
	hash    Digest
	carries map[resource.Pattern]carriage
}

// A carriage says whether an anchor carries a resource, and vouches for it.
type carriage uint8

const (
	carried carriage = 1 + iota
	vouched
)

func (c carriage) sources(by *tool) []string { return []string{by.name, FromVouched}[:c] }

// Verify checks the observed output of an accepted step against the tool's
// claim, and changes nothing. An error means that the output cannot be
// recorded at all; a false claim or a failed call is not one.
func (l *Lineage) Verify(o Observation) (Anchor, error) {
	s := l.step(o.Step)
	switch {
	case s == nil:
		return Anchor{}, fmt.Errorf("%s is not an accepted step of this session", safetext.Quote(o.Step))
	case s.tool == nil:
		return Anchor{}, fmt.Errorf("step %s is a delegation or a narrowing, which has no output", o.Step)
	case s.recorded:
		return Anchor{}, fmt.Errorf("step %s already has another output", o.Step)
	}
	observed, err := s.observed(o)
	if err != nil {
		return Anchor{}, err
	}
	a := Anchor{Inherited: s.basis, lineage: l, version: l.version, step: s, failed: o.Failed, hash: o.Hash}
	if l.policy.mode == Context {
		a.Inherited = l.basis
	}
	a.Links = l.addLinks(s, o.Links, observed)
	a.carries, a.Reason = s.verifyClaim(o, observed)
	a.Verified, a.Successor = a.Reason == "", a.Inherited
	if s.waived { // the approval was for one call, so what that named gains no origin
		for _, access := range s.accesses {
			delete(a.carries, access.named())
		}
	}
	for _, schema := range s.tool.schemas {
		if !a.Verified || o.Claim == nil || o.Claim.Schema == "" || o.Claim.Schema == schema.name {
			a.Successor = a.Successor.tighten(narrowing{keep: schema.keep, by: new(s.deed), cause: "its output's schema " + schema.name})
		}
	}
	return a, nil
}

// observed returns the resources that a step accessed and yielded.
func (s *step) observed(o Observation) (map[resource.Pattern]carriage, error) {
	observed := make(map[resource.Pattern]carriage, len(s.accesses)+len(o.Yields))
	for _, a := range s.accesses {
		if a.vouches && a.resource.IsSingle() {
			observed[a.resource] = vouched
		} else if a.hasResource() {
			observed[a.named()] = max(observed[a.named()], carried)
		}
	}
	for i, name := range slices.Concat(o.Yields, o.Vouched) {
		how := carried
		if i >= len(o.Yields) {
			how = vouched
		}
		r, err := s.policy.resource(name)
		if err != nil || !slices.ContainsFunc(s.tool.yields, func(y yield) bool { return y.typ == r.Type() && !y.SameSite && (y.Vouches || how == carried) }) {
			return nil, fmt.Errorf("the manifest does not let %s yield %s", safetext.Quote(s.tool.name), safetext.Quote(name))
		}
		observed[r] = max(observed[r], how)
	}
	return observed, nil
}

// addLinks vouches for the links within a site that the step has read, and that
// the request names. It returns those.
func (l *Lineage) addLinks(s *step, links []string, observed map[resource.Pattern]carriage) (within []string) {
	if len(links) == 0 {
		return nil
	}
	sites := map[resource.Pattern]bool{}
	for _, a := range s.accesses {
		yielded := slices.ContainsFunc(s.tool.yields, func(y yield) bool { return y.SameSite && y.typ == a.resource.Type() })
		if yielded && l.isRequested(a.named()) {
			sites[a.resource.Host()] = true
		}
	}
	for _, name := range links {
		if r, err := s.policy.resource(name); err == nil && sites[r.Host()] {
			observed[r], within = vouched, append(within, name)
		}
	}
	return within
}

// verifyClaim is the paper's VerifyAnchor. It returns what the anchor carries,
// or why there is no anchor.
func (s *step) verifyClaim(o Observation, observed map[resource.Pattern]carriage) (carries map[resource.Pattern]carriage, reason string) {
	claim := o.Claim
	switch {
	case o.Failed:
		return nil, "the call failed"
	case claim == nil:
		return observed, ""
	case claim.Producer != "" && claim.Producer != o.Step:
		return nil, "the claim names another producer, " + safetext.Quote(claim.Producer)
	case claim.Hash != "" && claim.Hash != o.Hash.String():
		return nil, "the claimed hash is not that of the observed output"
	case claim.Schema != "" && !slices.ContainsFunc(s.tool.schemas, func(s schema) bool { return s.name == claim.Schema }):
		return nil, "the claimed schema " + safetext.Quote(claim.Schema) + " is not one of the tool's"
	case claim.Resources == nil:
		return observed, ""
	}
	carries = map[resource.Pattern]carriage{}
	for _, name := range claim.Resources {
		r, err := s.policy.resource(name)
		if err != nil || observed[r] == 0 {
			return nil, "the claimed resource " + safetext.Quote(name) + " was neither accessed nor yielded"
		}
		carries[r] = observed[r]
	}
	return carries, ""
}

// Attach records an output. The anchor must come from this lineage's Verify,
// with no change to the lineage in between.
func (l *Lineage) Attach(a Anchor) error {
	if a.lineage != l || a.version != l.version {
		return errors.New("only a current anchor of this lineage can be attached")
	}
	l.version++
	s := a.step
	s.recorded, s.verified, s.hash, s.basis = true, a.carries != nil, a.hash, a.Successor
	if a.Successor.losses > a.Inherited.losses {
		l.losses++
	}
	if a.failed {
		l.excuse(&s.deed)
	}
	s.accesses, s.source = nil, nil
	if l.policy.mode != Context {
		s.carries = a.carries
		return nil
	}
	l.basis = a.Successor
	if l.carried == nil {
		l.carried = map[resource.Pattern][]string{}
	}
	for r, how := range a.carries {
		for _, source := range how.sources(s.tool) {
			if sources := l.carriers(r); !slices.Contains(sources, source) {
				l.carried[r] = append(sources, source)
			}
		}
	}
	return nil
}
