package safetext

import "testing"

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		"naïve \"x\" 日本": "naïve \"x\" 日本", "a\x1b[2Jb\r\n": `a\x1b[2Jb\r\n`, "\u202egnp.exe": `\u202egnp.exe`, "\xff\u009b": `\xff\u009b`,
	} {
		if got := Escape(text); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
	if got := Clip("aé", 2); got != "a…" {
		t.Errorf("clipped inside a character: %q", got)
	}
}
