package jsontree

import (
	"crypto/sha256"
	"strings"
	"testing"
	"time"
)

func TestCanonical(t *testing.T) {
	for text, want := range map[string]string{
		`{"b": [1.50, -0, 1e3, 12345678901234567890123], "a": "\u00e9\/\n<"}`: `{"a":"é/\n<","b":[1.5,0,1000,12345678901234567890123]}`,
		`[0.00100, 1E-50, 1.25e+60, 100.000000000000000000001]`:               `[0.001,1e-50,1.25e60,100.000000000000000000001]`,
		` null `: `null`,
	} {
		if n, err := ParseJSON([]byte(text)); err != nil || n.Canonical() != want {
			t.Errorf("%s: got %s (%v), want %s", text, n.Canonical(), err, want)
		}
	}
}

func TestDecimalsAreOrderedExactly(t *testing.T) {
	ascending := strings.Fields("-1e400 -100.01 -100 -0.5 0 1e-400 0.1 99.5 100 100.000000000000000000001 9007199254740992 9007199254740993 1e400")
	for i, a := range ascending {
		for j, b := range ascending {
			x, okX := ParseDecimal(a)
			y, okY := ParseDecimal(b)
			if got := x.Compare(y); !okX || !okY || got != min(1, max(-1, i-j)) {
				t.Errorf("comparing %s with %s gives %d", a, b, got)
			}
		}
	}
}

func TestJSONRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"{\"a\": 1,\n\"\\u0061\": 2}": `line 2: the key "a" is repeated`,
		`"\ud800"`:                    "line 1: not valid JSON",
		"\"\xff\"":                    "line 1: not valid JSON",
		"[1,\n2":                      "not valid JSON",
		"1\n2":                        "line 2: more follows",
		"":                            "there is no JSON value",
		"1e9999999":                   "out of range",
		strings.Repeat("[", 1<<20):    "nested more than 128 deep",
	} {
		if _, err := ParseJSON([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func TestYAML(t *testing.T) {
	for text, want := range map[string]string{
		"[007, 0x1f, '7', 7, 1e3, no, True, ~, 2026-01-01, 123456789012345678901234567890]": `["007","0x1f","7",7,1000,"no",true,null,"2026-01-01",123456789012345678901234567890]`,
		"base: &b {x: 1, y: 2}\nuse: {<<: *b, y: 3}":                                        `{"base":{"x":1,"y":2},"use":{"x":1,"y":3}}`,
	} {
		if documents, err := ParseYAML([]byte(text)); err != nil || documents[0].Canonical() != want {
			t.Errorf("%s: got %v (%v), want %s", text, documents, err, want)
		}
	}
	bomb := "a: &a [x, x, x, x, x, x, x, x, x]\n"
	for c := 'b'; c < 'm'; c++ {
		bomb += string(c) + ": &" + string(c) + " [" + strings.Repeat("*"+string(c-1)+", ", 9) + "x]\n"
	}
	for _, text := range []string{bomb, "a: &a [*a]", strings.Repeat("[", 200) + strings.Repeat("]", 200), "? [a]\n: b"} {
		if _, err := ParseYAML([]byte(text)); err == nil {
			t.Errorf("%.40q was taken", text)
		}
	}
}

func TestTimesNeedTheirZone(t *testing.T) {
	const noon = 1893499200
	for text, want := range map[string]int64{
		"2030-01-01T12:00:00Z": noon, "2030-01-01 13:00:00+01:00": noon, "2030-01-01T13:00:00+0100": noon,
		"2030-01-01T12:00:00": time.Time{}.Unix(), "2030-01-01": time.Time{}.Unix(),
	} {
		if got := parseTime(text); got.Unix() != want {
			t.Errorf("%s is read as %s", text, got)
		}
	}
}

func TestALongValueIsWrittenAndHashedWhole(t *testing.T) {
	long := strings.Repeat(`é\"😀\n`, 30_000)
	text := `{"a":["` + long + `",""],"` + long + `":1}`
	n, err := ParseJSON([]byte(text))
	if want := sha256.Sum256([]byte(text)); err != nil || n.Canonical() != text || n.Digest() != want || TextDigest(text) != want {
		t.Errorf("the canonical form or a digest differs (%v)", err)
	}
}
