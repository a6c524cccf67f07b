package checker

// maxTerms bounds the things that a grant's conjunctions wait for.
const maxTerms = 64

// A termSet has a bit for each of those.
type termSet uint64

// An afterRule is a compiled [After] or, with a term, one part of one. A basis
// remembers which terms have happened, so their order cannot matter.
type afterRule struct {
	trigger
	keep      *profile
	term, all termSet
}

func (p *Policy) compileAfter(at place, source After) {
	if source.Keep == nil {
		at.refuse("an after rule needs a keep")
	}
	when, keep := source.When, p.staticProfile(at.key("keep"), source.Keep)
	if when.All == nil {
		p.after = append(p.after, afterRule{trigger: p.trigger(at.key("when"), when), keep: keep})
		return
	}
	refuseEmpty(at.key("when"), "all", when.All)
	switch {
	case when.Actions != nil || when.Resources != nil || when.Labels != nil:
		at.key("when").refuse("all stands alone; make the rest one of its items")
	case keep != nil && keep.dependsOnStep:
		at.key("keep").refuse("$used and $root are one step's, and all waits for several")
	case p.terms+len(when.All) > maxTerms:
		at.key("when", "all").refuse("the grant's lists under all have more than %d items", maxTerms)
	}
	all := termSet(1<<len(when.All)-1) << p.terms
	for i, term := range when.All {
		at := at.key("when").item("all", i)
		if term.All != nil {
			at.key("all").refuse("all cannot stand within all; make one list of them")
		}
		p.after = append(p.after, afterRule{p.trigger(at, term), keep, 1 << p.terms, all})
		p.terms++
	}
}
