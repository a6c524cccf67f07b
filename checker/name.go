package checker

import (
	"errors"
	"fmt"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxNameBytes = 4096

// A resourceType is a type that the manifest declares.
type resourceType struct {
	name string
	kind Kind
}

// resource normalises a name of this type. Arguments, yields, claims and
// patterns all come through here.
func (t *resourceType) resource(name string) (pattern, error) {
	r := pattern{typ: t, tail: name}
	var err error
	switch {
	case name == "":
		err = errors.New("it is empty")
	case len(name) > maxNameBytes:
		err = fmt.Errorf("it is longer than %d bytes", maxNameBytes)
	case !utf8.ValidString(name) || strings.IndexByte(name, 0) >= 0:
		err = errors.New("it holds a NUL or invalid UTF-8")
	case t.kind == KindPath:
		r.tail, err = normalPath(name)
	case t.kind == KindEmail:
		r.head, r.tail, err = normalEmail(name)
	case t.kind == KindURL:
		r.head, r.tail, err = normalURL(name)
	}
	if err == nil && len(r.head)+len(r.tail) > maxNameBytes {
		err = fmt.Errorf("it is longer than %d bytes once normalised", maxNameBytes)
	}
	return r, err
}

// normalPath gives the root as "", so that every name below a directory is
// that directory's name and then "/".
func normalPath(name string) (string, error) {
	if name[0] != '/' {
		return "", errors.New("it is not an absolute path")
	}
	return strings.TrimSuffix(path.Clean(name), "/"), nil
}

func normalEmail(name string) (domain, local string, err error) {
	// Mail software reads these as lists, comments, display names or routes.
	special := func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) || strings.ContainsRune(`<>()[],;:"\%!`, r) }
	local, domain, _ = strings.Cut(name, "@")
	if local == "" || domain == "" || strings.Contains(domain, "@") || strings.ContainsFunc(name, special) {
		return "", "", errors.New("it is not one bare address")
	}
	domain, err = normalDomain(domain)
	return domain, lower(local), err
}

// lower is strings.ToLower, except that it never turns another letter, such
// as the Kelvin sign, into an ASCII one.
func lower(s string) string {
	return strings.Map(func(r rune) rune {
		if small := unicode.ToLower(r); r < utf8.RuneSelf || small >= utf8.RuneSelf {
			return small
		}
		return r
	}, s)
}

// purposeSpelling reduces the ways of writing a purpose to one.
func purposeSpelling(s string) string {
	return strings.Map(func(r rune) rune {
		if r == ' ' || r == '-' {
			return '_'
		}
		return r
	}, lower(strings.TrimSpace(s)))
}
