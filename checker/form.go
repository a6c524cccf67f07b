package checker

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

// A form is what a tool's Harmless and Match ask of a call's arguments. Their
// values stay with the controller, which reports only whether they fit.
type form struct {
	known   map[string]bool // nil: the tool is open
	matches []argMatch
}

type argMatch struct {
	arg, written string
	pattern      *regexp.Regexp
}

// compileForm comes after the tool's uses, whose arguments are known too.
func (t *tool) compileForm(at place, source Tool) {
	if source.Harmless == nil && source.Match == nil {
		return
	}
	t.form = new(form)
	for _, arg := range sortedKeys(source.Match) {
		written := source.Match[arg]
		compileRegexp(at.key("match", arg), written)
		t.form.matches = append(t.form.matches, argMatch{arg, written, compileRegexp(at.key("match", arg), `^(?s:`+written+`)$`)})
	}
	if source.Harmless == nil {
		return
	}
	t.form.known = map[string]bool{}
	for i, arg := range source.Harmless {
		if arg == "" || arg == "*" || strings.HasPrefix(arg, "$.") {
			at.item("harmless", i).refuse("write an argument's name; a pattern or a JSONPath will not do")
		}
		t.form.known[arg] = true
	}
	for _, m := range t.form.matches {
		t.form.known[m.arg] = true
	}
	for _, s := range t.selectors {
		for i := 0; len(s.route) > 0 && i < len(s.route[0].keys); i++ {
			t.form.known[s.route[0].keys[i]] = true
		}
	}
}

func compileRegexp(at place, text string) *regexp.Regexp {
	if text == "" || len(text) > maxWordBytes {
		at.refuse("a regular expression has 1 to %d bytes", maxWordBytes)
		text = ""
	}
	pattern, err := regexp.Compile(text)
	if err != nil {
		at.refuse("%s", safetext.Short(err.Error()))
		return regexp.MustCompile("")
	}
	pattern.Longest()
	return pattern
}

func (f *form) check(all jsontree.Node) error {
	if all.Kind != jsontree.Object {
		return fmt.Errorf("the arguments are %s, not an object", all.Kind)
	}
	for _, arg := range all.Items {
		if f.known != nil && !f.known[arg.Key] && arg.Kind != jsontree.Null {
			return fmt.Errorf("the manifest does not list the argument %s, so leave it out", safetext.Quote(arg.Key))
		}
		for _, m := range f.matches {
			if strings.EqualFold(m.arg, arg.Key) && slices.ContainsFunc(arg.Values(), m.refuses) {
				return fmt.Errorf("the argument %s must match %s", safetext.Quote(arg.Key), safetext.Short(m.written))
			}
		}
	}
	return nil
}

func (m argMatch) refuses(v jsontree.Node) bool {
	return !v.IsBlank() && (v.Kind == jsontree.List || v.Kind == jsontree.Object || jsontree.HoldsContainer(v.Text) || !m.pattern.MatchString(v.Text))
}
