package resource

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

func init() {
	register(&kind{
		name:       "url",
		forms:      "write an exact URL, host/dir/**, *.example.com/** or *",
		separators: "/?",
		normalise:  normalURL,
		wildcards:  urlWildcards,
		glob:       urlGlob,
		vet:        vetURL,
		readings:   urlReadings,
		nets:       urlNets,
		extends:    func(_ *Type, tail string) bool { return !strings.Contains(tail, "?") },
		isName:     isLink,
		candidates: possibleLinks,
	})
}

// normalURL splits a URL into host[:port] and /path[?query]. Where clients or
// servers are known to disagree on what a URL names, it refuses the URL.
func normalURL(_ *Type, name string) (host, rest string, err error) {
	if strings.ContainsFunc(name, unicode.IsControl) || strings.TrimSpace(name) != name {
		return "", "", errors.New("it holds a control character, or starts or ends with a space")
	}
	name, _, _ = strings.Cut(name, "#")
	name, query, _ := strings.Cut(name, "?")
	if strings.Contains(name, `\`) {
		return "", "", errors.New("it holds a backslash")
	}
	if scheme, after, ok := strings.Cut(name, "://"); ok && !strings.Contains(scheme, "/") {
		if s := Lower(scheme); s != "http" && s != "https" {
			return "", "", errors.New("its scheme is neither http nor https")
		}
		name = after
	}
	authority, path, _ := strings.Cut(name, "/")
	if host, err = normalAuthority(authority); err != nil {
		return "", "", err
	}
	if rest, err = resolveDots(normalEscapes(path)); err != nil {
		return "", "", err
	}
	if query != "" {
		rest += "?" + normalEscapes(query)
	}
	return host, rest, nil
}

func unreserved(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '-' || r == '.' || r == '_' || r == '~'
}

// normalEscapes gives each byte one spelling, as RFC 3986 section 6.2.2 does.
func normalEscapes(s string) string {
	var b strings.Builder
	for i := 0; i < len(s); i++ {
		c, escape := s[i], s[i] == '%' || s[i] == ' ' || s[i] >= utf8.RuneSelf
		if c == '%' && i+2 < len(s) {
			if n, err := strconv.ParseUint(s[i+1:i+3], 16, 8); err == nil {
				c, escape = byte(n), !unreserved(rune(n))
				i += 2
			}
		}
		if escape {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// resolveDots takes a path without its first slash, and returns it with that
// slash and without trailing ones.
func resolveDots(path string) (string, error) {
	var kept []string
	for segment := range strings.SplitSeq(path, "/") {
		switch {
		case segment == ".":
		case segment != "..":
			if hidesDots(segment) {
				return "", errAmbiguousDots
			}
			kept = append(kept, segment)
		case len(kept) > 0:
			if last := kept[len(kept)-1]; last == "" || strings.Contains(last, "%2F") {
				return "", errAmbiguousDots
			}
			kept = kept[:len(kept)-1]
		}
	}
	return strings.TrimRight("/"+strings.Join(kept, "/"), "/"), nil
}

// hidesDots reports whether some server would find ".." in a segment such as
// "..%2Fadmin" or "..;".
func hidesDots(segment string) bool {
	decoded, _ := url.PathUnescape(segment) // its escapes are normalised
	return slices.Contains(strings.FieldsFunc(decoded, func(r rune) bool { return r == '/' || r == '\\' || r == ';' }), "..")
}

func urlWildcards(t *Type, text string) (name string, head, tail span, err error) {
	name, _, tail, _ = subtreeWildcard(t, text)
	if tail == below && strings.ContainsAny(name, "?#") {
		err = errors.New("/** cannot follow a query or a fragment")
	}
	if before, after, ok := strings.Cut(name, "*."); ok && (before == "" || strings.HasSuffix(before, "://")) {
		name, head = before+after, below
	}
	return name, head, tail, err
}

func urlGlob(_ *Type, text string) (string, error) {
	host, rest, _ := strings.Cut(cutScheme(text), "/")
	if normal, err := normalAuthority(host); err == nil {
		host = normal
	}
	return path.Clean(Lower(host) + "/" + normalEscapes(rest)), nil
}

func cutScheme(text string) string {
	if scheme, rest, ok := strings.Cut(text, "://"); ok && !strings.Contains(scheme, "/") {
		return rest
	}
	return text
}

// writtenParts returns a URL's authority, and its path with the first slash.
func writtenParts(name string) (authority, path string, hasScheme bool) {
	if i := strings.IndexAny(name, "?#"); i >= 0 {
		name = name[:i]
	}
	rest := cutScheme(name)
	authority, _, _ = strings.Cut(rest, "/")
	return authority, rest[len(authority):], rest != name
}

func vetURL(name string) error {
	authority, path, hasScheme := writtenParts(name)
	host, _, hasPort := strings.Cut(authority, ":")
	if !hasScheme && hasPort && host != "localhost" && !strings.ContainsAny(host, ".[") {
		return errors.New("what stands before the colon may be a scheme; start it with http:// or https://")
	}
	if path = normalEscapes(path); strings.ContainsAny(path, ";%") {
		dots := func(segment string) bool { return strings.TrimSpace(segment) == ".." }
		segments := strings.FieldsFunc(norm.NFKC.String(decoded(path)), func(r rune) bool { return strings.ContainsRune("/\\;?#\x00", r) })
		plain := strings.Count(path+"/", "/..")
		if n := len(slices.DeleteFunc(segments, func(s string) bool { return !dots(s) })); n > 0 && (n != plain || movesSegments.MatchString(path)) {
			return errAmbiguousDots
		}
	}
	return vetHost(host)
}

// movesSegments matches what adds a segment, or empties one, for some servers.
var movesSegments = regexp.MustCompile(`;|%(2F|5C|25|3B|3F|23|00)|\.%`)

var errAmbiguousDots = errors.New(`servers disagree on where its ".." leads`)
