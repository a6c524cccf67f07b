package draft

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

// guessed lists arguments as "ARG:TYPE", with "?" after those that are optional.
func guessed(t *testing.T, tool, schema string) string {
	schema = strings.NewReplacer("TEXT", `{"type":"string"}`, "NULL", `{"type":"null"}`).Replace(schema)
	listed := rpc.Object{}.With("name", rpc.Quote(tool)).With("inputSchema", []byte(schema))
	if _, err := New(&Offer{Tools: []rpc.Object{listed}}, Setting{}); err != nil {
		t.Error(err)
	}
	args, whole := argumentsOf(tool, []byte(schema))
	if !whole {
		return "too large"
	}
	var texts []string
	for _, a := range args {
		texts = append(texts, a.arg()+":"+a.typ+map[bool]string{true: "?"}[a.optional])
	}
	return strings.Join(texts, " ")
}

func TestGuessesByName(t *testing.T) {
	for typ, names := range map[string]string{
		"mail": "to To cc bcc recipients reply_to replyTo toAddresses cc_list email_address userEmail e-mail attendees toRecipients",
		"file": "path paths filePath filepath file_name filename dir outputDirectory folder cwd source destination src dst dest sources path2 source_file",
		"web":  "url URL imageUrls callback_url uri link webhook endpoint source_url",
		"":     "body subject profile xpath json_path token total query auto acc from target name resource",
	} {
		for name := range strings.FieldsSeq(names) {
			want := name + ":" + typ + "?"
			if typ == "" {
				want = ""
			}
			if got := guessed(t, "do", `{"properties":{"`+name+`":TEXT}}`); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
}

func TestGuessesByShape(t *testing.T) {
	const person = `"$defs":{"p":{"type":"object","required":["email"],"properties":{"name":TEXT,"email":TEXT}}}`
	for _, c := range [][3]string{
		{"send", `{"required":["to"],"properties":{"to":TEXT,"cc":{"anyOf":[TEXT,NULL]},"bcc":{"type":["string","null"]}}}`, "to:mail cc:mail? bcc:mail?"},
		{"send", `{"required":["to","cc"],"properties":{"to":{"oneOf":[TEXT,{"type":"array","items":TEXT}]},"cc":{"anyOf":[{"type":"array","items":TEXT},NULL]}}}`, "to:mail? cc:mail?"},
		{"send", `{"properties":{"to":{},"cc":{"type":"array"},"bcc":{"type":"boolean"},"path":{"type":"array","items":{"type":"integer"}}}}`, "to:mail? cc:mail?"},
		{"send", `{"required":["by"],"properties":{"by":{"allOf":[{"$ref":"#/$defs/p"}]},"all":{"type":"array","items":{"$ref":"#/$defs/p"}}},` + person + `}`, "$.by.email:mail $.all[*].email:mail?"},
		{"send", `{"properties":{"to":{"type":"array","items":{"properties":{"emailAddress":{"properties":{"address":TEXT,"name":TEXT}}}}}}}`, "$.to[*].emailAddress.address:mail?"},
		{"send", `{"$ref":"#/definitions/in","definitions":{"in":{"required":["to"],"properties":{"to":TEXT}}}}`, "to:mail"},
		{"get", `{"oneOf":[{"required":["url"],"properties":{"url":TEXT}},{"required":["path"],"properties":{"path":TEXT}}]}`, "url:web? path:file?"},
		{"get", `{"properties":{"x":{"type":"string","format":"uri"},"y":{"type":"array","items":{"type":"string","format":"email"}}}}`, "x:web? y:mail?"},
		{"get", `{"properties":{"a b":{"properties":{"url":TEXT}},"$path":TEXT,"by":{"additionalProperties":{"type":"object","properties":{"dir":TEXT}}}}}`, `$["a b"].url:web? $["$path"]:file? $.by.*.dir:file?`},
		{"get", `{"properties":{"dir":{"type":"string","default":"."},"paths":{"type":"array","items":{"type":"array","items":TEXT}}}}`, "dir:file? $.paths[*]:file?"},
		{"get", `{"properties":{"t":{"$ref":"#/$defs/n"}},"$defs":{"n":{"properties":{"path":TEXT,"kids":{"type":"array","items":{"$ref":"#/$defs/n"}}}}}}`, "$.t.path:file? $.t.kids..path:file?"},
		{"copy_file", `{"properties":{"from":TEXT,"to":TEXT,"target":TEXT}}`, "from:file? to:file? target:file?"},
		{"send_file", `{"properties":{"to":{"type":"string","description":"Who gets the mail"}}}`, "to:mail?"},
		{"import", `{"properties":{"source":{"type":"string","description":"The URL to fetch"},"to":{"type":"string","format":"date"}}}`, "source:web?"},
		{"text", `{"properties":{"to":{"type":"string","description":"The recipient's phone number"},"source":{"enum":["a"]}}}`, "to:target? source:target?"},
	} {
		if got := guessed(t, c[0], c[1]); got != c[2] {
			t.Errorf("%s:\n got %s\nwant %s", c[1], got, c[2])
		}
	}
}

func TestAHugeSchemaLeavesNoHole(t *testing.T) {
	var wide, levels []string
	for i := range 100 {
		wide = append(wide, fmt.Sprintf(`"p%d":{"properties":{"url":TEXT}}`, i))
		levels = append(levels, fmt.Sprintf(`"l%d":{"properties":{"a":{"$ref":"#/$defs/l%d"},"b":{"$ref":"#/$defs/l%[2]d"}}}`, i, i+1))
	}
	if got := guessed(t, "get", `{"properties":{`+strings.Join(wide, ",")+`}}`); got != "$..url:web?" {
		t.Errorf("got %s", got)
	}
	if got := guessed(t, "get", `{"$ref":"#/$defs/l0","$defs":{`+strings.Join(levels, ",")+`}}`); got != "too large" {
		t.Errorf("got %.200s", got)
	}
}

func TestTemplatesAndPromptsHaveGuessesToo(t *testing.T) {
	d, err := New(&Offer{
		Templates: []rpc.Object{rpc.ObjectOf([]byte(`{"uriTemplate":"file://{+path}"}`))},
		Prompts:   []rpc.Object{rpc.ObjectOf([]byte(`{"name":"fetch","arguments":[{"name":"url","required":true},{"name":"tone"}]}`))},
	}, Setting{})
	if err != nil {
		t.Fatal(err)
	}
	got := slices.DeleteFunc(strings.Split(d.Manifest, "\n"), func(line string) bool { return !strings.HasSuffix(line, "# a guess") })
	if !slices.Equal(got, []string{"      - {action: read, effect: read, type: file, arg: path} # a guess", "      - {action: send, effect: outward, type: web, arg: url} # a guess"}) {
		t.Errorf("got %q", got)
	}
}
