package policy

import (
	"cmp"
	"os"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/racmon/racmon/checker"
)

const goodManifest = `actions: {read: [list], list: [], send: []}
types: {file: path, mail: email, web: url, doc: id}
purposes: {report: [résumé]}
tools:
  read_file:
    uses: [{action: read, type: file, arg: path}]
`

const goodGrant = `subject: alice
permits:
  - actions: [read]
`

func loadTexts(t *testing.T, manifest, grant string) (*checker.Policy, error) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"m.yaml": manifest, "g.yaml": grant} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load("m.yaml", "g.yaml")
}

// A fault is lines that follow the good text, where they are reported, and why.
type fault struct{ lines, place, cause string }

var manifestFaults = []fault{
	{"tool: {}", "m.yaml:7", `unknown key "tool"`},
	{"    Uses: []", "m.yaml:7", `unknown key "Uses"`},
	{"  read_file: {}", "m.yaml:7", `"read_file" is repeated (first on line 5)`},
	{"  x:\n    uses:\n      - {action: write}", "m.yaml:9", `the action "write" is not declared`},
	{"  x: {uses: [{action: delegate}]}", "m.yaml:7", `the action "delegate" is not declared`},
	{"  x: {uses: [{action: read, type: dir, arg: a}]}", "m.yaml:7", `the type "dir" is not declared`},
	{"  x: {uses: [{action: read, arg: a}]}", "m.yaml:7", "needs a type"},
	{"  x: {uses: [{action: read, type: file}]}", "m.yaml:7", "either arg or name"},
	{"  x: {uses: [{action: read, type: file, name: a.txt}]}", "m.yaml:7", "not an absolute path"},
	{"  x: {uses: [{action: read, type: web, arg: a, recursive: true}]}", "m.yaml:7", "only a path"},
	{"  x: {uses: [{action: read, type: file, arg: '$.['}]}", "m.yaml:7", "not a JSONPath"},
	{"  x: {uses: [{action: read, type: doc, arg: a, find: x}]}", "m.yaml:7", "the text that in names"},
	{"  x: {uses: [{action: read, type: web, in: a, as: x}]}", "m.yaml:7", "the use has none"},
	{"  x: {uses: [{action: read, type: doc, in: a, find: '(x'}]}", "m.yaml:7", "missing closing )"},
	{"  x: {uses: [{action: read, type: doc, in: a, find: (x), as: $2}]}", "m.yaml:7", "one of the groups"},
	{"  x: {uses: [{action: read, type: doc, in: a, find: (x), as: $1x}]}", "m.yaml:7", "one of the groups"},
	{"  x: {uses: [{action: read, unless: {arg: a, is: [x], matches: x}}]}", "m.yaml:7", "either is or matches"},
	{"  x: {uses: [{action: read, unless: {arg: a, matches: 'x)|(y'}}]}", "m.yaml:7", "unexpected )"},
	{"  x: {}", "m.yaml:7", "no uses"},
	{"    purpose: gossip", "m.yaml:7", `the purpose "gossip" is not declared`},
	{"    schemas: [v1]", "m.yaml:7", `the schema "v1" is not declared`},
	{"    facts: {a: [1]}", "m.yaml:7", "a fact is a string"},
	{"    keep:\n      permits:", "m.yaml:8", "permits has no value"},
	{"    keep: {permits: [{actions: [read], except: ['*']}]}", "m.yaml:7", "actions and resources only"},
	{"\tfacts: {}", "m.yaml:7", "not valid YAML"},
	{"\tfacts: {}", "m.yaml:7", "indented with a tab"},
	{"\u00a0\u00a0\u00a0\u00a0facts: {}", "m.yaml:7", "no-break space"},
	{"    purpose:\u00a0report", "m.yaml:7", "no-break space"},
	{"    schemas: [a,\u00a0b]", "m.yaml:7", "no-break space"},
	{"```", "m.yaml:7", "Markdown fence"},
	{"    output: [outward]", "m.yaml:7", "not one of the labels [untrusted secret]"},
	{"    harmless: ['$.a']", "m.yaml:7", "an argument's name"},
	{"    match: {a: '('}", "m.yaml:7", "missing closing )"},
	{"    yields: [{type: mail, from: $, text: true}]", "m.yaml:7", "needs an author or same_site"},
	{"    yields: [{type: mail, from: $, same_site: true}]", "m.yaml:7", "only to a url"},
	{"    yields: [{type: mail, from: $, author: {type: person, from: $.a}}]", "m.yaml:7", `the type "person" is not declared`},
	{"  x: {uses: [{action: read, effect: secret}]}", "m.yaml:7", "not one of the labels [read change outward destroy]"},
	{"  x: {uses: [{action: read, type: doc, in: body}]}", "m.yaml:7", "give the type a find"},
	{"  x: {uses: [{action: read, type: doc, parts: '{a}/{b}'}]}", "m.yaml:7", "of the kind segments"},
	{"  x: {uses: [{action: read, type: doc, arg: a, relative_to: b}]}", "m.yaml:7", "only a path argument"},
	{"  x: {uses: [{action: read, type: file, arg: a, unless_file: a}]}", "m.yaml:7", "only to a recursive path"},
	{"  x: {uses: [{action: read, type: file, arg: a, default: here}]}", "m.yaml:7", "not an absolute path"},
	{"  x: {uses: [{action: read, unless: {arg: a, is: []}}]}", "m.yaml:7", "unless needs"},
	{"names: {doc: {root: 2}}", "m.yaml:7", "neither a root nor ignore_case"},
	{"names: {docs: {find: a}}", "m.yaml:7", `the type "docs" is not declared`},
	{"names: {doc: {find: 'a*'}}", "m.yaml:7", "matches the empty text"},
	{"labels:\n  - {label: secret}\n  - {label: private}", "m.yaml:9", "not one of the labels"},
	{"facts: {a: \x01}", "m.yaml:7", "not valid YAML"},
	{"facts: {a: caf\xe9}", "m.yaml:7", "save the file as UTF-8"},
	{"---\ntools: {}", "m.yaml:8", "a second document"},
}

