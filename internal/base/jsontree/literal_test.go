package jsontree

import (
	"strings"
	"testing"
)

func TestParseLiteral(t *testing.T) {
	for text, want := range map[string]string{
		`{'a': [1, -2.5e3, True, None], 2: ('x',), 'set': {'y'}, "e": {},}`:                     `{"2":["x"],"a":[1,-2500,true,null],"e":{},"set":["y"]}`,
		`['it\'s "\xe9"\n', '\U0001F600', "\ud83d\ude00", "\ud83d!", "\ud83d\u0041"]`:           `["it's \"é\"\n","😀","😀","�!","�A"]`,
		`[datetime.datetime(2026, 1, 2, tzinfo=datetime.timezone.utc), <A.b: 'c'>, nan, b'\0']`: "",
		`[datetime.datetime(2026, 1, 2, tzinfo=datetime.timezone.utc), <A.b: 'c'>, nan, b'x']`:  `[null,null,null,null]`,
		`{'a': 1, 'a': 2}`: "", `[a]`: "", `[1] x`: "", `{'a': 1, 'b'}`: "", `[<obj 'x', 'forged'>]`: "", "['a\nb']": "", `[1 2]`: "", `['\u12']`: "",
		strings.Repeat("[", 1e5): "", strings.Repeat("f(", 1e5): "", strings.Repeat("<a:", 1e5): "",
	} {
		n, err := ParseLiteral(text)
		if got := n.Canonical(); (err != nil) != (want == "") || err == nil && got != want {
			t.Errorf("%.80s: got %.80s (%v), want %s", text, got, err, want)
		}
	}
}

func TestHoldsContainer(t *testing.T) {
	for text, want := range map[string]bool{
		"\n[]": true, `{"a": 1, "a": NaN}`: true, strings.Repeat("[", 500) + strings.Repeat("]", 500): true, "[1e9999999]": true,
		"[draft] a.txt": false, "[1] a.txt": false, "{a}": false, "(1, 2)": false, `"[]"`: false, "": false,
	} {
		if HoldsContainer(text) != want {
			t.Errorf("%.40q: want %t", text, want)
		}
	}
}

func FuzzLiteralReadsAllJSON(f *testing.F) {
	f.Add(`{"a": [1, "\u00e9\/", null, {"b": -0.5E+2}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		literal, err := ParseLiteral(text)
		if strict, strictErr := ParseJSON([]byte(text)); strictErr == nil && (err != nil || literal.Canonical() != strict.Canonical()) {
			t.Errorf("%q is %s as JSON, and %s (%v) as a literal", text, strict.Canonical(), literal.Canonical(), err)
		}
	})
}

func TestALongYAMLOutputIsReadInParts(t *testing.T) {
	const items = maxPartMarks/10 + 1
	item := "  - a: b # 1: 2: 3: 4: 5: 6: 7: 8: 9\n"
	n := ParseOutput("total: 1\nmails:\n" + strings.Repeat(item, items) + "others:\n" + item)
	mails, _ := n.Get("mails")
	others, _ := n.Get("others")
	if len(n.Items) != 3 || len(mails.Items) != items || len(others.Items) != 1 {
		t.Errorf("got %d keys, %d mails and %d others", len(n.Items), len(mails.Items), len(others.Items))
	}
	if forged := ParseOutput("- body: \"x\n" + strings.Repeat(item[2:], items) + "  \"\n"); len(forged.Items) > 1 {
		t.Errorf("a string was read as %d items", len(forged.Items))
	}
}
