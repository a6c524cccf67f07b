package resource

import (
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/idna"
	"golang.org/x/text/unicode/norm"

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
	if !isASCII(domain) {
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

// vetHost refuses an international name that the two IDNA standards may turn
// into different hosts, as they do with faß.de.
func vetHost(host string) error {
	if isASCII(host) {
		return nil
	}
	host = norm.NFC.String(strings.ToLower(host))
	if mapped, err := idna.Lookup.ToUnicode(host); err != nil || mapped != host || strings.ContainsAny(host, "ßς\u200c\u200d") {
		return errors.New("programs disagree on which host this is; write it in its ASCII form, with xn--")
	}
	return nil
}

// hostSpellings returns a normalised host as a glob may have it.
func hostSpellings(host string) []string {
	if !strings.Contains(host, "xn--") {
		return []string{host}
	}
	return []string{host, decodedHost(host)}
}

// decodedHost puts each label that has a Unicode form in it.
func decodedHost(host string) string {
	host, port, hasPort := strings.Cut(host, ":")
	labels := strings.Split(host, ".")
	for i, label := range labels {
		if decoded, err := idna.Lookup.ToUnicode(label); err == nil {
			labels[i] = decoded
		}
	}
	if host = strings.Join(labels, "."); hasPort {
		host += ":" + port
	}
	return host
}

var needless = regexp.MustCompile(`\.?(:0*(80|443|\*))?$`)

// hostGlobs returns a glob for hosts as [hostSpellings] would match it.
func hostGlobs(glob string) []string {
	glob = decodedHost(Lower(norm.NFKC.String(glob)))
	return slices.Compact([]string{glob, needless.ReplaceAllString(glob, "")})
}
