package checker

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// A part is one piece of a [Use]'s Parts.
type part struct {
	text              string // a literal, or an argument
	isArg             bool
	several, optional bool
}

var variable = regexp.MustCompile(`^\{(\+?)([^{}]+?)(\??)\}$`)

func (t *tool) compileParts(at place, template string) (parts []part) {
	for text := range strings.SplitSeq(template, "/") {
		found := variable.FindStringSubmatch(text)
		switch {
		case len(parts) > 0 && parts[len(parts)-1].several:
			at.refuse("{+%s} may be several segments, so it must come last", safetext.Short(parts[len(parts)-1].text))
		case found != nil:
			p := part{found[2], true, found[1] != "", found[3] != ""}
			t.typeArg(at, selector{key: p.text, required: !p.optional})
			parts = append(parts, p)
		case text == "" || text == "." || text == ".." || strings.ContainsAny(text, "{}*"):
			at.refuse("each segment is a name, {arg} or {+arg}, with ? after an optional arg; %s is none of them", safetext.Quote(text))
		default:
			parts = append(parts, part{text: text})
		}
	}
	return parts
}

// addParts adds an access for each name that the parts make, after a prefix.
// Where an optional part is absent, the access is to all that it could name.
func (e *Event) addParts(u *use, prefix string, parts []part, arg string) (faultyArg string, err error) {
	if len(parts) == 0 {
		r, err := e.rules.name(u.typ, &jsontree.Node{Kind: jsontree.String, Text: prefix})
		if err == nil {
			err = e.add(u, r, prefix, arg)
		}
		return arg, err
	}
	p := parts[0]
	if !p.isArg {
		return e.addParts(u, prefix+"/"+p.text, parts[1:], arg)
	}
	value, err := e.call.typedArg(p.text)
	if err != nil {
		return p.text, err
	}
	values := value.Values()
	if len(values) == 0 {
		values = []jsontree.Node{{}}
	}
	for i := range values {
		text, err := p.read(&values[i])
		switch faultyArg = p.text; {
		case err != nil:
		case text != "":
			faultyArg, err = e.addParts(u, prefix+"/"+text, parts[1:], p.text)
		case prefix == "":
			err = e.add(u, u.typ.All(), "", p.text)
		default:
			below := *u
			below.recursive = true
			faultyArg, err = e.addParts(&below, prefix, nil, cmp.Or(arg, p.text))
		}
		if err != nil {
			return faultyArg, err
		}
	}
	return "", nil
}

// read returns a part's text, which is empty if the part is left out.
func (p part) read(v *jsontree.Node) (string, error) {
	text := v.Text
	switch {
	case v.IsBlank() || p.several && (strings.Trim(text, "/") == "" || text == "."):
		if p.optional {
			return "", nil
		}
		return "", errors.New("it is missing or empty")
	case v.Kind == jsontree.Number && jsontree.Digits(v.Canonical()):
		return v.Canonical(), nil
	case v.Kind != jsontree.String:
		return "", fmt.Errorf("%s is not a part of a name", v.Kind)
	case p.several:
		text = strings.Trim(strings.TrimPrefix(text, "./"), "/")
	case !resource.OneSegment(text):
		return "", fmt.Errorf("%s is not one segment of a name", safetext.Quote(text))
	}
	return text, vetText(v.Text)
}
