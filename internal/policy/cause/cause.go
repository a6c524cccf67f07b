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
}

func (c Cause) String() string {
	rules := make([]string, len(c.Rules))
	for i, rule := range c.Rules {
		rules[i] = string(rule)
	}
	return c.Sentence + " (" + strings.Join(rules, ", ") + ")"
}

// Of returns the causes. That a resource has no origin is none of its own, if
// the grant does not permit the access either.
func Of(violations []checker.Violation) (causes []Cause) {
	var origins []checker.Violation
	for _, v := range violations {
		if v.Rule == checker.OriginOK && strings.Contains(v.Evidence, noOrigin) {
			origins = append(origins, v)
		} else {
			causes = append(causes, Cause{v.Evidence, []checker.Rule{v.Rule}})
		}
	}
	for _, v := range origins {
		resource, rest, _ := strings.Cut(v.Evidence, noOrigin)
		action, _, _ := strings.Cut(rest, " nor ")
		i := slices.IndexFunc(causes, func(c Cause) bool {
			return c.Sentence == notGranted+"the action "+action || strings.HasPrefix(c.Sentence+",", notGranted+action+" on "+resource+",")
		})
		if i < 0 {
			causes = append(causes, Cause{v.Evidence, []checker.Rule{v.Rule}})
		} else if !slices.Contains(causes[i].Rules, v.Rule) {
			causes[i].Rules = append(causes[i].Rules, v.Rule)
		}
	}
	return causes
}

// These are the checker's words. If those change, a cause is told twice.
const (
	noOrigin   = " comes neither from a permit for "
	notGranted = "the grant does not permit "
	withReason = " is no longer permitted, since "
	byStep     = ": step "
)

// Why says in one sentence why a call asks for a person. Where the grant gives
// its own reason, that stands in place of the step that took the authority away.
func Why(violations []checker.Violation) string {
	var reasons []string
	accesses := map[string][]string{}
	for _, c := range Of(violations) {
		reason := c.Sentence
		if access, given, ok := strings.Cut(reason, withReason); ok {
			reason, _, _ = strings.Cut(given, byStep)
			accesses[reason] = append(accesses[reason], access)
		}
		if !slices.Contains(reasons, reason) {
			reasons = append(reasons, reason)
		}
	}
	for i, reason := range reasons {
		if accesses[reason] != nil {
			reasons[i] = "it needs " + strings.Join(accesses[reason], " and ") + ", and " + reason
		}
	}
	return "It asks because " + strings.Join(reasons, "; and because ") + "."
}
