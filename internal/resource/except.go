package resource

import (
	"slices"
	"strings"
)

// An Exception is the resources that a rule takes authority away from. A text
// such as "/a/[b]" can be read both as a name and as a glob; then it is both.
type Exception struct {
	text string
	typ  *Type
	// pattern and glob are the text as it is written: see literal.go.
	pattern *Pattern
	glob    glob
	nets    []net
}

// A net catches readings. It has a pattern or a glob.
type net struct {
	pattern *Pattern
	glob    glob
	query   []glob // each must match one of the reading's pairs
}

// ExceptEverything takes out all resources of all types.
var ExceptEverything = Exception{text: "*", pattern: &Everything, nets: []net{{pattern: &Everything}}}

// Exception reads the part of an exception that follows "type:".
func (t *Type) Exception(text string) (Exception, error) {
	x := Exception{text: t.name + ":" + text, typ: t}
	p, err := t.Pattern(text)
	if err == nil {
		x.pattern, x.nets = &p, []net{{pattern: &p}}
	}
	if strings.ContainsAny(text, "?[{") || err != nil && strings.Contains(text, "*") {
		spelled, globErr := t.kind.glob(t, text)
		if globErr == nil {
			x.glob, globErr = newGlob(t.hideSlashes(spelled))
		}
		if x.pattern == nil {
			err = globErr
		}
		x.nets = append(x.nets, globNets(x.glob.text, nil)...)
	}
	if err == nil && t.kind.nets != nil {
		x.nets = append(x.nets, t.kind.nets(&x, text)...)
	}
	return x, err
}

// globNets reads "X/**" as X too, which the library does for only some X.
func globNets(text string, query []glob) (nets []net) {
	for text != "" {
		if g, err := newGlob(text); err == nil {
			nets = append(nets, net{glob: g, query: query})
		}
		dir, subtree := strings.CutSuffix(text, "/**")
		if !subtree {
			break
		}
		text = dir
	}
	return nets
}

func (x *Exception) String() string { return x.text }

// Type is nil for [ExceptEverything].
func (x *Exception) Type() *Type { return x.typ }

// Catches reports whether an access may, by any of its readings, reach
// something in x.
func (x *Exception) Catches(readings []Reading, budget *Budget) bool {
	if *budget--; len(readings) == 0 || x.typ != nil && x.typ != readings[0].typ {
		return false
	}
	for i := range x.nets {
		for j := range readings {
			if *budget--; budget.Spent() || x.nets[i].catches(&readings[j], budget) {
				return true
			}
		}
	}
	return false
}

func (n *net) catches(r *Reading, budget *Budget) (caught bool) {
	switch {
	case n.pattern != nil:
		caught = n.pattern.Overlaps(&r.Pattern)
	case r.tailSpan == anything:
		return true
	case r.tailSpan == below:
		*budget -= Budget(len(r.spelled))
		return n.glob.reaches(r.head + r.tail)
	default:
		caught = n.glob.matches(r.spelled, budget)
	}
	for i := 0; caught && i < len(n.query); i++ {
		caught = slices.ContainsFunc(r.query, func(pair string) bool {
			*budget--
			return budget.Spent() || n.query[i].matches(pair, budget)
		})
	}
	return caught
}
