package checker

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/racmon/racmon/internal/base/jsontree"
)

// A sieve reads an argument that has a syntax of its own, such as a query. It
// runs in the controller, so the argument's text stays there.
type sieve struct {
	pattern *regexp.Regexp
	// as makes a name of each match. Without it, the sieve says only whether
	// every value matches.
	as string
}

func compileMatches(at place, text string) *sieve {
	compileRegexp(at, text)
	return &sieve{pattern: compileRegexp(at, `^(?s:`+text+`)$`)}
}

var groupReference = regexp.MustCompile(`\$(\d*\w*)`)

func compileFind(at place, source Use) *sieve {
	s := &sieve{compileRegexp(at.key("find"), source.Find), source.As}
	if s.as == "" {
		s.as = "$" + strconv.Itoa(min(s.pattern.NumSubexp(), 1))
	}
	for _, reference := range groupReference.FindAllStringSubmatch(s.as, -1) {
		if n, err := strconv.Atoi(reference[1]); err != nil || n > s.pattern.NumSubexp() {
			at.key("as").refuse("$ must be followed by the number of one of the groups of find")
		}
	}
	return s
}

// id tells apart the sieves on one argument.
func (s *sieve) id() string {
	sum := sha256.Sum256(appendStrings(nil, s.pattern.String(), s.as))
	return fmt.Sprintf("%x", sum[:8])
}

// sift takes null, a scalar or a list of scalars.
func (s *sieve) sift(value jsontree.Node) (jsontree.Node, error) {
	if s.as == "" {
		fails := slices.ContainsFunc(value.Values(), func(v jsontree.Node) bool { return !s.pattern.MatchString(textOf(v)) })
		return jsontree.Node{Kind: jsontree.Bool, Text: strconv.FormatBool(!fails)}, nil
	}
	var names []string
	for _, v := range value.Values() {
		text := textOf(v)
		if jsontree.HoldsContainer(text) {
			return value, vetText(text)
		}
		for _, match := range s.pattern.FindAllStringSubmatchIndex(text, maxValues+1) {
			names = append(names, string(s.pattern.ExpandString(nil, s.as, text, match)))
		}
		if len(names) > maxValues {
			return value, errTooManyValues
		}
	}
	return textList(slices.Compact(slices.Sorted(slices.Values(names)))), nil
}

func textOf(v jsontree.Node) string {
	if v.Kind == jsontree.Null {
		return ""
	}
	return v.Text
}
