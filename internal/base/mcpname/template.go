package mcpname

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/racmon/racmon/internal/base/safetext"
)

// URIArg is the argument that holds a resource's whole URI.
const URIArg = "uri"

// A Template is a resource's URI, in which {name} stands for one segment and
// {+name} for several.
type Template struct {
	pattern   *regexp.Regexp
	variables []variable
}

type variable struct {
	name    string
	slashes bool
}

var expression = regexp.MustCompile(`\{(\+?)([A-Za-z0-9_]+)\}`)

// ParseTemplate reads that subset of RFC 6570.
func ParseTemplate(text string) (*Template, error) {
	literals := expression.Split(text, -1)
	if strings.ContainsAny(strings.Join(literals, ""), "{}") {
		return nil, errors.New("a URI template may hold only {name} and {+name}")
	}
	t, pattern := new(Template), "^"+regexp.QuoteMeta(literals[0])
	for i, match := range expression.FindAllStringSubmatch(text, -1) {
		v := variable{match[2], match[1] == "+"}
		if slices.Contains(t.Args(), v.name) {
			return nil, fmt.Errorf("the name %s is taken", safetext.Quote(v.name))
		}
		if v.slashes {
			pattern += `([^?#]+)`
		} else {
			pattern += `([^/?#]+)`
		}
		t.variables, pattern = append(t.variables, v), pattern+regexp.QuoteMeta(literals[i+1])
	}
	var err error
	t.pattern, err = regexp.Compile(pattern + "$")
	return t, err
}

// Args returns the names of the arguments that Match gives.
func (t *Template) Args() []string {
	names := []string{URIArg}
	for _, v := range t.variables {
		names = append(names, v.name)
	}
	return names
}

// Match returns a URI and its decoded variables, or nil. It does not match a
// URI that some server would rewrite into another before looking it up.
func (t *Template) Match(uri string) map[string]string {
	found := t.pattern.FindStringSubmatch(uri)
	if found == nil {
		return nil
	}
	args := map[string]string{URIArg: uri}
	for i, v := range t.variables {
		value, err := url.PathUnescape(found[i+1])
		if err != nil || strings.HasSuffix(uri, " ") || unstable(value) || !v.slashes && strings.Contains(value, "/") {
			return nil
		}
		args[v.name] = value
	}
	return args
}

func unstable(value string) bool {
	return !utf8.ValidString(value) || strings.Contains(value, `\`) || strings.ContainsFunc(value, unicode.IsControl) ||
		slices.ContainsFunc(strings.Split(value, "/"), func(segment string) bool { return segment == "." || segment == ".." })
}
