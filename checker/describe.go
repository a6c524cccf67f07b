package checker

import (
	"fmt"
	"slices"

	"github.com/racmon/racmon/internal/base/safetext"
)

// Describe says in words what the basis allows, a line for each action and
// each other constraint. The wording may change between releases.
func (b *Basis) Describe() []string {
	var lines []string
	for action := int(b.policy.permittable); action < len(b.actions); action++ {
		if r := b.actions[action]; r.covered {
			lines = append(lines, safetext.Short(b.policy.actionNames[action])+r.describe())
		}
	}
	for _, d := range b.drops {
		lines = append(lines, d.describe(&b.policy.vocabulary))
	}
	if len(b.purposes) > 0 {
		lines = append(lines, "for the purposes "+safetext.List(b.purposes))
	}
	for _, c := range b.conditions {
		lines = append(lines, "while "+safetext.Short(c.fact)+" is "+oneOf(c.values))
	}
	if b.window != (window{}) {
		lines = append(lines, b.window.String())
	}
	return lines
}

// described is how many items of a list are put in words. The rest are counted.
const described = 64

func (r reach) describe() string {
	if len(r.scopes) == 0 {
		return ""
	}
	var scopes []string
	for _, s := range r.scopes[:min(len(r.scopes), described)] {
		text := s.String()
		if s.derived {
			text += " if " + describeSources(s.permit.from) + " carries it"
		}
		if s.permit.except != nil {
			text += " (except " + listOf(s.permit.except) + ")"
		}
		scopes = append(scopes, text)
	}
	scopes = slices.Compact(scopes)
	return " on " + safetext.ListOf(scopes, len(scopes)+max(0, len(r.scopes)-described))
}

func listOf[T any, P interface {
	*T
	fmt.Stringer
}](items []T) string {
	var texts []string
	for i := range min(len(items), described) {
		texts = append(texts, P(&items[i]).String())
	}
	return safetext.ListOf(texts, len(items))
}

func oneOf(values []JSON) string {
	if len(values) == 1 {
		return safetext.Short(string(values[0]))
	}
	var texts []string
	for _, value := range values[:min(len(values), described)] {
		texts = append(texts, string(value))
	}
	return "one of " + safetext.ListOf(texts, len(values))
}
