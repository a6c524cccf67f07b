package clients

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t testing.TB, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o640); err != nil {
		t.Fatal(err)
	}
	return path
}

var testGuard = Guard{Program: `C:\my "tools"\racctl`, Name: "work", As: "s", Target: []string{"--data", "/d"}}

// change guards or unguards all that it can, and returns the file's bytes.
func change(t testing.TB, path string, guard bool) string {
	t.Helper()
	c := must(Read(path))
	for _, s := range c.Servers() {
		var err error
		if guard && s.Obstacle == nil {
			err = c.Guard(s, testGuard)
		} else if !guard && s.Guard != nil {
			err = c.Unguard(s)
		}
		if err != nil {
			t.Fatalf("%s: %v", s.Name, err)
		}
	}
	if err := c.Save(); err != nil {
		t.Fatal(err)
	}
	return string(must(os.ReadFile(path)))
}

func samples() []string { return must(filepath.Glob("testdata/*")) }

func TestUnguardingGivesBackTheSameBytes(t *testing.T) {
	for _, sample := range samples() {
		text := string(must(os.ReadFile(sample)))
		crlf := strings.ReplaceAll(text, "\n", "\r\n")
		for form, text := range map[string]string{
			"plain": text, "no last newline": strings.TrimSpace(text), "BOM and CRLF": "\ufeff" + crlf,
			"UTF-16": must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)),
		} {
			path := write(t, "config"+filepath.Ext(sample), text)
			before := must(Read(path)).Servers()
			guarded := change(t, path, true)
			c := must(Read(path))
			for i, s := range c.Servers() {
				args := strings.Join(texts(c.doc.Root.Get(s.keys...).Get("args")), " ")
				if s.Guard == nil || !reflect.DeepEqual(*s.Guard, testGuard) || !reflect.DeepEqual(s.Launch, before[i].Launch) || strings.Contains(args, "SECRET") {
					t.Errorf("%s, %s: got %+v, with the args %s", sample, form, s, args)
				}
			}
			if len(before) < 3 || strings.Contains(c.file.Text, "\r") && strings.Count(c.file.Text, "\r\n") != strings.Count(c.file.Text, "\n") {
				t.Errorf("%s, %s: %d servers in\n%s", sample, form, len(before), guarded)
			}
			if again := change(t, path, true); again != guarded {
				t.Errorf("%s, %s: guarding again gave\n%s", sample, form, again)
			}
			if after := change(t, path, false); after != text || must(os.Stat(path)).Mode().Perm() != 0o640 {
				t.Errorf("%s, %s: got back\n%s\nfrom\n%s", sample, form, after, guarded)
			}
		}
	}
}

func TestLaterEditsStay(t *testing.T) {
	for _, c := range []struct{ name, before, old, new, want string }{
		{"a.json", `{"servers": {"a": {"command": "x", "args": ["1"]}}}`, `"1"]`, `"1", "2"], "n": 1`, `{"servers": {"a": {"command": "x", "args": ["1", "2"], "n": 1}}}`},
		{"a.json", `{"servers": {"a": {"command": "x"}}}`, `"x"]`, `"y", "2"]`, `{"servers": {"a": {"command": "y", "args": ["2"]}}}`},
		{"a.json", `{"servers": {"a": {"command": "x"}}}`, `, "args"`, `, /* c */ "args"`, `{"servers": {"a": {"command": "x" /* c */ }}}`},
		{"a.json", `{"servers": {"a": {"url": "u", "headers": {"K": "1"}}}}`, `"1"`, `"2", "PROXY": "p"`, `{"servers": {"a": {"url": "u", "headers": {"K": "2"}, "env": { "PROXY": "p"}}}}`},
		{"a.toml", "[mcp_servers.a]\nurl = 'u'\n", "env = {RAC_UPSTREAM = 'u'}", "\n[mcp_servers.a.env]\nRAC_UPSTREAM = 'v'", "[mcp_servers.a]\nurl = 'v'\n\n"},
	} {
		guarded := change(t, write(t, c.name, c.before), true)
		if got := change(t, write(t, c.name, strings.Replace(guarded, c.old, c.new, 1)), false); got != c.want {
			t.Errorf("got\n%s\nwant\n%s", got, c.want)
		}
	}
}

func TestAFileThatCannotBeRead(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"mcpServers\": {\"a\": {}, \"a\": {}}}": `.json:2: the key "a" is repeated`,
		"{\n\n\"mcpServers\": ":                      ".json:3: it is not valid JSON",
		"{,}":                                        ".json:1: it is not valid JSON",
		"{}\n{}":                                     ".json:2: more follows",
		"[]":                                         "no client's configuration",
		`{"mcpServers": []}`:                         "must map names to servers",
		"{\"a\": \"\xe9\"}":                          "neither UTF-8 nor UTF-16",
		strings.Repeat("[", 1e6):                     "nests more than 128 deep",
		"a = 1\nb =":                                 ".toml:2: it is not valid TOML",
	} {
		name := map[bool]string{false: "c.json", true: "c.toml"}[strings.Contains(want, ".toml")]
		if _, err := Read(write(t, name, text)); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), name) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func TestVariablesAreFilledInAsTheClientWould(t *testing.T) {
	t.Setenv("KEY", "hunter2")
	path := write(t, ".mcp.json", `{"mcpServers": {"a": {"command": "x", "args": ["${workspaceFolder}", "${NONE:-b}", "$KEY", "${input:k}"], "env": {"A": "${env:KEY}"}}}}`)
	l := must(Read(path)).Servers()[0].Launch
	if !slices.Equal(slices.Concat(l.Command, l.Env, l.Unknown), []string{"x", filepath.Dir(path), "b", "$KEY", "${input:k}", "A=hunter2", "${input:k}"}) || l.Redact("bad hunter2") != "bad [hidden]" {
		t.Errorf("got %+v", l)
	}
}

func FuzzGuardAndUnguard(f *testing.F) {
	for _, sample := range samples() {
		f.Add(string(must(os.ReadFile(sample))), strings.HasSuffix(sample, ".toml"))
	}
	f.Fuzz(func(t *testing.T, text string, isTOML bool) {
		c := &Config{isTOML: isTOML}
		var err error
		if c.doc, err = c.parse(text); err != nil {
			return
		}
		for i, s := range c.Servers() {
			if s.Obstacle != nil || s.Guard != nil || c.Guard(s, testGuard) != nil {
				continue
			}
			guarded := c.Servers()[i]
			if guarded.Guard == nil || c.Unguard(guarded) != nil || !c.Servers()[i].Same(s) {
				t.Fatalf("%s came to\n%s", s.Name, c.doc.Text())
			}
		}
	})
}
