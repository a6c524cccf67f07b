package checker

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"

	"github.com/racmon/racmon/internal/tree"
)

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
		if s := lower(scheme); s != "http" && s != "https" {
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

func normalAuthority(authority string) (string, error) {
	if strings.Contains(authority, "@") {
		return "", errors.New("it holds user information")
	}
	host, port := authority, ""
	if i := strings.LastIndexByte(authority, ':'); i > strings.LastIndexByte(authority, ']') {
		n, err := strconv.ParseUint(authority[i+1:], 10, 16)
		if err != nil {
			return "", errors.New("its scheme is neither http nor https, or its port is not a number")
		}
		host = authority[:i]
		if n != 80 && n != 443 { // the two schemes are alike, so their ports are too
			port = ":" + strconv.FormatUint(n, 10)
		}
	}
	if inner, bracketed := strings.CutPrefix(host, "["); bracketed {
		addr, err := netip.ParseAddr(strings.TrimSuffix(inner, "]"))
		if err != nil || !strings.HasSuffix(inner, "]") || !addr.Is6() || addr.Is4In6() || addr.Zone() != "" {
			return "", errors.New("its host is not a plain IPv6 address")
		}
		return "[" + addr.String() + "]" + port, nil
	}
	host, err := normalDomain(host)
	return host + port, err
}

func normalDomain(domain string) (string, error) {
	invalid := errors.New("its host name is not valid")
	if strings.ContainsFunc(domain, func(r rune) bool { return r >= utf8.RuneSelf }) {
		var err error
		if domain, err = idna.Lookup.ToASCII(domain); err != nil {
			return "", invalid
		}
	}
	domain = strings.TrimSuffix(strings.ToLower(domain), ".")
	var last string
	for last = range strings.SplitSeq(domain, ".") {
		if last == "" || strings.ContainsFunc(last, func(r rune) bool { return !unreserved(r) || r == '~' }) {
			return "", invalid
		}
	}
	if tree.Digits(last) || strings.HasPrefix(last, "0x") { // 0x7f.1 is 127.0.0.1 to many clients
		if _, err := netip.ParseAddr(domain); err != nil {
			return "", errors.New("its host is not a plain IPv4 address")
		}
	}
	return domain, nil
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