var grantFaults = []fault{
	{"    resource: ['*']", "g.yaml:4", `unknown key "resource"`},
	{"subject: bob", "g.yaml:4", `"subject" is repeated`},
	{"  - actions:\n      - read\n      - wrte", "g.yaml:6", `the action "wrte" is not declared`},
	{"  - {resources: ['*']}", "g.yaml:4", "at least one action"},
	{"    resources: 'file:/a'", "g.yaml:4", "must be a list"},
	{"    resources: [/a]", "g.yaml:4", "type:name"},
	{"    resources: ['dir:/a']", "g.yaml:4", `the type "dir" is not declared`},
	{"    resources: ['file:a/**']", "g.yaml:4", "can never match"},
	{"    resources: ['file:/a/*.md']", "g.yaml:4", "only except takes free globs"},
	{"    resources: ['mail:*@*.example']", "g.yaml:4", "can never match"},
	{"    resources: ['web:ftp://a.example/**']", "g.yaml:4", "can never match"},
	{"    resources: ['web:a.example/x?q/**']", "g.yaml:4", "can never match"},
	{"    resources: [$used]", "g.yaml:4", "can never match"},
	{"    except: ['file:*.env']", "g.yaml:4", "start it with / or **/"},
	{"    except: ['file:**/[a']", "g.yaml:4", "not a valid glob"},
	{"    except: ['mail:*.example/x,y']\n    from: [read_file]", "g.yaml:5", "the permit has none"},
	{"    derived: ['*']\n    from: [read]", "g.yaml:5", `the tool "read" is not declared`},
	{"purposes: [gossip]", "g.yaml:4", `the purpose "gossip" is not declared`},
	{"after: [{when: {actions: [read]}}]", "g.yaml:4", "needs a keep"},
	{"after: [{when: {resources: []}, keep: {}}]", "g.yaml:4", "can never match"},
	{"conditions: {tenant: []}", "g.yaml:4", "can never hold"},
	{"pin: [tenant]", "g.yaml:4", "not one of the grant's conditions"},
	{"not_after: 2030-01-01", "g.yaml:4", "a time with its zone"},
	{"not_before: 2031-01-01T00:00:00Z\nnot_after: 2030-01-01T00:00:00Z", "g.yaml:5", "before not_before"},
	{"limits: {calls: {write: 1}}", "g.yaml:4", "not declared"},
	{"limits: {calls: {read: -1}}", "g.yaml:4", "negative"},
	{"limits: {calls: {read: }}", "g.yaml:4", "whole number"},
	{"limits: {args: [{tool: read_file, arg: n, max: '5'}]}", "g.yaml:4", "not a number"},
	{"limits: {args: [{tool: read_file, arg: n, min: 2, max: 1}]}", "g.yaml:4", "max is below min"},
	{"limits: {args: [{tool: pay, arg: n, max: 1}]}", "g.yaml:4", `the tool "pay" is not declared`},
	{"include: builtin:careless", "g.yaml:4", "can include only builtin:careful"},
	{"include: builtin:careful\ntrust: [bob@corp.example]", "g.yaml:5", "type:name"},
	{"include: builtin:careful\nafter: [{keep: {drop: [{}]}}]", "g.yaml:5", "a drop needs"},
	{"never: ['dir:/a']", "g.yaml:4", "not declared"},
	{"drop: [{labels: [outward], unless_from: [requests]}]", "g.yaml:4", `the tool "requests" is not declared`},
	{"drop: [{labels: [outward], unless: ['file:/a/*.md']}]", "g.yaml:4", "free globs"},
	{"after: [{when: {all: []}, keep: {}}]", "g.yaml:4", "can never match"},
	{"after: [{when: {all: [{}], labels: [secret]}, keep: {}}]", "g.yaml:4", "all stands alone"},
	{"after: [{when: {all: [{all: [{}]}]}, keep: {}}]", "g.yaml:4", "within all"},
	{"after: [{when: {all: [{}]}, keep: {permits: [{actions: [read], resources: [$used]}]}}]", "g.yaml:4", "one step's"},
	{"after: [{when: {all: [" + strings.Repeat("{}, ", 65) + "]}, keep: {}}]", "g.yaml:4", "more than 64"},
	{"visible: ['file:/a']", "g.yaml:4", "not an item of never"},
	{"lineage: tree", "g.yaml:4", "not one of context"},
	{"entry: [raed]", "g.yaml:4", "not declared"},
	{"ask: [LineageOK]", "g.yaml:4", "cannot be asked for"},
	{"shadow: yes", "g.yaml:4", "true or false"},
	{"# " + strings.Repeat("x", 1<<20), "g.yaml", "larger than the limit of 1 MiB"},
}

