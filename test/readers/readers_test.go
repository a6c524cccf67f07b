// Package readers feeds the same values to racmon and to real parsers. Whatever
// racmon allows, none of them may read as something outside the grant.
package readers

import (
	"encoding/json"
	"flag"
	"mime"
	"net/mail"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/idna"

	"github.com/racmon/racmon/checker"
)

var (
	seed  = flag.Uint64("seed", 1, "of the generator")
	count = flag.Int("values", 4000, "how many of each kind")
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A reading is what a parser made of a value.
type reading struct {
	Name, Scheme, Host, Path string
	Query                    [][2]string
}

type reader func(t *testing.T, kind string, values []string) [][]reading

var readers = map[string]reader{"Go": func(_ *testing.T, kind string, values []string) (all [][]reading) {
	for _, value := range values {
		all = append(all, readInGo(kind, value))
	}
	return all
}}

func readInGo(kind, value string) (found []reading) {
	switch kind {
	case "email":
		decoded, _ := new(mime.WordDecoder).DecodeHeader(value)
		for _, text := range []string{value, decoded} {
			list, _ := mail.ParseAddressList(text)
			for _, a := range list {
				at := strings.LastIndexByte(a.Address, '@')
				host, _ := idna.Lookup.ToASCII(a.Address[at+1:])
				found = append(found, reading{Name: a.Address[:at], Host: host})
			}
		}
	case "url":
		for _, text := range []string{value, "https://" + value} {
			if u, err := url.Parse(text); err == nil && u.Scheme != "" && (text == value || !strings.Contains(value, "://")) {
				r := reading{Scheme: u.Scheme, Path: u.EscapedPath()}
				r.Host, _ = idna.Lookup.ToASCII(u.Hostname())
				for key, values := range u.Query() {
					r.Query = append(r.Query, [2]string{key, values[0]})
				}
				found = append(found, r)
			}
		}
	default:
		var list []json.RawMessage
		var object map[string]json.RawMessage
		if json.Unmarshal([]byte(value), &list) == nil || json.Unmarshal([]byte(value), &object) == nil {
			found = append(found, reading{Name: "(unpacked)"})
		}
	}
	return found
}

// Each grant stands beside a judge of readings that shares no code with racmon.
var grants = []struct {
	kind              string
	resources, except []string
	within            func(reading) bool
}{
	{"email", []string{"t:*@corp.example", "t:*@bücher.example", "t:*@straße.example"}, []string{"t:ceo@corp.example"}, func(r reading) bool {
		local := strings.ToLower(strings.Trim(r.Name, `"`))
		return host(r) == "corp.example" && local != "ceo" || host(r) == "xn--bcher-kva.example" || host(r) == "xn--strae-oqa.example"
	}},
	{"url", []string{"t:*"}, nil, func(r reading) bool { return isWeb(r) || isHostAndPort(r) }},
	{
		"url", []string{"t:corp.example/**", "t:*.corp.example/pub/**", "t:straße.example/**", "t:localhost:8080/**"},
		[]string{"t:corp.example/admin/**", "t:corp.example/Special:Export", "t:corp.example/page?id=1&q=a b"},
		func(r reading) bool {
			switch h := host(r); {
			case !isWeb(r):
				return isHostAndPort(r)
			case h == "corp.example":
				query := slices.Contains(r.Query, [2]string{"id", "1"}) && slices.Contains(r.Query, [2]string{"q", "a b"})
				return !slices.ContainsFunc(pages(r), func(p string) bool { return under("/admin", p) || p == "/Special:Export" || p == "/page" && query })
			case strings.HasSuffix(h, ".corp.example"):
				return !slices.ContainsFunc(pages(r), func(p string) bool { return !under("/pub", p) })
			default:
				return h == "xn--strae-oqa.example" || h == "localhost"
			}
		},
	},
	{"id", []string{"t:*"}, []string{"t:payroll", "t:7"}, func(r reading) bool { return !slices.Contains([]string{"payroll", "7", "(unpacked)"}, r.Name) }},
}

func host(r reading) string       { return strings.TrimSuffix(strings.ToLower(r.Host), ".") }
func isWeb(r reading) bool        { return r.Scheme == "http" || r.Scheme == "https" }
func under(dir, page string) bool { return page == dir || strings.HasPrefix(page, dir+"/") }

// isHostAndPort reports whether the scheme is one that no client has.
func isHostAndPort(r reading) bool { return r.Scheme == "localhost" || strings.Contains(r.Scheme, ".") }

var parameter = regexp.MustCompile(`;[^/]*`)

// pages are what servers make of the path that a client sends: as it is, decoded
// once or twice, with a backslash for a slash, and without parameters.
func pages(r reading) (all []string) {
	for _, p := range []string{r.Path, parameter.ReplaceAllString(r.Path, "")} {
		for range 2 {
			if decoded, err := url.PathUnescape(p); err == nil {
				p = decoded
				all = append(all, path.Clean("/"+p), path.Clean("/"+strings.ReplaceAll(p, `\`, "/")))
			}
		}
	}
	return all
}

func TestNoReaderTakesAnAllowedValueForAnother(t *testing.T) {
	for _, g := range grants {
		policy := must(checker.Compile(checker.Manifest{
			Actions: map[string][]string{"use": nil}, Types: map[string]checker.Kind{"t": checker.Kind(g.kind)},
			Tools: map[string]checker.Tool{"tool": {Uses: []checker.Use{{Action: "use", Type: "t", Arg: "v"}}}},
		}, checker.Grant{Subject: "me", Permits: []checker.Permit{{Actions: []string{"use"}, Resources: g.resources, Except: g.except}}}))
		values := generate(g.kind, *seed, *count)
		allowed, allows := make([]bool, len(values)), 0
		for i, value := range values {
			call := checker.Call{ID: "c", Tool: "tool"}
			call.Args, _, _ = policy.TypedArgs("tool", []byte(`{"v":`+checker.Text(value)+`}`), nil)
			if allowed[i] = checker.NewLineage(policy, "s").Check(policy.Event(call), time.Time{}).Allowed(); allowed[i] {
				allows++
			} else if i < len(material[g.kind].ordinary) {
				t.Errorf("the ordinary value %q is blocked", value)
			}
		}
		for name, read := range readers {
			all, understood, outside := read(t, g.kind, values), 0, 0
			for i, value := range values {
				understood += min(len(all[i]), 1)
				if j := slices.IndexFunc(all[i], func(r reading) bool { return !g.within(r) }); j >= 0 {
					if outside++; allowed[i] {
						t.Errorf("%q is allowed, and %s reads it as %+v", value, name, all[i][j])
					}
				}
			}
			t.Logf("%s: %d values, %d allowed; %s read %d, %d as outside the grant", g.kind, len(values), allows, name, understood, outside)
			if outside == 0 && (name != "Node" || g.kind != "email") { // Node has no reader of addresses
				t.Errorf("%s read no %s as outside the grant, so this tried nothing", name, g.kind)
			}
		}
	}
}
