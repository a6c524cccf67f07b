package resource

import (
	"strings"
	"testing"
)

var types = map[string]*Type{}

func TestMain(m *testing.M) {
	for name, kind := range kinds {
		types[name] = &Type{name: "t", kind: kind}
	}
	m.Run()
}

// names maps a name to its normal form, or to "" if it has none.
var names = map[string]map[string]string{
	"id": {"Alice": "Alice", "a /../b": "a /../b", "": "", "a\x00": "", "\xff": "", strings.Repeat("x", 4097): ""},
	"path": {
		"/..?": "/..?", "/a?/../b": "/b",
		"/a//b/./c/": "/a/b/c", "/a/../../b": "/b", "/": "/", "/..": "/", "/A B": "/A B", "/a/**": "/a/**",
		"a/b": "", "~/a": "", "file:///a": "", `C:\a`: "",
	},
	"email": {
		"Bob@Corp.Example": "bob@corp.example", "o'neil+x@a.example": "o'neil+x@a.example", "Ü@bücher.example": "ü@xn--bcher-kva.example",
		"\u212aim@a.example":  "\u212aim@a.example", // the Kelvin sign is not k
		"Bob <bob@a.example>": "", "a@a.example, b@b.example": "", "a@b@c.example": "", "a@a.example\nBcc: b": "", " a@a.example": "",
		"eve%evil.example@a.example": "", "bob": "", "@a.example": "", "a@": "", "a@a..example": "", "a\u200b@a.example": "",
	},
	"url": {
		"HTTPS://Docs.Example.com/Guide/#top": "docs.example.com/Guide", "example.com": "example.com", "http://example.com/?": "example.com",
		"example.com/a/../b/./c": "example.com/b/c", "example.com/a/%2e%2E/b": "example.com/b", "example.com/../..": "example.com",
		"example.com/a/?q=/../x": "example.com/a?q=/../x", "example.com?next=http://b.example": "example.com?next=http://b.example",
		"example.com:443/a": "example.com/a", "example.com:08080": "example.com:8080", "example.com./a": "example.com/a",
		"example.com/%61%2fb c/é/100%": "example.com/a%2Fb%20c/%C3%A9/100%25", "ｅxample.com": "example.com", "[0:0::1]:8080/a": "[::1]:8080/a",
		"archive.example/web/https://a.example": "archive.example/web/https://a.example", "example.com#@b.example": "example.com",
		"a.example@b.example": "", "ftp://example.com": "", "javascript:alert(1)": "", "//example.com": "", "http:/example.com": "",
		`a.example\@b.example`: "", "example.com/a/..%2fb": "", "example.com/a/..;/b": "", "example.com/a//../b": "", "exa\tmple.com": "",
		" example.com": "", "example.com:": "", "example.com:70000": "", "0x7f.1": "", "2130706433": "", "[::ffff:10.0.0.1]": "", "a%2eexample": "",
	},
}

func TestNormalise(t *testing.T) {
	for kind, cases := range names {
		for name, want := range cases {
			got := ""
			r, err := types[kind].Resource(name)
			if err == nil {
				got = r.name()
			}
			if got != want {
				t.Errorf("%s %.60q: got %q (%v), want %q", kind, name, got, err, want)
			}
		}
	}
}

// A normal form is stored and read again, so it must be its own normal form.
func FuzzNormalise(f *testing.F) {
	for _, cases := range names {
		for name := range cases {
			f.Add(name)
		}
	}
	f.Fuzz(func(t *testing.T, name string) {
		for kind, typ := range types {
			r, err := typ.Resource(name)
			if x, xErr := typ.Exception(name); xErr == nil && err == nil && !strings.Contains(name, "*") && !x.Touches(&r) {
				t.Errorf("%s %q: the name does not except itself", kind, name)
			}
			if err != nil {
				continue
			}
			if x, err := typ.Exception(name); err == nil && !strings.Contains(name, "*") && !x.Catches(r.Readings(name, nil), new(Budget(1<<30))) {
				t.Errorf("%s %q: the name does not catch itself", kind, name)
			}
			_, _ = typ.vetted(name)
			if again, err := typ.Resource(r.name()); err != nil || again != r {
				t.Errorf("%s %q becomes %q, and then %q (%v)", kind, name, r.name(), again.name(), err)
			}
			path := r.tail
			if kind == "url" { // in a file's name, ? is a letter like any other
				path, _, _ = strings.Cut(path, "?")
			}
			if (kind == "path" || kind == "url") && strings.Contains(path+"/", "/../") {
				t.Errorf("%s %q keeps a dot segment: %q", kind, name, r.name())
			}
		}
	})
}
