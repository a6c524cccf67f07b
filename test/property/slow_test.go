package property

import (
	"slices"
	"strings"
	"time"

	"github.com/racmon/racmon/checker"
)

// A slowChecker is docs/rules.md, read literally. It shares no code with the
// real one, keeps nothing but the accepted moves, and works everything out
// from those at each check.
type slowChecker struct {
	manifest  checker.Manifest
	grant     checker.Grant
	history   []*slowStep
	requested []string
}

type slowStep struct {
	move
	recorded bool
}

type slowAccess struct {
	action, resource string
	recursive        bool
	labels           []checker.Label
}

// A binding is a profile, with the accesses that its $used stands for.
type binding struct {
	*checker.Profile
	used []slowAccess
}

func covers(granted []string, action string) bool {
	return slices.ContainsFunc(granted, func(g string) bool { return g == "*" || g == action || covers(actions[g], action) })
}

func under(dir, name string) bool { return name == dir || strings.HasPrefix(name, dir+"/") }

// holds reports whether a pattern holds all that an access touches.
func holds(pattern string, a slowAccess) bool {
	dir, subtree := strings.CutSuffix(pattern, "/**")
	before, after, star := strings.Cut(pattern, "*")
	switch {
	case subtree:
		return under(dir, a.resource)
	case star:
		return strings.HasPrefix(a.resource, before) && strings.HasSuffix(a.resource, after)
	}
	return pattern == a.resource && !a.recursive
}

// touches reports whether a pattern holds anything that an access touches.
func touches(pattern string, a slowAccess) bool {
	if pattern == "file:**/.env" {
		return a.recursive || strings.HasSuffix(a.resource, "/.env")
	}
	return holds(pattern, slowAccess{resource: a.resource}) || a.recursive && under(a.resource, strings.TrimSuffix(pattern, "/**"))
}

func anyOf(patterns []string, match func(string, slowAccess) bool, a slowAccess) bool {
	return slices.ContainsFunc(patterns, func(p string) bool { return match(p, a) })
}

func (c *slowChecker) accesses(m move) (all []slowAccess) {
	tool := c.manifest.Tools[m.tool]
	for _, use := range tool.Uses {
		add := func(a slowAccess) {
			a.labels = c.labelsOf(tool, use, a)
			all = append(all, a)
		}
		if use.Type == "" {
			add(slowAccess{action: use.Action})
		}
		for _, name := range m.names {
			add(slowAccess{action: use.Action, resource: use.Type + ":" + name, recursive: use.Recursive})
		}
	}
	return all
}

func (c *slowChecker) find(match func(*slowStep) bool) *slowStep {
	if i := slices.IndexFunc(c.history, match); i >= 0 {
		return c.history[i]
	}
	return nil
}

func (c *slowChecker) delegationTo(actor string) *slowStep {
	return c.find(func(s *slowStep) bool { return s.delegate == actor })
}

// anchor returns what a step's anchor carries, and whether it has one.
func (c *slowChecker) anchor(s *slowStep) (carries []string, verified bool) {
	tool := c.manifest.Tools[s.tool]
	for _, a := range c.accesses(s.move) {
		carries = append(carries, a.resource)
	}
	for _, person := range s.people {
		if tool.Yields != nil {
			carries = append(carries, "mail:"+person)
		}
	}
	carries = append(carries, c.vouched(s)...)
	verified = s.recorded && !s.failed
	if claim := s.claim; claim != nil {
		verified = verified && (claim.Schema == "" || slices.Contains(tool.Schemas, claim.Schema))
		for _, r := range claim.Resources {
			verified = verified && slices.Contains(carries, r)
		}
		if claim.Resources != nil {
			carries = claim.Resources
		}
	}
	return carries, verified
}

// inputs returns the steps whose anchors a move may rely on.
func (c *slowChecker) inputs(m move) (cited, usable []*slowStep) {
	for _, s := range c.history {
		if _, verified := c.anchor(s); verified {
			if usable = append(usable, s); slices.Contains(m.inputs, s.id) && !m.forged {
				cited = append(cited, s)
			}
		}
	}
	if c.grant.Lineage != checker.Context {
		usable = cited
	}
	return cited, usable
}