func TestFaultsNameTheFileLineAndCause(t *testing.T) {
	check := func(manifest, grant string, f fault) {
		t.Helper()
		if _, err := loadTexts(t, manifest, grant); err == nil || !strings.HasPrefix(err.Error(), f.place+": ") || !strings.Contains(err.Error(), f.cause) {
			t.Errorf("%.80q: got %v, want %s and %s", f.lines, err, f.place, f.cause)
		}
	}
	for _, f := range manifestFaults {
		check(goodManifest+f.lines, goodGrant, f)
	}
	for _, f := range grantFaults {
		check(goodManifest, goodGrant+f.lines, f)
	}
	check(strings.Replace(goodManifest, "list: []", "list: [read]", 1), goodGrant, fault{"a cycle", "m.yaml:1", "list covers read covers list"})
	check(strings.Replace(goodManifest, "doc: id", "doc: uuid", 1), goodGrant, fault{"a kind", "m.yaml:2", "not one of id"})
	check(goodManifest, "```yaml\n"+goodGrant+"```\n", fault{"a fence", "g.yaml:1", "Markdown fence"})
	check(goodManifest, "permits: []", fault{"no subject", "g.yaml:1", "needs a subject"})
	check(goodManifest, "# nothing\n", fault{"an empty file", "g.yaml:1", "empty"})
	check(goodManifest, "{\"subject\": \"a\",\n\"Permits\": []}", fault{"JSON", "g.yaml:2", `unknown key "Permits"`})
}

func TestFilesReadAsTheyAreSaved(t *testing.T) {
	want, err := loadTexts(t, goodManifest, goodGrant)
	if err != nil {
		t.Fatal(err)
	}
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
		return func(s string) string {
			encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(s, "\n", "\r\n"))
			return encoded
		}
	}
	for name, save := range map[string]func(string) string{
		"BOM":             func(s string) string { return "\ufeff" + s },
		"CRLF":            func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
		"CR":              func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		"UTF-16LE":        utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":        utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16, no mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		got, err := loadTexts(t, save(goodManifest), save(goodGrant))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if !sameDocuments(got, want) {
			t.Errorf("%s reads as %v", name, got.Manifest())
		}
	}
}

func sameDocuments(a, b *checker.Policy) bool {
	manifestA, grantA := a.Documents()
	manifestB, grantB := b.Documents()
	return manifestA == manifestB && grantA == grantB
}

// Whatever loads is stored as JSON, and must load from that as the same policy.
func FuzzLoad(f *testing.F) {
	for _, fault := range manifestFaults {
		f.Add(goodManifest+fault.lines, goodGrant)
	}
	for _, fault := range grantFaults[:len(grantFaults)-1] {
		f.Add(goodManifest, goodGrant+fault.lines)
	}
	f.Add(goodManifest, goodGrant+"    resources: ['file:/a/**']\n    except: ['file:**/.env']\nafter: [{keep: {purposes: []}}]")
	f.Fuzz(func(t *testing.T, manifestText, grantText string) {
		manifest, err := Parse("m", []byte(manifestText))
		grant, grantErr := Parse("g", []byte(grantText))
		var loaded *checker.Policy
		if err = cmp.Or(err, grantErr); err == nil {
			loaded, err = Compile(manifest, grant)
		}
		if err != nil {
			if !located.MatchString(err.Error()) {
				t.Fatalf("the error has no place, or is not plain text: %q", err)
			}
			return
		}
		again, err := checker.Compile(loaded.Manifest(), loaded.Grant())
		if err != nil || !sameDocuments(loaded, again) {
			t.Fatalf("the stored form does not load as the same policy: %v", err)
		}
	})
}

var located = regexp.MustCompile(`^[mg]:[1-9]\d*: [^\x00-\x1f]+$`)
