package checker

import (
	"cmp"
	"slices"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A permit is a compiled [Permit] of the grant.
type permit struct {
	index           int
	actions         actionSet
	direct, derived []resource.Pattern
	from            []string
	except          []resource.Exception
	exceptIndex     int // among the permits that have an except
}

// A pin holds, for each value that its fact may have, the profile that keeps
// that value alone.
type pin struct {
	fact string
	keep map[JSON]*profile
}

type argLimit struct {
	ArgLimit
	min, max *jsontree.Decimal
}

func (p *Policy) compileGrant(at place, g *Grant) {
	if p.subject = g.Subject; g.Subject == "" || len(g.Subject) > maxWordBytes {
		at.key("subject").refuse("a grant needs a subject, of at most %d bytes: whom the task is for", maxWordBytes)
	}
	p.never, p.trust = p.exceptions(at, "never", g.Never), resource.NewSet(p.patterns(at, "trust", g.Trust))
	p.compileVisible(at, g)
	p.compilePermits(at, g.Permits)
	for i, rule := range g.After {
		p.compileAfter(at.item("after", i), rule)
	}
	p.compileLabellings(at, g.Labels)
	for i, fact := range g.Pin {
		if _, ok := g.Conditions[fact]; !ok {
			at.item("pin", i).refuse("%s is not one of the grant's conditions", safetext.Quote(fact))
		}
		keep := map[JSON]*profile{}
		for _, value := range g.Conditions[fact] {
			keep[value] = &profile{source: Profile{Conditions: map[string][]JSON{fact: {value}}}, conditions: []condition{{fact, []JSON{value}}}}
		}
		p.pins = append(p.pins, pin{fact, keep})
	}
	for _, fact := range sortedKeys(g.Conditions) {
		if len(g.Conditions[fact]) == 0 {
			at.key("conditions", fact).refuse("a condition with no values can never hold")
		}
	}
	if (window{g.NotBefore, g.NotAfter}).empty() {
		at.key("not_after").refuse("it is before not_before, so no call could be made")
	}
	p.compileLineage(at, g)
	p.compileLimits(at.key("limits"), g.Limits)
	p.compileDelegation(at.key("delegation"), g.Delegation)
	p.compileResponses(at, g)
	p.root = p.rootBasis(p.purposes(at, g.Purposes), compileConditions(at, g.Conditions), window{g.NotBefore, g.NotAfter})
	p.root.drops = p.compileDrops(at, g.Drop)
	p.heedSources(p.root.drops)
}

func (p *Policy) compilePermits(at place, permits []Permit) {
	if !withinPatternLimit(at, permits) {
		return
	}
	for i, source := range permits {
		at := at.item("permits", i)
		compiled := permit{
			index:   i,
			actions: p.permitActions(at, source),
			direct:  p.patterns(at, "resources", source.Resources),
			derived: p.patterns(at, "derived", source.Derived),
			from:    p.sources(at, "from", source.From),
			except:  p.exceptions(at, "except", source.Except),
		}
		if source.From != nil && len(source.Derived) == 0 {
			at.key("from").refuse("from applies to derived resources, and the permit has none")
		}
		p.permits = append(p.permits, compiled)
		p.heedsOutputs = p.heedsOutputs || compiled.derived != nil
	}
	for i := range p.permits {
		if permit := &p.permits[i]; permit.except != nil {
			permit.exceptIndex, p.excepting = len(p.excepting), append(p.excepting, permit)
		}
	}
}

func withinPatternLimit(at place, permits []Permit) bool {
	n := 0
	for _, permit := range permits {
		n += max(1, len(permit.Resources)+len(permit.Derived)+len(permit.Except))
	}
	if n > maxPatterns {
		at.key("permits").refuse("the permits hold %d patterns; the limit is %d", n, maxPatterns)
	}
	return n <= maxPatterns
}

func (v *vocabulary) permitActions(at place, permit Permit) actionSet {
	if len(permit.Actions) == 0 {
		at.key("actions").refuse("a permit needs at least one action")
	}
	return v.coveredBy(at, "actions", permit.Actions)
}

func (p *Policy) compileLineage(at place, g *Grant) {
	p.mode = cmp.Or(g.Lineage, Context)
	p.entry = p.coveredBy(at, "entry", g.Entry)
	if p.mode != Context && p.mode != Single && p.mode != Join {
		at.key("lineage").refuse("%s is not one of context, single, join", safetext.Quote(string(g.Lineage)))
	}
}

func (p *Policy) compileLimits(at place, limits Limits) {
	p.callLimits = slices.Repeat([]int{-1}, len(p.actionNames))
	for _, action := range sortedKeys(limits.Calls) {
		at := at.key("calls", action)
		if limits.Calls[action] < 0 {
			at.refuse("a count cannot be negative")
		}
		p.callLimits[p.action(at, action)] = limits.Calls[action]
	}
	p.retries = make([]int, len(p.actionNames))
	for _, action := range sortedKeys(limits.Retries) {
		at := at.key("retries", action)
		if limits.Retries[action] < 0 {
			at.refuse("a count cannot be negative")
		}
		if limits.Calls[action] == 0 {
			at.refuse("retries apply to an action that calls limits to 1 or more")
		}
		p.retries[p.action(at, action)] = limits.Retries[action]
		p.heedsOutputs = true
	}
	for i, source := range limits.Args {
		at := at.item("args", i)
		limit := argLimit{source, compileBound(at.key("min"), source.Min), compileBound(at.key("max"), source.Max)}
		refuseEmpty(at, "one_of", source.OneOf)
		refuseComposites(at, "one_of", source.OneOf)
		switch t := p.tools[source.Tool]; {
		case t == nil:
			at.key("tool").undeclared("tool", source.Tool, sortedKeys(p.tools))
		case source.Arg == "" || limit.min == nil && limit.max == nil && source.OneOf == nil:
			at.refuse("a limit needs an arg, and min, max or one_of")
		case limit.min != nil && limit.max != nil && limit.min.Compare(*limit.max) > 0:
			at.key("max").refuse("max is below min, so no value could pass")
		default:
			t.typeArg(at.key("arg"), selector{key: source.Arg})
			t.limits = append(t.limits, limit)
		}
	}
}

func compileBound(at place, bound JSON) *jsontree.Decimal {
	if bound == "" {
		return nil
	}
	d, ok := jsontree.ParseDecimal(string(bound))
	if !ok {
		at.refuse("%s is not a number", safetext.Short(string(bound)))
	}
	return &d
}

func refuseComposites(at place, key string, values []JSON) {
	for i, value := range values {
		if !value.scalar() {
			at.item(key, i).refuse("a value here is a string, a number or a boolean")
		}
	}
}

func (p *Policy) compileDelegation(at place, d *Delegation) {
	if d == nil {
		return
	}
	p.delegatees, p.anyDelegatee, p.maxDepth = d.To, d.Anyone, 1
	if d.MaxDepth != nil {
		p.maxDepth = *d.MaxDepth
	}
	if p.maxDepth < 0 {
		at.key("max_depth").refuse("a depth cannot be negative")
	}
}

// compileResponses reads what the grant wants done about a failed check.
func (p *Policy) compileResponses(at place, g *Grant) {
	p.ask, p.shadow, p.quarantine = g.Ask, g.Shadow, g.Quarantine
	for i, rule := range g.Ask {
		if !slices.Contains(askable, rule) {
			at.item("ask", i).refuse("%s cannot be asked for; these can: %v", safetext.Quote(string(rule)), askable)
		}
	}
	if g.Quarantine < 0 {
		at.key("quarantine").refuse("a count cannot be negative")
	}
}

func (p *Policy) compileVisible(at place, g *Grant) {
	never := map[string]bool{}
	for _, text := range g.Never {
		never[text] = true
	}
	for i, text := range g.Visible {
		if !never[text] {
			at.item("visible", i).refuse("%s is not an item of never", safetext.Quote(text))
		}
	}
	for _, text := range g.Visible {
		delete(never, text)
	}
	p.hidden = p.exceptions(at, "never", sortedKeys(never))
}
