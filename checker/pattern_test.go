package checker

import (
	"strings"
	"testing"
)

// accessTo reads a name, and takes "NAME/**" for a recursive access.
func accessTo(t *testing.T, kind Kind, name string) *pattern {
	t.Helper()
	dir, recursive := strings.CutSuffix(name, "/**")
	if recursive {
		dir += "/"
	}
	r, err := kinds[kind].resource(dir)
	if err != nil {
		t.Fatal(err)
	}
	if recursive {
		r.tailSpan = below
	}
	return &r
}

type matchCase struct {
	kind    Kind
	pattern string
	in, out []string
}

var patternCases = []matchCase{
	{KindPath, "/project/**", []string{"/project", "/project/a/b", "/project/a/**", "/project/**"}, []string{"/project-old", "/", "/**", "/project?x"}},
	{KindPath, "/**", []string{"/", "/a", "/**"}, nil},
	{KindPath, "/project", []string{"/project/"}, []string{"/project/a", "/project/**"}},
	{KindPath, "/project/a/**", []string{"/project/a/b"}, []string{"/project"}},
	{KindEmail, "*@Corp.example", []string{"a@corp.example"}, []string{"a@sub.corp.example", "a@corp.example.org", "a@xcorp.example"}},
	{KindEmail, "a@corp.example", []string{"A@corp.example"}, []string{"b@corp.example"}},
	{KindURL, "a.example/dir/**", []string{"a.example/dir", "a.example/dir?q", "a.example/dir/x?q"}, []string{"a.example/dirt", "a.example:8443/dir", "www.a.example/dir"}},
	{KindURL, "https://*.example/dir/**", []string{"a.example/dir/x", "b.a.example/dir"}, []string{"example/dir", "aexample/dir", "a.example/x"}},
	{KindURL, "*.a.example/**", []string{"www.a.example", "www.a.example/dir/x"}, []string{"a.example", "www.a.example.org"}},
	{KindURL, "a.example/**", []string{"a.example/x", "a.example?q"}, []string{"a.example.org"}},
	{KindURL, "a.example/status", []string{"a.example/status/#x"}, []string{"a.example/status?data=1"}},
	{KindID, "*", []string{"anything", "*"}, nil},
}

func mustPattern(t *testing.T, c matchCase) *pattern {
	t.Helper()
	p, err := kinds[c.kind].pattern(c.pattern)
	if err != nil {
		t.Fatal(err)
	}
	return &p
}

func (c matchCase) check(t *testing.T, matches func(*pattern) bool) {
	t.Helper()
	for want, names := range map[bool][]string{true: c.in, false: c.out} {
		for _, name := range names {
			if matches(accessTo(t, c.kind, name)) != want {
				t.Errorf("%s on %s: want %v", c.pattern, name, want)
			}
		}
	}
}

func TestPatternContains(t *testing.T) {
	for _, c := range patternCases {
		c.check(t, mustPattern(t, c).contains)
	}
}

func TestIntersectionHoldsWhatBothDo(t *testing.T) {
	for _, a := range patternCases {
		for _, b := range patternCases {
			p, q := mustPattern(t, a), mustPattern(t, b)
			both, some := p.intersect(q)
			for _, witnesses := range patternCases {
				for _, name := range append(witnesses.in, witnesses.out...) {
					r := accessTo(t, witnesses.kind, name)
					if want := p.contains(r) && q.contains(r); want != (some && both.contains(r)) {
						t.Errorf("%s ∩ %s = %s; on %s want %v", p, q, &both, name, want)
					}
				}
			}
		}
	}
}

func TestExceptionTouches(t *testing.T) {
	for _, c := range []matchCase{
		{KindPath, "**/.env", []string{"/.env", "/a/b/.env", "/a/**"}, []string{"/a/.env.example", "/a/x.env"}},
		{KindPath, "/a/*/secret/**", []string{"/a/b/secret", "/a/b/secret/c", "/**", "/a/b/**", "/a/b/secret/c/**"}, []string{"/a/b/c", "/b/**", "/a/b/c/**"}},
		{KindPath, "/a/*.{pem,key}", []string{"/a/x.key", "/a/**"}, []string{"/a/b/x.key", "/a/b/**"}},
		{KindPath, "/a/b/../c", []string{"/a/c", "/a/**"}, []string{"/a/c/d", "/a/b/**"}},
		{KindPath, "/a/[id].js", []string{"/a/[id].js", "/a/i.js"}, []string{"/a/x.js"}},
		{KindEmail, "Admin*@*.example", []string{"admin@a.example", "admin/x@a.example"}, []string{"bob@a.example"}},
		{KindURL, "a.example/admin/**", []string{"a.example//admin/x", "a.example/%61dmin", "A.example.:443/admin?x"}, []string{"a.example/administer"}},
		{KindURL, "a.example/admin", []string{"a.example/admin?x=1"}, []string{"a.example/admin/x"}},
		{KindURL, "https://A.example/**/*.pdf", []string{"a.example/x/y.pdf", "a.example/y.pdf?dl=1"}, []string{"a.example/y.html"}},
		{KindID, "secret*", []string{"secret", "secrets/a"}, []string{"my-secret"}},
	} {
		x, err := kinds[c.kind].exception(c.pattern)
		if err != nil {
			t.Fatal(err)
		}
		c.check(t, x.touches)
	}
}
