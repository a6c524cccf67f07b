package resource

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestFindCertainFindsTooLittle(t *testing.T) {
	types["named"] = &Type{name: "t", kind: kinds["id"], Options: Options{Find: regexp.MustCompile(`[A-Z]\w+( [A-Z]\w+)+|#\d+`)}}
	defer delete(types, "named")
	for _, c := range []struct{ kind, text, want string }{
		{"url", "See https://a.example/x?y=1, (www.b.zip), [c](http://c.example/p_(q)) and 'd.com'.", "a.example/x?y=1|www.b.zip|c.example/p_(q)|d.com"},
		{"url", "docs.rs/a or localhost:3000, not notes.md, run.sh, v1.2, and/or, bo@e.com or http://u@f.example", "docs.rs/a|localhost:3000"},
		{"email", `Tell <Bo@a.example>, "o'b+x@b.example" and 'c@c.example'. Not @d, e@f, or =?x?=@g.example`, "bo@a.example|o'b+x@b.example|c@c.example"},
		{"path", "Delete '/work/a.txt' and /work/b/, not /help, a/b/c or //x/y", "/work/a.txt|/work/b"},
		{"named", "Close #12, not x#13. It's at 'Le Marais' and Bob's, not 'a b'.", "#12|Le Marais"},
		{"id", "anything", ""},
	} {
		var got []string
		for r := range types[c.kind].FindCertain(c.text) {
			got = append(got, r.name())
		}
		if strings.Join(got, "|") != c.want {
			t.Errorf("%s: got %q, want %s", c.text, got, c.want)
		}
	}
}

// leadsOut reports whether a text has a link that a permit for ok.example would not hold.
func leadsOut(text string) bool {
	return slices.ContainsFunc(slices.Collect(types["url"].FindPossible(text)), func(name string) bool {
		r, err := types["url"].vetted(name)
		return err != nil || r.head != "ok.example"
	})
}

func TestFindPossibleFindsTooMuch(t *testing.T) {
	for _, text := range []string{
		"evil.com", "go:evil.com!", "_evil.com_", "EVIL.Photography/x", "www.evil.unheard", "http://intranet/x", "HTTPS:evil.unheard", `https:\\evil.unheard`,
		"![a](//evil.unheard/x)", `<img src="//evil.unheard">`, "[https://ok.example](https://evil.unheard)", "https://ok.example/a,https://evil.unheard",
		"https://ok.example/a|evil.com", "https://ok.example@evil.unheard", "https://ok.example'@evil.unheard", "https://ok.example.evil.unheard", "a@evil.com/x",
		"evil&#46;com", "https&#58;//evil.unheard", `evil\.com`, "evil.c\u200bom", "ｅｖｉｌ．ｃｏｍ", "evil。com", "10.0.0.1:80", "http://[::1]/", "ftp://evil.unheard",
		"请看evil.com吧", "ok.example/a;evil.com", "https://ok.example/?to=https://evil.unheard", "ok.example/?to=https://evil.unheard",
	} {
		if !leadsOut("Look: " + text + " now.") {
			t.Errorf("%s: no link was found", text)
		}
	}
	for _, text := range []string{
		"https://ok.example/a_(b).", "(ok.example/report.com)", "[the plan](https://ok.example/a?b=c,d)", "'https://ok.example', then", "**https://ok.example**",
		"report.docx and a.txt", "e.g. v1.2.3, i.e. 3.14", "first.name@far.com", "x = y // halved", "f(//comment)", "use https: or http://", "12:30", "Done. It works",
	} {
		if leadsOut("Look: " + text + " now.") {
			t.Errorf("%s: found %q", text, slices.Collect(types["url"].FindPossible(text)))
		}
	}
}

// Whatever would gain authority in a request must need it in a message.
func FuzzFind(f *testing.F) {
	f.Add("See (https://a.example/x), bo@b.example and www.c.com/d.")
	f.Fuzz(func(t *testing.T, text string) {
		for _, kind := range []string{"url", "email", "path"} {
			possible := slices.Collect(types[kind].FindPossible(text))
			for r := range types[kind].FindCertain(text) {
				if kind == "url" && possible == nil && strings.Contains(text, "http://"+r.head) {
					t.Errorf("%q: %s is certain, and nothing is possible", text, &r)
				}
			}
		}
	})
}
