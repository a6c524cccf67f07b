package checker

import (
	"slices"

	"github.com/racmon/racmon/internal/base/safetext"
)

// A Label says what kind of thing an access is, whatever the tool calls it.
type Label string

// The effects of a use.
const (
	Read    Label = "read"
	Change  Label = "change"  // it stays with the user
	Outward Label = "outward" // others can see it
	Destroy Label = "destroy" // it cannot be undone, or changes who has access
)

// The labels of an output.
const (
	Untrusted Label = "untrusted" // an outsider may have written some of it
	Secret    Label = "secret"
)

// A Labelling gives a label to the accesses that take exactly one of Actions
// on one of Resources, which may be globs. A nil list matches all.
type Labelling struct {
	Label     Label    `json:"label"`
	Actions   []string `json:"actions,omitzero"`
	Resources []string `json:"resources,omitzero"`
}

var allLabels = []Label{Read, Change, Outward, Destroy, Untrusted, Secret}

// A labelSet has a bit for each of allLabels.
type labelSet uint8

const (
	effects      labelSet = 0b001111
	onlyRead     labelSet = 0b000001
	outputLabels labelSet = 0b110000
	anyLabel              = effects | outputLabels
	// worstEffect is that of a use that gives none.
	worstEffect labelSet = 0b001100
)

func (s labelSet) labels() (labels []Label) {
	for i, l := range allLabels {
		if s&(1<<i) != 0 {
			labels = append(labels, l)
		}
	}
	return labels
}

func compileLabel(at place, l Label, among labelSet) labelSet {
	if !slices.Contains(among.labels(), l) {
		at.refuse("%s is not one of the labels %v", safetext.Quote(string(l)), among.labels())
		return 0
	}
	return 1 << slices.Index(allLabels, l)
}

func compileLabels(at place, key string, labels []Label, among labelSet) (set labelSet) {
	for i, l := range labels {
		set |= compileLabel(at.item(key, i), l, among)
	}
	return set
}

type labelling struct {
	matcher
	gives labelSet
}

func (p *Policy) compileLabellings(at place, source []Labelling) {
	for i, l := range source {
		at := at.item("labels", i)
		compiled := labelling{p.matcher(at, l.Actions, l.Resources, nil), compileLabel(at.key("label"), l.Label, anyLabel)}
		if l.Actions != nil && !slices.Contains(l.Actions, "*") { // reading a file is secret, and listing it is not
			for id, name := range p.actionNames {
				compiled.actions[id] = slices.Contains(l.Actions, name)
			}
		}
		p.labellings = append(p.labellings, compiled)
	}
}

// Labels returns those that any of the event's accesses has, or nil if the
// policy makes no use of labels.
func (e *Event) Labels() []Label {
	if !e.policy.labelled {
		return nil
	}
	var all labelSet
	for i := range e.accesses {
		all |= e.accesses[i].labels
	}
	return all.labels()
}
