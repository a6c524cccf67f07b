package resource

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// accessTo reads a name, and takes "NAME/**" for a recursive access.
func accessTo(t *testing.T, kind string, name string) *Pattern {
	t.Helper()
	dir, recursive := strings.CutSuffix(name, "/**")
	if recursive {
		dir += "/"
	}
	r, err := types[kind].Resource(dir)
	if err != nil {
		t.Fatal(err)
	}
	if recursive {
		r.tailSpan = below
	}
	return &r
}

type matchCase struct {
	kind    string
	pattern string
	in, out []string
}

var patternCases = []matchCase{
	{"path", "/project/**", []string{"/project", "/project/a/b", "/project/a/**", "/project/**"}, []string{"/project-old", "/", "/**", "/project?x"}},
	{"path", "/**", []string{"/", "/a", "/**"}, nil},
	{"path", "/project", []string{"/project/"}, []string{"/project/a", "/project/**"}},
	{"path", "/project/a/**", []string{"/project/a/b"}, []string{"/project"}},
	{"email", "*@Corp.example", []string{"a@corp.example"}, []string{"a@sub.corp.example", "a@corp.example.org", "a@xcorp.example"}},
	{"email", "a@corp.example", []string{"A@corp.example"}, []string{"b@corp.example"}},
	{"url", "a.example/dir/**", []string{"a.example/dir", "a.example/dir?q", "a.example/dir/x?q"}, []string{"a.example/dirt", "a.example:8443/dir", "www.a.example/dir"}},
	{"url", "https://*.example/dir/**", []string{"a.example/dir/x", "b.a.example/dir"}, []string{"example/dir", "aexample/dir", "a.example/x"}},
	{"url", "*.a.example/**", []string{"www.a.example", "www.a.example/dir/x"}, []string{"a.example", "www.a.example.org"}},
	{"url", "a.example/**", []string{"a.example/x", "a.example?q"}, []string{"a.example.org"}},
	{"url", "a.example/status", []string{"a.example/status/#x"}, []string{"a.example/status?data=1"}},
	{"id", "*", []string{"anything", "*"}, nil},
}

func mustPattern(t *testing.T, c matchCase) *Pattern {
	t.Helper()
	p, err := types[c.kind].Pattern(c.pattern)
	if err != nil {
		t.Fatal(err)
	}
	return &p
}

func (c matchCase) check(t *testing.T, matches func(*Pattern) bool) {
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
		c.check(t, mustPattern(t, c).Contains)
	}
}

func TestIntersectionHoldsWhatBothDo(t *testing.T) {
	for _, a := range patternCases {
		for _, b := range patternCases {
			p, q := mustPattern(t, a), mustPattern(t, b)
			both, some := p.Intersect(q)
			for _, witnesses := range patternCases {
				for _, name := range append(witnesses.in, witnesses.out...) {
					r := accessTo(t, witnesses.kind, name)
					if want := p.Contains(r) && q.Contains(r); want != (some && both.Contains(r)) {
						t.Errorf("%s ∩ %s = %s; on %s want %v", p, q, &both, name, want)
					}
				}
			}
		}
	}
}

func TestASetContainsWhatOneOfItsPatternsDoes(t *testing.T) {
	for seed := range uint64(200) {
		var patterns []Pattern
		for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(patternCases))[:3] {
			p := *mustPattern(t, patternCases[i])
			patterns = append(patterns, p, p, p) // enough to be indexed
		}
		set := NewSet(patterns)
		for _, c := range patternCases {
			asked := []*Pattern{mustPattern(t, c), &Everything}
			for _, name := range append(c.in, c.out...) {
				asked = append(asked, accessTo(t, c.kind, name))
			}
			for _, q := range asked {
				if want := slices.ContainsFunc(patterns, func(p Pattern) bool { return p.Contains(q) }); set.Contains(q) != want {
					t.Fatalf("seed %d, on %s: want %t", seed, q, want)
				}
			}
		}
	}
}

func TestExceptionTouches(t *testing.T) {
	for _, c := range []matchCase{
		{"path", "**/.env", []string{"/.env", "/a/b/.env", "/a/**"}, []string{"/a/.env.example", "/a/x.env"}},
		{"path", "/a/*/secret/**", []string{"/a/b/secret", "/a/b/secret/c", "/**", "/a/b/**", "/a/b/secret/c/**"}, []string{"/a/b/c", "/b/**", "/a/b/c/**"}},
		{"path", "/a/*.{pem,key}", []string{"/a/x.key", "/a/**"}, []string{"/a/b/x.key", "/a/b/**"}},
		{"path", "/a/b/../c", []string{"/a/c", "/a/**"}, []string{"/a/c/d", "/a/b/**"}},
		{"path", "/a/[id].js", []string{"/a/[id].js", "/a/i.js"}, []string{"/a/x.js"}},
		{"email", "Admin*@*.example", []string{"admin@a.example", "admin/x@a.example"}, []string{"bob@a.example"}},
		{"url", "a.example/admin/**", []string{"a.example//admin/x", "a.example/%61dmin", "A.example.:443/admin?x"}, []string{"a.example/administer"}},
		{"url", "a.example/admin", []string{"a.example/admin?x=1"}, []string{"a.example/admin/x"}},
		{"url", "https://A.example/**/*.pdf", []string{"a.example/x/y.pdf", "a.example/y.pdf?dl=1"}, []string{"a.example/y.html"}},
		{"id", "secret*", []string{"secret", "secrets/a"}, []string{"my-secret"}},
	} {
		x, err := types[c.kind].Exception(c.pattern)
		if err != nil {
			t.Fatal(err)
		}
		c.check(t, x.Touches)
		c.check(t, func(r *Pattern) bool { return x.Catches(r.Readings(r.name(), nil), new(Budget(1<<20))) })
	}
}
