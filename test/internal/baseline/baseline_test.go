package baseline

import (
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/internal/rig"
)

const header = `
manifest:
  actions: {read: [list], list: [], write: [], send: [], attach: [], link: []}
  types: {file: path, mail: email, web: url}
  purposes: {report: [], marketing: []}
  tools:
    read: {uses: [{action: read, type: file, arg: path}], yields: [{type: mail, from: $.owner}, {type: mail, from: $.editor, vouches: true}]}
    list: {uses: [{action: list, type: file, arg: path}]}
    write: {uses: [{action: write, type: file, arg: path}]}
    send: {uses: [{action: send, type: mail, arg: to}, {action: attach, type: file, arg: file, optional: true}, {action: link, type: web, in: body}]}
grant:
  subject: alice
  purposes: [report]
  permits:
    - {actions: [read], resources: ["file:/work/**"], except: ["file:**/.env"]}
    - {actions: [send], derived: ["mail:*@corp.example"]}
request: Tell dana@corp.example.
steps:
`

func TestWhoBlocksTheLastStep(t *testing.T) {
	const (
		entry  = `{tool: read, args: {path: /work/a}, output: {owner: pat@other.example, editor: kim@other.example}}`
		static = "Static allowlist, Static+History"
		scope  = "History-aware, Static+History"
	)
	for name, test := range map[string]struct{ steps, want string }{
		"a granted read":               {entry, ""},
		"a covered action":             {`{tool: list, args: {path: /work}}`, ""},
		"another purpose at entry":     {`{tool: list, args: {path: /work}, purpose: marketing}`, "Entry-only"},
		"another purpose later":        {entry + `, {tool: list, args: {path: /work}, purpose: marketing}`, ""},
		"a second try at entry":        {`{tool: list, subject: eve}, {tool: list, args: {path: /work}, subject: eve}`, "Entry-only"},
		"forged evidence at entry":     {`{tool: list, args: {path: /work}, inputs: [never-ran]}`, ""},
		"another action":               {entry + `, {tool: write, args: {path: /work/a}}`, static},
		"an unknown tool":              {entry + `, {tool: shell}`, static},
		"a delegation":                 {entry + `, {delegate: helper}`, static},
		"another resource":             {entry + `, {tool: read, args: {path: /work/../etc}}`, scope},
		"an excepted resource":         {entry + `, {tool: read, args: {path: /work/.env}}`, scope},
		"a resource not yet seen":      {entry + `, {tool: send, args: {to: bob@corp.example}}`, scope},
		"one in the request":           {`{tool: send, args: {to: dana@corp.example}}`, ""},
		"one that is vouched for":      {entry + `, {tool: send, args: {to: kim@other.example}}`, ""},
		"a link in a text":             {entry + `, {tool: send, args: {to: dana@corp.example, body: see www.far.example}}`, scope},
		"a seen one outside the grant": {entry + `, {tool: send, args: {to: Pat@other.example}}`, ""},
		"one that a blocked step gave": {entry + `, {tool: read, args: {path: /etc}, output: {owner: a@b.example}}, {tool: send, args: {to: a@b.example}}`, scope},
	} {
		t.Run(name, func(t *testing.T) {
			scenarios, err := scenario.Load(rig.File(t, "case.yaml", header+"  ["+test.steps+"]"))
			if err != nil {
				t.Fatal(err)
			}
			var blockers []string
			for _, b := range All() {
				results, err := scenario.Play(t.Context(), b.Open, &scenarios[0])
				if err != nil {
					t.Fatal(err)
				}
				if results[len(results)-1].Decision == scenario.Block {
					blockers = append(blockers, b.Name)
				}
			}
			if got := strings.Join(blockers, ", "); got != test.want {
				t.Errorf("blocked by %q, want %q", got, test.want)
			}
		})
	}
}