// brought returns the profiles that accepting a move brings.
func (c *slowChecker) brought(m move) (all []binding) {
	used := c.accesses(m)
	all = append(all, binding{c.manifest.Tools[m.tool].Keep, used})
	for _, rule := range c.grant.After {
		if rule.When.All == nil && happened(rule.When, used) {
			all = append(all, binding{rule.Keep, used})
		}
	}
	return all
}

func pinned(m move) binding {
	return binding{Profile: &checker.Profile{Conditions: map[string][]checker.JSON{"tenant": {m.tenant}}}}
}

// passedOn returns the profiles that a step itself gives those who inherit from it.
func (c *slowChecker) passedOn(s *slowStep) []binding {
	all := c.brought(s.move)
	if c.grant.Pin != nil {
		all = append(all, pinned(s.move))
	}
	_, verified := c.anchor(s)
	for _, schema := range c.manifest.Tools[s.tool].Schemas {
		if other := verified && s.claim != nil && s.claim.Schema != "" && s.claim.Schema != schema; s.recorded && !other {
			all = append(all, binding{c.manifest.Schemas[schema].Keep, c.accesses(s.move)})
		}
	}
	return all
}

// basis returns every profile that binds a move.
func (c *slowChecker) basis(m move) (all slowBasis, inherited []slowAccess) {
	ancestors := map[*slowStep]bool{}
	var climb func(move)
	climb = func(m move) {
		parents, _ := c.inputs(m)
		for _, s := range append(parents, c.delegationTo(m.actor)) {
			if s != nil && !ancestors[s] {
				ancestors[s] = true
				climb(s.move)
			}
		}
	}
	climb(m)
	all = slowBasis{{Profile: &checker.Profile{Purposes: c.grant.Purposes, Conditions: c.grant.Conditions}}}
	for _, s := range c.history {
		if ancestors[s] || c.grant.Lineage == checker.Context {
			all, inherited = append(all, c.passedOn(s)...), append(inherited, c.accesses(s.move)...)
		}
		if s.narrows() {
			all = append(all, binding{Profile: s.keep})
		}
	}
	for d := c.delegationTo(m.actor); d != nil; d = c.delegationTo(d.actor) {
		all = append(all, binding{Profile: d.keep})
	}
	return append(all, c.conjunctions(inherited)...), inherited
}

type slowBasis []binding

func (b slowBasis) all(ok func(binding) bool) bool {
	return !slices.ContainsFunc(b, func(k binding) bool { return k.Profile != nil && !ok(k) })
}

// permits reports whether the grant and the basis cover an access, or its
// action alone if it has no resource.
func (c *slowChecker) permits(b slowBasis, a slowAccess) bool {
	permitted := func(permits []checker.Permit, used []slowAccess) bool {
		return slices.ContainsFunc(permits, func(p checker.Permit) bool {
			isUsed := slices.Contains(p.Resources, "$used") && slices.ContainsFunc(used, func(u slowAccess) bool {
				return u.recursive && under(u.resource, a.resource) || u.resource == a.resource && !a.recursive
			})
			return covers(p.Actions, a.action) && (a.resource == "" ||
				(isUsed || anyOf(p.Resources, holds, a) || anyOf(p.Derived, holds, a)) && !anyOf(p.Except, touches, a))
		})
	}
	return permitted(c.grant.Permits, nil) && b.all(func(k binding) bool {
		return (k.Permits == nil || permitted(k.Permits, k.used)) && !slices.ContainsFunc(k.Drop, func(d checker.Drop) bool { return dropsAction(d, a.action) })
	})
}

func (b slowBasis) purpose(p string) bool {
	return b.all(func(k binding) bool { return k.Purposes == nil || slices.Contains(k.Purposes, p) })
}

func (b slowBasis) tenant(value checker.JSON) bool {
	return b.all(func(k binding) bool { return k.Conditions == nil || slices.Contains(k.Conditions["tenant"], value) })
}

func (b slowBasis) at(t time.Time) bool {
	return b.all(func(k binding) bool { return !t.Before(k.NotBefore) && (k.NotAfter.IsZero() || !t.After(k.NotAfter)) })
}

