// Package cause puts a verdict's violations in words for whoever was stopped,
// or is asked to approve. One cause often fails several rules.
package cause

import (
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
)

// A Cause is one thing that stands in a call's way.
type Cause struct {
	// Sentence is safe to print.
	Sentence string
	Rules    []checker.Rule

	// Where a drop gives its reason, the rest follows "since", and accesses are those that it stops.
	rest     string
	accesses []string
}

func (c Cause) String() string {
	rules := make([]string, len(c.Rules))
	for i, rule := range c.Rules {
		rules[i] = string(rule)
	}
	return c.Sentence + " (" + strings.Join(rules, ", ") + ")"
}

func (c *Cause) add(rule checker.Rule) {
	if !slices.Contains(c.Rules, rule) {
		c.Rules = append(c.Rules, rule)
	}
}

// Of returns the causes. That a resource has no origin is none of its own, if
// the grant does not permit the access either.
func Of(violations []checker.Violation) (causes []Cause) {
	var origins []checker.Violation
	for _, v := range violations {
		access, rest, dropped := strings.Cut(v.Evidence, " is"+withReason)
		switch i := slices.IndexFunc(causes, func(c Cause) bool { return c.rest == rest }); {
		case v.Rule == checker.OriginOK && strings.Contains(v.Evidence, noOrigin):
			origins = append(origins, v)
		case !dropped:
			causes = append(causes, Cause{Sentence: v.Evidence, Rules: []checker.Rule{v.Rule}})
		case i < 0:
			causes = append(causes, Cause{v.Evidence, []checker.Rule{v.Rule}, rest, []string{access}})
		default:
			c := &causes[i]
			c.add(v.Rule)
			c.accesses = append(c.accesses, access)
			c.Sentence = strings.Join(c.accesses, " and ") + " are" + withReason + rest
		}
	}
	for _, v := range origins {
		resource, rest, _ := strings.Cut(v.Evidence, noOrigin)
		action, _, _ := strings.Cut(rest, " nor ")
		i := slices.IndexFunc(causes, func(c Cause) bool {
			return c.Sentence == notGranted+"the action "+action || strings.HasPrefix(c.Sentence+",", notGranted+action+" on "+resource+",")
		})
		if i < 0 {
			causes = append(causes, Cause{Sentence: v.Evidence, Rules: []checker.Rule{v.Rule}})
		} else {
			causes[i].add(v.Rule)
		}
	}
	return causes
}

// These are the checker's words. If those change, a cause is told twice.
const (
	noOrigin   = " comes neither from a permit for "
	notGranted = "the grant does not permit "
	withReason = " no longer permitted, since "
	byStep     = ": step "
)

// Why says in one sentence why a call asks for a person. Where the grant gives
// its own reason, that stands in place of the step that took the authority away.
func Why(violations []checker.Violation) string {
	var reasons []string
	causes := Of(violations)
	for i, c := range causes {
		reason, _, _ := strings.Cut(c.rest, byStep)
		switch {
		case c.accesses == nil:
			reasons = append(reasons, c.Sentence)
		// Of two reasons for the same accesses, the later is the one that has come to matter.
		case !slices.ContainsFunc(causes[i+1:], func(later Cause) bool { return slices.Equal(later.accesses, c.accesses) }):
			reasons = append(reasons, "it needs "+strings.Join(c.accesses, " and ")+", and "+reason)
		}
	}
	return "It asks because " + strings.Join(reasons, "; and because ") + "."
}
