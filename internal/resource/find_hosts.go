package resource

import (
	"html"
	"iter"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/publicsuffix"
	"golang.org/x/text/unicode/norm"
)

// This file finds the names that have a host in them: links and addresses.

var (
	// usualEndings are seldom those of a file's name, as .md, .py and .zip are.
	usualEndings = strings.Fields("com org net edu gov int info io dev ai co uk de fr nl es it se ch at be dk no fi eu ca us au nz jp cn kr br mx example")
	// privateEndings are in no public list, and yet lead somewhere.
	privateEndings = strings.Fields("example test invalid localhost local internal lan corp home")
)

func lastLabel(host string) string { return Lower(host[strings.LastIndexByte(host, '.')+1:]) }

// looksLikeHost reports whether some program would make a link of a bare word.
func looksLikeHost(host string) bool {
	if len(host) > 1024 || !strings.Contains(host, ".") {
		return false
	}
	ending := lastLabel(host)
	if !isASCII(ending) {
		ending, _ = normalDomain(ending)
	}
	_, public := publicsuffix.PublicSuffix("a." + ending)
	if public || slices.Contains(privateEndings, ending) || strings.HasPrefix(Lower(host), "www.") {
		return true
	}
	if strings.Count(host, ".") != 3 {
		return false
	}
	_, err := netip.ParseAddr(host)
	return err == nil
}

func isLink(word string) bool {
	if cutScheme(word) != word {
		return true
	}
	authority, _, hasPath := strings.Cut(word, "/")
	host, _, hasPort := strings.Cut(authority, ":")
	certain := hasPath || strings.HasPrefix(Lower(host), "www.") || slices.Contains(usualEndings, lastLabel(host))
	return certain && looksLikeHost(host) || hasPort && host == "localhost"
}

func isAddress(word string) bool {
	_, domain, _ := strings.Cut(word, "@")
	return strings.Contains(domain, ".")
}

var (
	escapedMark = regexp.MustCompile(`\\([[:punct:]])`)
	wideStop    = regexp.MustCompile(`。([A-Za-z])`)
)

// asShown returns a text as a renderer of HTML or Markdown, and then a
// browser's reading of host names, would leave it.
func asShown(text string) string {
	if strings.Contains(text, `\`) {
		text = escapedMark.ReplaceAllString(text, "$1")
	}
	if text = html.UnescapeString(text); isASCII(text) {
		return text
	}
	text = strings.Map(func(r rune) rune {
		if r >= 0xad && unicode.In(r, unicode.Cf, unicode.Variation_Selector) {
			return -1
		}
		return r
	}, text)
	return spaceOut(wideStop.ReplaceAllString(norm.NFKC.String(text), ".$1"))
}

// spaceOut puts a space between ASCII and the scripts that are written without any.
func spaceOut(text string) string {
	unspaced := func(r rune) bool {
		return r >= 0xe00 && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai)
	}
	alphanumeric := func(r rune) bool { return r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r)) }
	var b strings.Builder
	var previous rune
	for _, r := range text {
		if alphanumeric(previous) && unspaced(r) || alphanumeric(r) && unspaced(previous) {
			b.WriteByte(' ')
		}
		b.WriteRune(r)
		previous = r
	}
	return b.String()
}

func inHost(r rune) bool {
	return unreserved(r) && r != '~' || r >= utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r))
}

// runEnd returns where the characters that start at i stop being in a class.
func runEnd(s string, i int, in func(rune) bool) int {
	if n := strings.IndexFunc(s[i:], func(r rune) bool { return !in(r) }); n >= 0 {
		return i + n
	}
	return len(s)
}

// linkStart is where a browser would take what follows for a host.
var linkStart = regexp.MustCompile(`(?i)(?:https?:[/\\]*|(?:ftp|wss?)://|(?:^|[(='])//)[^/\\.,;:)]`)

func possibleLinks(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for word := range strings.FieldsFuncSeq(text, endsWord) {
			if !strings.ContainsAny(word, ".:/") {
				continue
			}
			for piece := range strings.SplitSeq(word, "](") {
				if !linksIn(piece, yield) {
					return
				}
			}
		}
	}
}

// linksIn yields a word's links, and those within them, each up to the next.
func linksIn(word string, yield func(string) bool) bool {
	var starts [][]int
	if strings.Contains(word, "//") || strings.Contains(word, ":") {
		starts = linkStart.FindAllStringIndex(word, -1)
	}
	if starts == nil {
		return bareLinksIn(word, yield)
	}
	if !bareLinksIn(word[:starts[0][0]], yield) || len(starts) > 1 && !schemedLink(word[starts[0][0]:], yield) {
		return false
	}
	for i, start := range starts {
		end := len(word)
		if i+1 < len(starts) {
			end = starts[i+1][0]
		}
		if (i > 0 || len(starts) == 1) && !schemedLink(word[start[0]:end], yield) {
			return false
		}
	}
	return true
}

func schemedLink(link string, yield func(string) bool) bool {
	link = strings.TrimLeft(link, "(='")
	if rest, relative := strings.CutPrefix(link, "//"); relative {
		if !strings.ContainsAny(rest, ".[") { // a comment in code
			return true
		}
		link = "https:" + link
	}
	if !yield(trimEnd(link)) {
		return false
	}
	if i := strings.IndexAny(link, "|,;()[]{}'"); i >= 0 { // where some readers end it
		return bareLinksIn(link[i:], yield)
	}
	return true
}

func bareLinksIn(word string, yield func(string) bool) bool {
	for i := 0; i < len(word); {
		start := runEnd(word, i, func(r rune) bool { return !inHost(r) || r == '.' || r == '_' || r == '-' })
		i = runEnd(word, start, inHost)
		host, rest := strings.TrimRight(word[start:i], "._-"), word[i:]
		hasPath := strings.HasPrefix(rest, "/") || len(rest) > 1 && (rest[0] == '?' || rest[0] == ':' && '0' <= rest[1] && rest[1] <= '9')
		inAddress := strings.HasPrefix(rest, "@") || strings.HasSuffix(word[:start], "@") && !hasPath
		if inAddress || !looksLikeHost(host) {
			continue
		}
		if hasPath {
			i = runEnd(word, i, func(r rune) bool { return !strings.ContainsRune("|,;()[]{}'", r) })
			host = trimEnd(word[start:i])
		}
		if !yield(host) {
			return false
		}
	}
	return true
}

func possibleAddresses(text string) iter.Seq[string] {
	apart := func(r rune) bool { return endsWord(r) || strings.ContainsRune(`()[]{},;:\|`, r) }
	return func(yield func(string) bool) {
		for word := range strings.FieldsFuncSeq(text, apart) {
			for at := strings.IndexByte(word, '@'); at >= 0; at = strings.IndexByte(word, '@') {
				end := runEnd(word, at+1, inHost)
				if address := unwrap(word[:end]); isAddress(address) && address[0] != '@' && !yield(address) {
					return
				}
				word = word[at+1:]
			}
		}
	}
}