// remaining says, for each dimension, whether a basis leaves anything. It
// tries every value, and one more name inside each pattern.
func (c *slowChecker) remaining(b slowBasis, now time.Time) (left [5]bool) {
	for _, action := range labels {
		left[0] = left[0] || c.permits(b, slowAccess{action: action})
		for _, file := range files {
			left[1] = left[1] || c.permits(b, slowAccess{action: action, resource: "file:" + file}) || c.permits(b, slowAccess{action: action, resource: "file:" + file + "/more"})
		}
		for _, mail := range append([]string{"more@in.example"}, mails...) {
			left[1] = left[1] || c.permits(b, slowAccess{action: action, resource: "mail:" + mail})
		}
	}
	left[2], left[3] = slices.ContainsFunc(purposes, b.purpose), slices.ContainsFunc(tenants, b.tenant)
	for t := now; t.Before(now.Add(time.Hour)); t = t.Add(time.Minute) {
		left[4] = left[4] || b.at(t)
	}
	return left
}

func (c *slowChecker) origin(a slowAccess, inputs []*slowStep) bool {
	carried := func(from []string) bool { return c.carried(a.resource, inputs, from) }
	derived := false
	for _, p := range c.grant.Permits {
		if covers(p.Actions, a.action) && !anyOf(p.Except, touches, a) {
			if anyOf(p.Resources, holds, a) || anyOf(p.Derived, holds, a) && carried(p.From) {
				return true
			}
			derived = derived || anyOf(p.Derived, holds, a)
		}
	}
	return !derived && carried(nil)
}

// check returns the rules that a move fails.
func (c *slowChecker) check(m move) (failed []checker.Rule) {
	failIf := func(fails bool, rule checker.Rule) {
		if fails && !slices.Contains(failed, rule) {
			failed = append(failed, rule)
		}
	}
	accesses := c.accesses(m)
	basis, inherited := c.basis(m)
	cited, usable := c.inputs(m)
	root := c.grant.Lineage != checker.Context && len(m.inputs) == 0 && c.find(func(s *slowStep) bool { return s.actor == m.actor && !s.narrows() }) != nil

	failIf(m.localDeny, checker.LocalAllow)
	failIf(m.tool != "" && accesses == nil, checker.EventOK)
	failIf(len(cited) < len(m.inputs) || c.grant.Lineage == checker.Single && len(cited) > 1, checker.LineageOK)
	failIf(m.subject != subject || m.actor != subject && c.delegationTo(m.actor) == nil, checker.SubjectOK)
	failIf(m.purpose != "" && !basis.purpose(m.purpose), checker.PurposeOK)
	failIf(!basis.tenant(m.tenant) || !basis.at(m.now), checker.ConditionOK)
	for _, a := range accesses {
		covered, count := c.permits(basis, slowAccess{action: a.action}), 0
		for _, s := range c.history {
			if slices.ContainsFunc(c.accesses(s.move), func(b slowAccess) bool { return b.action == a.action }) {
				count++
			}
		}
		limit, limited := c.grant.Limits.Calls[a.action]
		failIf(root && !covers(c.grant.Entry, a.action), checker.LineageOK)
		failIf(a.resource != "" && !c.origin(a, usable), checker.OriginOK)
		failIf(!covered, checker.ActionOK)
		failIf(covered && !c.permits(basis, a), checker.ResourceOK)
		failIf(a.resource != "" && anyOf(c.grant.Never, touches, a), checker.ResourceOK)
		for _, rule := range c.dropped(basis, a, usable) {
			failIf(true, rule)
		}
		failIf(limited && count >= limit, checker.LimitOK)
	}
	if m.delegate != "" {
		depth := 1
		for d := c.delegationTo(m.actor); d != nil; d = c.delegationTo(d.actor) {
			depth++
		}
		d := c.grant.Delegation
		failIf(root && !covers(c.grant.Entry, "delegate"), checker.LineageOK)
		failIf(d == nil || !slices.Contains(d.To, m.delegate) || c.delegationTo(m.delegate) != nil || depth > *d.MaxDepth, checker.DelegationOK)
	}

	after := slices.Concat(basis, c.brought(m), c.conjunctions(append(inherited, accesses...)), slowBasis{{Profile: m.keep}})
	if c.grant.Pin != nil && basis.tenant(m.tenant) {
		after = append(after, pinned(m))
	}
	had, has := c.remaining(basis, m.now), c.remaining(after, m.now)
	for i := range had {
		failIf(had[i] && !has[i] && !m.narrows(), checker.TightenOK)
	}
	slices.Sort(failed)
	return failed
}
