package resource

import (
	"errors"
	"strings"
	"unicode"
)

func init() {
	register(&kind{
		name:      "email",
		forms:     "write an exact address, *@example.com or *",
		normalise: normalEmail,
		join:      func(domain, local string) string { return local + "@" + domain },
		wildcards: emailWildcard,
		glob:      func(text string) (string, error) { return Lower(text), nil },
	})
}

func normalEmail(name string) (domain, local string, err error) {
	// Mail software reads these as lists, comments, display names or routes.
	special := func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) || strings.ContainsRune(`<>()[],;:"\%!`, r) }
	local, domain, _ = strings.Cut(name, "@")
	if local == "" || domain == "" || strings.Contains(domain, "@") || strings.ContainsFunc(name, special) {
		return "", "", errors.New("it is not one bare address")
	}
	domain, err = normalDomain(domain)
	return domain, Lower(local), err
}

func emailWildcard(text string) (name string, head, tail span, err error) {
	if domain, ok := strings.CutPrefix(text, "*@"); ok {
		return "any@" + domain, exactly, anything, nil
	}
	return text, exactly, exactly, nil
}
