package checker

import (
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A drop is a compiled [Drop]. What it takes away depends on labels and
// anchors, so a basis keeps it beside its scopes.
type drop struct {
	matcher
	unless resource.Set
	from   []string
	why    string
	id     Digest
	size   int // its patterns
}

func (p *Policy) compileDrops(at place, source []Drop) (drops []*drop) {
	refuseEmpty(at, "drop", source)
	for i, d := range source {
		at := at.item("drop", i)
		if d.Actions == nil && d.Resources == nil && d.Labels == nil {
			at.refuse("a drop needs actions, resources or labels; write permits: [] to keep nothing")
		}
		if len(d.Why) > maxWordBytes {
			at.key("why").refuse("it has more than %d bytes", maxWordBytes)
		}
		drops = append(drops, &drop{
			matcher: p.matcher(at, d.Actions, d.Resources, d.Labels),
			unless:  resource.NewSet(p.patterns(at, "unless", d.Unless)),
			from:    p.sources(at, "unless_from", d.UnlessFrom),
			why:     d.Why, id: digestOf(d), size: 1 + len(d.Resources) + len(d.Unless),
		})
	}
	if size := sizeOf(drops); size > maxPatterns {
		at.key("drop").refuse("the drops hold %d patterns; the limit is %d", size, maxPatterns)
	}
	return drops
}

// heedSources notes that a drop's verdict may rest on a tool's output.
func (p *Policy) heedSources(drops []*drop) {
	for _, d := range drops {
		p.heedsOutputs = p.heedsOutputs || slices.ContainsFunc(d.from, func(source string) bool { return p.tools[source] != nil })
	}
}

func (d *drop) takesWholeActions() bool {
	return d.actions != nil && d.size == 1 && d.labels == 0 && d.from == nil && d.why == ""
}

// dropActions says the same by what stays.
func (p *profile) dropActions(dropped actionSet) {
	if p.actions == nil {
		p.actions = slices.Repeat([]*kept{{Set: resource.NewSet([]resource.Pattern{resource.Everything})}}, len(dropped))
	}
	for action := range dropped {
		if dropped[action] {
			p.actions[action] = nil
		}
	}
}

func sizeOf(drops []*drop) (size int) {
	for _, d := range drops {
		size += d.size
	}
	return size
}

func tightenDrops(have, keep []*drop) (_ []*drop, narrowed bool) {
	if len(keep) == 0 {
		return have, false
	}
	known := make(map[Digest]bool, len(have))
	for _, d := range have {
		known[d.id] = true
	}
	more := slices.Clip(have)
	for _, d := range keep {
		if !known[d.id] {
			more, known[d.id] = append(more, d), true
		}
	}
	return more, len(more) > len(have)
}

// stops reports whether a drop stands in the way of an access.
func (c *check) stops(d *drop, a *access) bool {
	saved := func() bool {
		return a.hasResource() && (d.unless.Contains(&a.resource) || d.from != nil && c.carriedBy(a.named(), d.from))
	}
	return d.matches(a, &c.work) && !saved()
}

// rule is the one that an access fails, if d stops it.
func (d *drop) rule(a *access) Rule {
	switch {
	case a.hasResource() && d.from != nil:
		return OriginOK
	case a.hasResource() && (d.resources != nil || d.unless.Patterns() != nil):
		return ResourceOK
	}
	return ActionOK
}

// notDropped is the part of a rule that the basis's drops decide.
func (c *check) notDropped(rule Rule, a *access) {
	for _, d := range c.basis.drops {
		if d.rule(a) != rule || c.work.budget.Spent() || !c.stops(d, a) {
			continue
		}
		n := c.basis.blame(func(n narrowing) bool { return n.keep.has(d) })
		evidence := c.actionName(a.action)
		if a.hasResource() {
			evidence += " on " + a.shown()
		}
		if slices.Contains(c.policy.root.drops, d) {
			n, evidence = nil, evidence+" is not permitted by the grant"
		} else {
			evidence += " is no longer permitted"
		}
		if d.why != "" {
			evidence += ", since " + safetext.Escape(d.why)
		} else if rule == OriginOK {
			evidence += " unless " + describeSources(d.from) + " carries it"
		}
		c.failAccess(a, n, rule, "%s", evidence)
	}
}

func (p *profile) has(d *drop) bool {
	return slices.ContainsFunc(p.drops, func(own *drop) bool { return own.id == d.id })
}

func (d *drop) describe(v *vocabulary) string {
	var what, unless []string
	for action, dropped := range d.actions {
		if dropped {
			what = append(what, v.actionNames[action])
		}
	}
	text := "but not"
	if what != nil {
		text += " " + safetext.List(what)
	}
	if what = nil; d.labels != 0 {
		for _, l := range d.labels.labels() {
			what = append(what, string(l))
		}
		text += " what is labelled " + strings.Join(what, " or ")
	}
	if d.resources != nil {
		text += " on " + listOf(d.resources)
	}
	if d.unless.Patterns() != nil {
		unless = append(unless, "it is on "+listOf(d.unless.Patterns()))
	}
	if d.from != nil {
		unless = append(unless, describeSources(d.from)+" carries the resource")
	}
	if unless != nil {
		text += ", unless " + strings.Join(unless, " or ")
	}
	return text
}
