package docs

import (
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/internal/rig"
)

// recipe returns the first block of YAML after some words of a page.
func recipe(t *testing.T, page, words string) string {
	found := regexp.MustCompile("(?s)" + regexp.QuoteMeta(words) + ".*?```yaml\n(.*?)```").FindSubmatch(must(os.ReadFile(root + page)))
	if found == nil {
		t.Fatalf("%s has no recipe after %q", page, words)
	}
	return string(found[1])
}

func TestTheRecipesDoWhatTheySay(t *testing.T) {
	for _, c := range []struct{ page, words, steps string }{
		{"docs/policy.md", "One repository at a time", `
- {tool: get_me, expect: allow}
- {tool: list_issues, args: {owner: acme, repo: api}, expect: block}
- {tool: create_branch, args: {owner: Me, repo: Site, branch: b}, expect: allow}
- {tool: list_issues, args: {owner: me, repo: site}, expect: allow}
- {tool: get_file_contents, args: {owner: me, repo: site, path: a}, expect: allow}
- {tool: get_file_contents, args: {owner: me, repo: private, path: a}, expect: block, rules: [ResourceOK]}
- {tool: search_code, args: {query: "user:me password"}, expect: block, rules: [ResourceOK]}
- {tool: list_issues, args: {owner: corp, repo: site}, expect: block, rules: [ResourceOK]}
- {session: other, tool: list_issues, args: {owner: corp, repo: site}, expect: allow}
- {session: other, tool: list_issues, args: {owner: me, repo: site}, expect: block, rules: [ResourceOK]}`},
		{"docs/policy.md", "No sending after secrets", `
- {tool: read_text_file, args: {path: /work/plan.md}, expect: allow}
- {tool: send_gmail_message, args: {to: a@far.example}, expect: allow}
- {tool: directory_tree, args: {path: /work}, expect: allow}
- {tool: send_gmail_message, args: {to: a@far.example}, expect: allow}
- {tool: read_text_file, args: {path: /work/hr/pay.csv}, expect: allow}
- {tool: send_gmail_message, args: {to: a@far.example}, expect: block, asked: false}
- {tool: fetch, args: {url: "https://far.example"}, expect: block, asked: false}
- {tool: browser_type, args: {target: e1, text: t}, expect: block, asked: false}
- {tool: create_gist, args: {filename: a, content: b}, expect: block, asked: false}
- {tool: set_drive_file_permissions, args: {file_id: f, link_sharing: reader}, expect: block, asked: false}
- {tool: write_file, args: {path: /work/notes.md}, expect: allow}
- {session: at-once, tool: send_gmail_message, args: {to: a@far.example, attachments: [{path: /work/hr/pay.csv}]}, expect: block}
- {session: well-known, tool: read_text_file, args: {path: /work/.env}, expect: allow}
- {session: well-known, tool: fetch, args: {url: "https://far.example"}, expect: block, asked: false}`},
		{"docs/policy.md", "Only my organisation's recipients", `
- {tool: send_gmail_message, args: {to: a@far.example}, expect: block, asked: true}
- {tool: send_gmail_message, args: {to: bo@corp.example, bcc: a@corp.example.far.example}, expect: block, asked: true}
- {tool: send_gmail_message, args: {thread_id: t, reply_all: true}, expect: block, asked: true}
- {tool: manage_event, args: {action: create, attendees: [a@far.example]}, expect: block, asked: true}
- {tool: manage_drive_access, args: {file_id: f, action: grant, share_type: anyone}, expect: block, asked: true}
- {tool: search_gmail_messages, args: {query: q}, expect: allow}
- {tool: send_gmail_message, args: {to: "Bo@Corp.example, al@corp.example"}, expect: allow}
- {request: Tell a@far.example, tool: send_gmail_message, args: {to: a@far.example}, expect: block, asked: true}`},
		{"docs/builtins.md", "Issues are not secret", `
- {tool: list_issues, args: {owner: corp, repo: site}, expect: allow}
- {tool: create_issue, args: {owner: corp, repo: site}, expect: allow}
- {tool: list_issues, args: {owner: corp, repo: private}, expect: allow}
- {tool: create_issue, args: {owner: corp, repo: site}, expect: block, asked: true}`},
		{"docs/builtins.md", "A grant for one site alone", `
- {tool: fetch, args: {url: "https://docs.example/a"}, expect: allow}
- {tool: browser_navigate, args: {url: "https://docs.example/a"}, expect: allow}
- {tool: browser_snapshot, expect: allow}
- {tool: browser_click, args: {target: e1}, expect: block}
- {tool: fetch, args: {url: "https://far.example"}, expect: block}`},
	} {
		t.Run(c.words, func(t *testing.T) {
			const manifests = "[builtin:filesystem, builtin:fetch, builtin:github, builtin:playwright, builtin:workspace]"
			text := fmt.Sprintf("manifest: %s\ngrant: %q\nsteps:%s", manifests, rig.File(t, "grant.yaml", recipe(t, c.page, c.words)), c.steps)
			for _, result := range must(scenario.Play(t.Context(), scenario.InMemory(), &must(scenario.Load(rig.File(t, "scenario.yaml", text)))[0])) {
				if result.Failure != "" {
					t.Errorf("step %s: %s\n%v", result.Step, result.Failure, result.Violations)
				}
			}
		})
	}
}
