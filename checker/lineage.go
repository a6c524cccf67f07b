package checker

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A Lineage is the accepted history of one session, indexed so that a check
// never walks it. It is not safe for concurrent use.
type Lineage struct {
	policy   *Policy
	session  string
	version  int // counts changes, so that a stale verdict cannot be accepted
	supposed bool
	frozen   *thawer // its snapshot, if it was restored from one

	steps   map[string]*step
	actors  map[string]*actor
	tallies []tally // by action

	requested map[resource.Pattern]bool
	// narrowed has the profiles that the controller has applied to the whole
	// session, and narrowedBy is the step that brought the latest.
	narrowed   *Basis
	narrowedBy string
	losses     int

	// Under Context every call inherits from all steps, so one basis and one
	// index of the tools whose anchors carry each resource stand for them all.
	latest  []string
	basis   *Basis
	carried map[resource.Pattern][]string
}

// A step is an accepted event.
type step struct {
	deed   // without its accesses and source, once its output is recorded
	basis  *Basis
	waived bool

	recorded, verified bool
	hash               Digest
	carries            map[resource.Pattern]carriage // nil under Context
}

// An actor is the grant's subject or a delegatee.
type actor struct {
	depth int
	acted bool
	// inherited is the basis of the delegation step. bound has the keeps of
	// the chain of delegations too, which are not passed on to anyone else.
	inherited, bound *Basis
}

type tally struct {
	count   int
	excused int    // failed steps that a retry took out of count
	last    string // the latest step with the action
}

// NewLineage returns the empty lineage of a session.
func NewLineage(policy *Policy, session string) *Lineage {
	return &Lineage{
		policy:   policy,
		session:  session,
		steps:    map[string]*step{},
		actors:   map[string]*actor{policy.subject: {inherited: policy.root, bound: policy.root}},
		tallies:  make([]tally, len(policy.actionNames)),
		basis:    policy.root,
		narrowed: policy.root,
	}
}

// Accept adds an allowed step. The verdict must come from this lineage's
// Check, with no change to the lineage in between.
func (l *Lineage) Accept(v Verdict) error {
	if !v.allowed || v.lineage != l || v.version != l.version {
		return errors.New("only a current allow of this lineage can be accepted")
	}
	e := v.event
	if l.step(e.call.ID) != nil {
		return fmt.Errorf("the session already has a step %s", safetext.Quote(e.call.ID))
	}
	if l.supposed {
		return errors.New("a supposed lineage accepts nothing")
	}
	s := &step{deed: e.deed, basis: v.Successor, waived: v.waived}
	l.steps[e.call.ID], s.source = s, new(e.call) // a copy, so that the event can go
	l.advance(v)
	return nil
}

// Suppose returns the lineage as accepting a verdict would leave it, but for the
// step's anchor. It serves only to check further calls, until l changes.
func (l *Lineage) Suppose(v Verdict) *Lineage {
	next := *l
	next.supposed, next.tallies, next.actors = true, slices.Clone(l.tallies), maps.Clone(l.actors)
	if v.allowed && v.lineage == l {
		next.actors[v.event.actor] = new(*l.actor(v.event.actor))
		next.advance(v)
	}
	return &next
}

func (l *Lineage) advance(v Verdict) {
	e := v.event
	l.version++
	if l.policy.mode == Context {
		l.latest, l.basis = []string{e.id}, v.Successor
	}
	if v.takes {
		l.losses++
	}
	if e.narrows {
		if l.narrowedBy = e.id; l.policy.mode != Context {
			l.narrowed = l.narrowed.tighten(narrowing{keep: e.keep, by: &e.deed, cause: "its keep"})
		}
		return
	}
	by := l.actor(e.actor)
	by.acted = true
	if e.isDelegation() {
		l.actors[e.call.Delegate] = &actor{depth: by.depth + 1, inherited: v.Successor, bound: v.Remaining}
	}
	for action := range l.tallies {
		if t := &l.tallies[action]; e.does(actionID(action)) {
			t.count, t.last = t.count+1, e.call.ID
		}
	}
}

// Losses counts the steps and outputs that have taken something away.
func (l *Lineage) Losses() int { return l.losses }

// excuse stops counting a step that failed, under each of its actions that has
// a retry left.
func (l *Lineage) excuse(failed *deed) {
	for action := range l.tallies {
		if t := &l.tallies[action]; t.excused < l.policy.retries[action] && failed.does(actionID(action)) {
			t.count, t.excused = t.count-1, t.excused+1
		}
	}
}

// resolveLineage finds the verified inputs, the predecessors and the basis that
// they pass on.
func (c *check) resolveLineage() (predecessors []string, basis *Basis) {
	for _, in := range c.call.Inputs {
		if producer, _ := c.lineage.producer(in); producer != nil && !slices.Contains(c.inputs, producer) {
			c.inputs = append(c.inputs, producer)
		}
	}
	if c.policy.mode == Context {
		return c.lineage.latest, c.lineage.basis
	}
	basis = c.by.inherited
	for _, producer := range c.inputs {
		predecessors, basis = append(predecessors, producer.id), basis.meet(producer.basis)
	}
	return predecessors, basis
}

func (c *check) lineageOK(predecessors []string) {
	for _, in := range c.call.Inputs {
		if producer, fault := c.lineage.producer(in); producer == nil {
			c.fail(LineageOK, "inputs", "the input %s %s", safetext.Quote(in.Step), fault)
		}
	}
	if c.policy.mode == Single && len(predecessors) > 1 {
		c.fail(LineageOK, "inputs", "the inputs come from the steps %s, and lineage single allows one predecessor", safetext.List(predecessors))
	}
	if c.policy.mode != Context && len(c.call.Inputs) == 0 && c.by.acted {
		for action, admitted := range c.policy.entry {
			if !admitted && c.does(actionID(action)) {
				c.fail(LineageOK, "inputs", "the call cites no input, and the grant's entry does not let %s start a new chain", c.actionName(actionID(action)))
			}
		}
	}
}

// producer returns the step whose verified anchor is cited, or what is wrong.
func (l *Lineage) producer(in Input) (_ *step, fault string) {
	switch s := l.step(in.Step); {
	case in.Session != "" && in.Session != l.session:
		return nil, "belongs to another session"
	case s == nil:
		return nil, "is not an accepted step of this session"
	case !s.recorded:
		return nil, "has no recorded output"
	case !s.verified:
		return nil, "has no anchor: the call failed, or its claim was false"
	case s.hash != in.Hash:
		return nil, "is cited with another hash than the one recorded"
	default:
		return s, ""
	}
}

// carriedBy reports whether a verified input anchor carries r, from one of
// the sources if any are given.
func (c *check) carriedBy(r resource.Pattern, sources []string) bool {
	accepted := func(source string) bool { return sources == nil || slices.Contains(sources, source) }
	if accepted(FromRequest) && c.lineage.isRequested(r) {
		return true
	}
	if c.policy.mode == Context {
		return slices.ContainsFunc(c.lineage.carriers(r), accepted)
	}
	return slices.ContainsFunc(c.inputs, func(s *step) bool { return slices.ContainsFunc(c.lineage.carriage(s, r).sources(s.tool), accepted) })
}
