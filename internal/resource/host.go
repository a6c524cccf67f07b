package resource

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"

	"github.com/racmon/racmon/internal/base/jsontree"
)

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
	if jsontree.Digits(last) || strings.HasPrefix(last, "0x") { // 0x7f.1 is 127.0.0.1 to many clients
		if _, err := netip.ParseAddr(domain); err != nil {
			return "", errors.New("its host is not a plain IPv4 address")
		}
	}
	return domain, nil
}
