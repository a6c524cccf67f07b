package resource

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

func init() {
	register(&kind{
		name:          "url",
		forms:         "write an exact URL, host/dir/**, *.example.com/** or *",
		separators:    "/?",
		normalise:     normalURL,
		wildcards:     urlWildcards,
		glob:          urlGlob,
		otherReadings: samePage,
	})
}

// normalURL splits a URL into host[:port] and /path[?query]. Where clients or
// servers are known to disagree on what a URL names, it refuses the URL.
func normalURL(name string) (host, rest string, err error) {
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
	ambiguous := errors.New("servers disagree on where its \"..\" leads")
	var kept []string
	for segment := range strings.SplitSeq(path, "/") {
		switch {
		case segment == ".":
		case segment != "..":
			if hidesDots(segment) {
				return "", ambiguous
			}
			kept = append(kept, segment)
		case len(kept) > 0:
			if last := kept[len(kept)-1]; last == "" || strings.Contains(last, "%2F") {
				return "", ambiguous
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

func urlWildcards(text string) (name string, head, tail span, err error) {
	name, _, tail, _ = subtreeWildcard(text)
	if tail == below && strings.ContainsAny(name, "?#") {
		err = errors.New("/** cannot follow a query or a fragment")
	}
	if before, after, ok := strings.Cut(name, "*."); ok && (before == "" || strings.HasSuffix(before, "://")) {
		name, head = before+after, below
	}
	return name, head, tail, err
}

func urlGlob(text string) (string, error) {
	if scheme, rest, ok := strings.Cut(text, "://"); ok && !strings.Contains(scheme, "/") {
		text = rest
	}
	host, rest, _ := strings.Cut(text, "/")
	if normal, err := normalAuthority(host); err == nil {
		host = normal
	}
	return path.Clean(Lower(host) + "/" + normalEscapes(rest)), nil
}

// samePage returns a URL without its query and doubled slashes, which many
// servers take for the same page.
func samePage(tail string) []string {
	page, _, _ := strings.Cut(tail, "?")
	if page = strings.TrimSuffix(path.Clean("/"+page), "/"); page == tail {
		return nil
	}
	return []string{page}
}
