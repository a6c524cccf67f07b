package checker

import "slices"

// A Rule is one of the conditions that a call must meet.
type Rule string

// The rules, in the order in which a verdict lists them.
const (
	SessionOK    Rule = "SessionOK"    // the session is open, and this controller's
	LocalAllow   Rule = "LocalAllow"   // the controller's own access control agrees
	EventOK      Rule = "EventOK"      // the manifest can make sense of the call
	LineageOK    Rule = "LineageOK"    // the cited inputs are verified anchors
	OriginOK     Rule = "OriginOK"     // each resource comes from the grant or an anchor
	SubjectOK    Rule = "SubjectOK"    // the subject or a delegatee is acting
	ActionOK     Rule = "ActionOK"     // the basis covers each action
	ResourceOK   Rule = "ResourceOK"   // and covers it on that resource
	PurposeOK    Rule = "PurposeOK"    // each stated purpose is in the basis
	DelegationOK Rule = "DelegationOK" // the grant allows this delegation
	ConditionOK  Rule = "ConditionOK"  // the time and the facts are as required
	LimitOK      Rule = "LimitOK"      // counts and arguments are within bounds
	TightenOK    Rule = "TightenOK"    // the step leaves some authority
)

// askable are the rules that a person may waive. The others fail when it is
// not known who is doing what, so there is nothing to approve.
var askable = []Rule{OriginOK, ActionOK, ResourceOK, PurposeOK, DelegationOK, ConditionOK, LimitOK, TightenOK}

// A Violation is one way in which a call failed one rule.
type Violation struct {
	Rule Rule `json:"rule"`
	// Field is the part of the call at fault, such as "args.to" or "actor".
	Field string `json:"field"`
	// Evidence is a sentence for people, safe to print. Its wording may change.
	Evidence string `json:"evidence"`
	// RemovedBy is the id of the step that took the authority away, if one did.
	RemovedBy string `json:"removed_by,omitzero"`
}

func (v Violation) String() string { return string(v.Rule) + ": " + v.Evidence }

// FailedRules returns the rules of the violations, each once.
func FailedRules(violations []Violation) []Rule {
	rules := []Rule{}
	for _, v := range violations {
		if !slices.Contains(rules, v.Rule) {
			rules = append(rules, v.Rule)
		}
	}
	return rules
}

// A Verdict is the outcome of a check. The zero Verdict is a block.
type Verdict struct {
	// Violations has every rule that failed, with at most eight entries each.
	Violations []Violation
	// Predecessors are the steps that the call inherits from. Under Context it
	// is the latest step alone, which stands for all before it.
	Predecessors []string
	// Inherited is what the actor may do before the step, and Remaining what
	// the actor, or for a delegation the delegatee, may do after it.
	Inherited, Remaining *Basis
	// Successor is what the step passes on to those that inherit from it:
	// Remaining without the keeps of any delegation.
	Successor *Basis

	allowed, askable, waived bool
	takes                    bool // the step takes something away
	grounds                  []Digest
	lineage                  *Lineage
	version                  int
	event                    *Event
}

// Allowed reports whether the call may run.
func (v Verdict) Allowed() bool { return v.allowed }

// Askable reports whether the call failed only rules in the grant's Ask.
func (v Verdict) Askable() bool { return v.askable }

// Grounds identifies all that stands in the way of an askable call: a sorted
// hash for each violation with its causes. An approval holds while the call has
// no ground that the person did not see.
func (v Verdict) Grounds() []Digest { return v.grounds }

// Waive returns the verdict as a person's approval of these rules leaves it.
// It allows the call only if that is askable and failed no other rule.
func (v Verdict) Waive(rules []Rule) Verdict {
	if v.askable && failsOnly(v.Violations, rules) {
		v.allowed, v.waived = true, true
	}
	return v
}

func failsOnly(violations []Violation, rules []Rule) bool {
	return !slices.ContainsFunc(violations, func(v Violation) bool { return !slices.Contains(rules, v.Rule) })
}
