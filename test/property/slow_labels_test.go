package property

import (
	"slices"

	"github.com/racmon/racmon/checker"
)

// This file is the slow checker's reading of labels, conjunctions and drops.

func (c *slowChecker) labelsOf(tool checker.Tool, use checker.Use, a slowAccess) []checker.Label {
	labels := append([]checker.Label{use.Effect}, tool.Output...)
	if use.Effect == "" {
		if labels = append(labels, checker.Outward, checker.Destroy); tool.Output == nil {
			labels = append(labels, checker.Untrusted, checker.Secret)
		}
	}
	for _, l := range slices.Concat(c.manifest.Labels, c.grant.Labels) {
		if (l.Actions == nil || slices.Contains(l.Actions, a.action)) && a.resource != "" && anyOf(l.Resources, touches, a) {
			labels = append(labels, l.Label)
		}
	}
	return labels
}

func matches(when checker.When, a slowAccess) bool {
	return (when.Actions == nil || covers(when.Actions, a.action)) &&
		(when.Resources == nil || a.resource != "" && anyOf(when.Resources, touches, a)) &&
		(when.Labels == nil || slices.ContainsFunc(when.Labels, func(l checker.Label) bool { return slices.Contains(a.labels, l) }))
}

func happened(when checker.When, accesses []slowAccess) bool {
	return slices.ContainsFunc(accesses, func(a slowAccess) bool { return matches(when, a) })
}

// conjunctions returns the profiles of those that the accesses complete.
func (c *slowChecker) conjunctions(accesses []slowAccess) (all []binding) {
	for _, rule := range c.grant.After {
		if rule.When.All != nil && !slices.ContainsFunc(rule.When.All, func(term checker.When) bool { return !happened(term, accesses) }) {
			all = append(all, binding{Profile: rule.Keep})
		}
	}
	return all
}

func dropsAction(d checker.Drop, action string) bool {
	return d.Resources == nil && d.Labels == nil && d.Unless == nil && d.UnlessFrom == nil && covers(d.Actions, action)
}

// carried reports whether one of the sources, or any if there are none, carries a resource.
func (c *slowChecker) carried(resource string, inputs []*slowStep, from []string) bool {
	counts := func(source string) bool { return from == nil || slices.Contains(from, source) }
	return counts("request") && slices.Contains(c.requested, resource) || slices.ContainsFunc(inputs, func(s *slowStep) bool {
		carries, _ := c.anchor(s)
		return slices.Contains(carries, resource) && (counts(s.tool) || counts("vouched") && slices.Contains(c.vouched(s), resource))
	})
}

func (c *slowChecker) vouched(s *slowStep) (resources []string) {
	if s.tool == "scan" && anyOf(c.grant.Trust, holds, slowAccess{resource: "mail:" + s.author}) {
		resources = append(resources, "mail:"+s.copied)
	}
	return resources
}

// dropped returns the rules that drops make an access fail.
func (c *slowChecker) dropped(b slowBasis, a slowAccess, inputs []*slowStep) (failed []checker.Rule) {
	drops := slices.Clone(c.grant.Drop)
	for _, k := range b {
		if k.Profile != nil {
			drops = append(drops, k.Drop...)
		}
	}
	for _, d := range drops {
		named := a.resource != ""
		switch {
		case !matches(checker.When{Actions: d.Actions, Resources: d.Resources, Labels: d.Labels}, a):
		case named && (anyOf(d.Unless, holds, a) || d.UnlessFrom != nil && c.carried(a.resource, inputs, d.UnlessFrom)):
		case named && d.UnlessFrom != nil:
			failed = append(failed, checker.OriginOK)
		case !named || d.Resources == nil && d.Unless == nil:
			failed = append(failed, checker.ActionOK)
		case c.permits(b, a):
			failed = append(failed, checker.ResourceOK)
		}
	}
	return failed
}
