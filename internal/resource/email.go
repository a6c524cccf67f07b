package resource

import (
	"errors"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

func init() {
	register(&kind{
		name:       "email",
		forms:      "write an exact address, *@example.com or *",
		normalise:  normalEmail,
		join:       func(domain, local string) string { return local + "@" + domain },
		wildcards:  emailWildcard,
		glob:       func(_ *Type, text string) (string, error) { return Lower(text), nil },
		vet:        vetEmail,
		readings:   emailReadings,
		nets:       emailNets,
		isName:     isAddress,
		candidates: possibleAddresses,
	})
}

// special says what mail software reads as a list, a comment, a display name or a route.
func special(r rune) bool {
	return r == ' ' || !unicode.IsPrint(r) || strings.ContainsRune(`<>()[],;:"\%!`, r)
}

func normalEmail(_ *Type, name string) (domain, local string, err error) {
	local, domain, _ = strings.Cut(name, "@")
	if local == "" || domain == "" || strings.Contains(domain, "@") || strings.ContainsFunc(name, special) {
		return "", "", errors.New("it is not one bare address")
	}
	domain, err = normalDomain(domain)
	return domain, Lower(local), err
}

func emailWildcard(_ *Type, text string) (name string, head, tail span, err error) {
	if domain, ok := strings.CutPrefix(text, "*@"); ok {
		return "any@" + domain, exactly, anything, nil
	}
	return text, exactly, exactly, nil
}

func vetEmail(name string) error {
	local, domain, _ := strings.Cut(name, "@")
	compatible := norm.NFKC.String(local)
	switch {
	case strings.Contains(compatible, "=?"):
		return errors.New("mail software decodes what follows =? into other recipients")
	case strings.ContainsFunc(compatible, special) || strings.Contains(compatible, "@"):
		return errors.New("it is not one bare address")
	case strings.HasSuffix(domain, "."):
		return errors.New("it ends with a dot, which mail software does not read alike")
	case strings.ContainsAny(compatible[:1], "-|/"):
		return errors.New("mail software may read it as an option, a command or a file")
	}
	return vetHost(domain)
}

// emailReadings are the mailboxes that an address may be delivered to.
func emailReadings(p Pattern, _ string) []Reading {
	local := strings.Trim(Lower(norm.NFKC.String(p.tail)), ".'")
	untagged, _, _ := strings.Cut(local, "+")
	return readingsOf(p, hostSpellings(p.head), []string{p.tail, local, untagged})
}

func emailNets(x *Exception, _ string) (nets []net) {
	at := strings.LastIndexByte(x.glob.text, '@') + 1
	for _, host := range hostGlobs(x.glob.text[at:]) {
		nets = append(nets, globNets(x.glob.text[:at]+host, nil)...)
	}
	return nets
}
