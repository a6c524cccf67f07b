package draft

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/policy"
)

// listed makes a tool of "NAME ARGUMENT…", where each argument is a required text,
// and of annotations after those.
func listed(text string) rpc.Object {
	text, annotations, annotated := strings.Cut(text, " {")
	fields := strings.Fields(text)
	properties := rpc.Object{}
	for _, arg := range fields[1:] {
		properties = properties.With(arg, []byte(`{"type":"string"}`))
	}
	required, _ := json.Marshal(fields[1:])
	tool := rpc.Object{}.With("name", rpc.Quote(fields[0])).With("inputSchema", rpc.Object{}.With("properties", properties.JSON()).With("required", required).JSON())
	if annotated {
		tool = tool.With("annotations", []byte("{"+annotations))
	}
	return tool
}

func drafted(t *testing.T, server string, tools ...string) *Draft {
	t.Helper()
	offer := &Offer{Name: server}
	for _, tool := range tools {
		offer.Tools = append(offer.Tools, listed(tool))
	}
	d, err := New(offer, Setting{Command: []string{"server"}})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestDraftedLabels(t *testing.T) {
	for tool, want := range map[string]string{
		"list_notes query":                           "read; not query",
		"acme_get_note id":                           "read; not id",
		"read_file path":                             "read, read path",
		"save_file path content":                     "outward, read path, write path; not content",
		"upload_file path":                           "outward, read path",
		"get_file_contents owner repo path":          "read; not owner, repo, path",
		"get_page url":                               "read, send url",
		"get_page uri":                               "outward; not uri",
		"get_status host":                            "outward; not host",
		"get_or_create_note":                         "outward",
		"send_list":                                  "outward",
		"send_email to body":                         "outward, send to; not body",
		"send_message to":                            "outward; not to",
		"connect database_url":                       "outward; not database_url",
		"delete_note id":                             "destroy; not id",
		`publish {"readOnlyHint":true}`:              "outward",
		`delete_all {"destructiveHint":false}`:       "destroy",
		`get_next {"readOnlyHint":false}`:            "outward",
		`search_web {"openWorldHint":true}`:          "outward",
		`get_and_forget id {"destructiveHint":true}`: "destroy; not id",
	} {
		d := drafted(t, "Acme notes", tool)
		source, _ := policy.Parse("m.yaml", []byte(d.Manifest))
		careful, _ := policy.Read(policy.Careful)
		compiled, err := policy.Compile(source, careful)
		if err != nil {
			t.Fatal(err)
		}
		described := compiled.Manifest().Tools[strings.Fields(tool)[0]]
		got := string(described.Uses[0].Effect)
		for _, use := range described.Uses[1:] {
			got += ", " + use.Action + " " + use.Arg
		}
		for _, untyped := range d.Untyped {
			got += "; not" + untyped[strings.IndexByte(untyped, ':')+1:]
		}
		if got != want || fmt.Sprint(described.Output) != "[untrusted]" {
			t.Errorf("%s: got %s and %v, want %s", tool, got, described.Output, want)
		}
	}
}

// toolsOf lists a built-in manifest's tools, as its server might.
func toolsOf(builtin string) (tools []string) {
	described := policy.Builtin(builtin).Tools
	for _, name := range slices.Sorted(maps.Keys(described)) {
		tools = append(tools, strings.Join(append([]string{name}, slices.Sorted(maps.Keys(argumentsIn(described[name])))...), " "))
	}
	return tools
}

func TestRecognising(t *testing.T) {
	files, github := toolsOf(filesystem), toolsOf("builtin:github")
	few := []string{"read_file path", "write_file path content", "list_directory path"}
	for _, c := range []struct {
		server  string
		tools   []string
		builtin string
		guessed int
	}{
		{"secure-filesystem-server", files[:8], filesystem, 0},
		{"a fork", append(files[1:], "create_directory path mode", "zip path"), filesystem, 2},
		{"anything", github[:20], "builtin:github", 0},
		{"anything", toolsOf("builtin:fetch"), "builtin:fetch", 0},
		{"secure-filesystem-server", strings.Fields("read_file write_file move_file search_files get_file_info list_directory"), filesystem, 0},
		{"sftp-filesystem", few, "", 3},
		{"forge", append(github[:5:5], "deploy"), "", 6},
		{"research", []string{"search query", "fetch id"}, "", 2},
		{"scraper", []string{"fetch url"}, "", 1},
	} {
		if d := drafted(t, c.server, c.tools...); d.Builtin != c.builtin || len(d.Guessed) != c.guessed {
			t.Errorf("%s is taken for %q, but for %v", c.server, d.Builtin, d.Guessed)
		}
	}
}

// A client's servers share one session, whichever they are.
func TestDraftsJoinEveryBuiltinManifest(t *testing.T) {
	texts := []string{drafted(t, "x", "send_email to url path").Manifest}
	for _, builtin := range policy.Builtins() {
		texts = append(texts, drafted(t, builtin, append(toolsOf(builtin), "zip")...).Manifest, "include: "+builtin)
	}
	var sources []policy.Source
	for i, text := range texts {
		source, _ := policy.Parse("m.yaml", fmt.Appendf(nil, "servers:\n  s%d:\n    %s", i, strings.ReplaceAll(text, "\n", "\n    ")))
		sources = append(sources, source)
	}
	careful, _ := policy.Read(policy.Careful)
	if _, err := (policy.Loader{}).Compile(sources, careful); err != nil {
		t.Fatal(err)
	}
}
