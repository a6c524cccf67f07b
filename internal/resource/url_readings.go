package resource

import (
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
)

// Servers differ in how often they decode a path, in whether they heed letter
// case, ";" and "..", and in how they read a query. So both a URL and a rule
// that takes authority away are reduced to what some server might make of them.

var parameters = regexp.MustCompile(`;[^/]*`)

func urlReadings(p Pattern, written string) []Reading {
	page, query, _ := strings.Cut(p.tail, "?")
	pages := []string{decoded(page)}
	if strings.ContainsAny(page, ";%") {
		beforeMarks, _, _ := strings.Cut(strings.ReplaceAll(pages[0], "#", "?"), "?")
		pages = append(pages, beforeMarks, parameters.ReplaceAllString(beforeMarks, ""), decoded(parameters.ReplaceAllString(page, "")))
	}
	for i := range pages {
		pages[i] = loosePath(pages[i])
	}
	_, unresolved, _ := writtenParts(written)
	if unresolved = decoded(unresolved); strings.Contains(unresolved, "/..") {
		pages = append(pages, Lower(unresolved))
	}
	readings, found := readingsOf(p, hostSpellings(p.head), pages), pairs(query)
	for i := range readings {
		readings[i].query = found
	}
	return readings
}

// decoded takes off the escapes, and those that this uncovers.
func decoded(s string) string {
	for range 3 {
		if !strings.Contains(s, "%") {
			break
		}
		s, _ = url.PathUnescape(normalEscapes(s)) // which leaves none that is invalid
	}
	return strings.ReplaceAll(strings.ToValidUTF8(s, "\uFFFD"), `\`, "/")
}

func loosePath(decoded string) string {
	return strings.TrimSuffix(path.Clean("/"+Lower(decoded)), "/")
}

// pairs returns a query's "key=value"s in one spelling, with no slashes.
func pairs(query string) (all []string) {
	if query == "" {
		return nil
	}
	all = strings.Split(query, "&")
	if strings.Contains(query, ";") {
		all = append(all, strings.FieldsFunc(query, func(r rune) bool { return r == '&' || r == ';' })...)
	}
	for i, pair := range all {
		all[i] = loosePair(decoded(pair))
	}
	slices.Sort(all)
	return slices.Compact(all)
}

var pairSpelling = strings.NewReplacer("+", " ", "/", "\x00")

func loosePair(decoded string) string {
	return strings.TrimSuffix(pairSpelling.Replace(Lower(decoded)), "=")
}

func urlNets(x *Exception, text string) (nets []net) {
	if x.pattern != nil && x.pattern.headSpan != anything {
		loose := *x.pattern
		page, query, _ := strings.Cut(loose.tail, "?")
		loose.tail = loosePath(decoded(page))
		nets = append(nets, net{pattern: &loose, query: queryGlobs(query, func(pair string) string { return EscapeGlob(decoded(pair)) })})
	}
	if x.glob.text == "" {
		return nets
	}
	text, _, _ = strings.Cut(cutScheme(text), "#")
	host, rest, _ := strings.Cut(text, "/")
	for _, host := range hostGlobs(host) {
		nets = append(nets, globNets(host+loosePath(decodedGlob(rest)), nil)...)
	}
	if text, query, ok := strings.Cut(text, "?"); ok { // the ? may be no wildcard
		host, rest, _ := strings.Cut(text, "/")
		for _, host := range hostGlobs(host) {
			nets = append(nets, globNets(host+loosePath(decodedGlob(rest)), queryGlobs(query, decodedGlob))...)
		}
	}
	return nets
}

var escapes = regexp.MustCompile(`(%[0-9a-fA-F]{2})+`)

// decodedGlob decodes a glob's escapes, none of which is a wildcard.
func decodedGlob(text string) string {
	return escapes.ReplaceAllStringFunc(text, func(run string) string { return EscapeGlob(decoded(run)) })
}

func queryGlobs(query string, decode func(string) string) (globs []glob) {
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		text := loosePair(decode(pair))
		if key, ok := strings.CutSuffix(text, "=*"); ok {
			text = key + "{,=*}"
		}
		if g, err := newGlob(text); err == nil { // without it, the net catches more
			globs = append(globs, g)
		}
	}
	return globs
}
