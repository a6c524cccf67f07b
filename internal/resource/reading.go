package resource

import "slices"

// A tool's own parser reads a name after we do. So a rule that gives authority
// goes by the normal form, of a name that [Type.Value] finds all parsers to
// read alike. A rule that takes authority away goes by every Reading.

// A Reading is one thing that a tool may take a name for.
type Reading struct {
	Pattern
	// query has a URL's decoded pairs, which its tail then lacks.
	query []string
	// spelled is the whole name, for globs.
	spelled string
}

// Readings returns the readings of a resource that a call has written so.
// Aliases are its other names, such as those of the links that lead to it.
func (p Pattern) Readings(written string, aliases []Pattern) []Reading {
	readings := []Reading{{Pattern: p}}
	for _, alias := range aliases {
		alias.tailSpan = p.tailSpan
		readings = append(readings, Reading{Pattern: alias})
	}
	if p.headSpan == exactly && p.typ.kind.readings != nil {
		for _, other := range p.typ.kind.readings(p, written) {
			same := func(r Reading) bool { return r.Pattern == other.Pattern && slices.Equal(r.query, other.query) }
			if !slices.ContainsFunc(readings, same) {
				readings = append(readings, other)
			}
		}
	}
	for i := range readings {
		readings[i].spelled = p.typ.hideSlashes(readings[i].name())
	}
	return readings
}

// readingsOf returns p with each of the heads and each of the tails.
func readingsOf(p Pattern, heads, tails []string) (readings []Reading) {
	for _, p.head = range heads {
		for _, p.tail = range tails {
			readings = append(readings, Reading{Pattern: p})
		}
	}
	return readings
}

// Top is [Pattern.Top] for a reading.
func (r Reading) Top() Reading {
	r.Pattern = r.Pattern.Top()
	r.spelled = r.typ.hideSlashes(r.name())
	return r
}
