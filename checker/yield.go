package checker

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/theory/jsonpath"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/resource"
)

// A Yield names the fields of an output that carry resources.
type Yield struct {
	Type string `json:"type"`
	// From is a JSONPath into the parsed output or, if Each is a JSONPath too,
	// into each of the records that this finds.
	From string `json:"from"`
	Each string `json:"each,omitzero"`
	// Keys says that From finds objects, whose keys are the resources.
	Keys bool `json:"keys,omitzero"`
	// Text says that From finds prose, in which the names are to be found. It
	// needs an Author or SameSite.
	Text bool `json:"text,omitzero"`
	// Author passes over the records of those whom the grant does not trust.
	Author *Author `json:"author,omitzero"`
	// SameSite takes only links within a site that the call has read, and that
	// the user's request names. Those are vouched for.
	SameSite bool `json:"same_site,omitzero"`
	// Vouches says that neither an outsider nor the planner can choose these
	// names, so [FromVouched] carries them.
	Vouches bool `json:"vouches,omitzero"`
}

// An Author is the field of a record that says who wrote it.
type Author struct {
	Type string `json:"type"`
	From string `json:"from"`
}

type yield struct {
	Yield
	typ, authorType        *resource.Type
	from, each, authorFrom *jsonpath.Path
}

func (p *Policy) compileYield(at place, source Yield) yield {
	y := yield{Yield: source, typ: p.resourceType(at.key("type"), source.Type), from: compilePath(at.key("from"), source.From)}
	if source.Each != "" {
		y.each = compilePath(at.key("each"), source.Each)
	}
	if a := source.Author; a != nil {
		y.authorType, y.authorFrom = p.resourceType(at.key("author", "type"), a.Type), compilePath(at.key("author", "from"), a.From)
	}
	switch {
	case y.Text && y.Keys:
		at.key("text").refuse("a yield reads either keys or text")
	case y.Text && !y.typ.Findable():
		at.key("text").refuse("%s", notFindable(y.typ))
	case y.Text && y.Author == nil && !y.SameSite:
		at.key("text").refuse("text is where injected instructions arrive, so it needs an author or same_site")
	case y.SameSite && Kind(y.typ.Kind()) != KindURL:
		at.key("same_site").refuse("it applies only to a url")
	}
	return y
}

// A harvest is the working state of reading one output's yields.
type harvest struct {
	policy                 *Policy
	yields, vouched, links nameList
	// work is what is left to spend: a unit for each byte of text, and more for each value.
	work int
}

const (
	harvestWork = 4 * maxParsedText
	valueWork   = 64
)

func (h *harvest) spend(work int) bool {
	h.work -= work
	return h.work >= 0
}

func (h *harvest) gather(y *yield, output *jsontree.Node) {
	into := &h.yields
	if y.SameSite {
		into = &h.links
	} else if y.Vouches {
		into = &h.vouched
	}
	records := []*jsontree.Node{output}
	if y.each != nil {
		records = output.Select(y.each)
	}
	for _, record := range records {
		if !h.spend(valueWork) {
			return
		}
		if y.Author == nil || h.trusts(y, record) {
			for _, found := range record.Select(y.from) {
				h.read(y, found, into)
			}
		}
	}
}

func (h *harvest) read(y *yield, found *jsontree.Node, into *nameList) {
	if y.Text {
		for text := range found.Strings() {
			if len(text) <= resource.MaxTextBytes && h.spend(valueWork+2*len(text)) {
				into.findIn(text, y.typ)
			}
		}
		return
	}
	values := found.Values()
	if y.Keys {
		if values = found.Items; found.Kind != jsontree.Object {
			return
		}
	}
	for i := 0; i < len(values) && !into.full && h.spend(valueWork+len(values[i].Text)+len(values[i].Key)); i++ {
		value := &values[i]
		if y.Keys {
			value = &jsontree.Node{Kind: jsontree.String, Text: value.Key}
		}
		if r, err := y.typ.Value(value); err == nil {
			into.add(r)
		}
	}
}

var displayed = regexp.MustCompile(`^[^<>@,;]*<([^<>]+)>$`)

// trusts reports whether a record has an author, and the grant trusts each that it has.
func (h *harvest) trusts(y *yield, record *jsontree.Node) bool {
	authors, err := record.SelectStrictly(y.authorFrom)
	for _, author := range authors {
		bare := *author
		if Kind(y.authorType.Kind()) == KindEmail {
			bare.Text = displayed.ReplaceAllString(bare.Text, "$1")
		}
		if r, err := y.authorType.Value(&bare); err != nil || !h.policy.trust.Contains(&r) {
			return false
		}
	}
	return err == nil && len(authors) > 0
}

// A nameList collects names up to the limits on yields.
type nameList struct {
	names map[string]bool
	size  int
	full  bool
}

func (l *nameList) add(r resource.Pattern) {
	name := r.String()
	if l.names[name] || strings.ContainsRune(name, utf8.RuneError) { // which stands for what could not be read
		return
	}
	if l.full = l.full || len(l.names) == maxYields || l.size+len(name) > maxYieldBytes; l.full {
		return
	}
	if l.names == nil {
		l.names = map[string]bool{}
	}
	l.names[name], l.size = true, l.size+len(name)
}

func (l *nameList) findIn(text string, t *resource.Type) {
	for r := range t.FindCertain(text) {
		if l.add(r); l.full {
			return
		}
	}
}

func (l *nameList) sorted() []string { return sortedKeys(l.names) }

// fits reports whether names are within the limits on yields.
func fits(names []string) bool {
	size := 0
	for _, name := range names {
		size += len(name)
	}
	return len(names) <= maxYields && size <= maxYieldBytes && !slices.ContainsFunc(names, func(s string) bool { return !utf8.ValidString(s) })
}
