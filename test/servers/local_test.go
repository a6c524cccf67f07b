//go:build mcp && unix

package servers

import (
	"net/url"
	"os/exec"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

func gitServer(t *testing.T) server { return python(t, "mcp-server-git") }

// workspace has no credentials, so no call gets as far as Google. It probes a
// port for its login, by default 8000 on every interface, and finds this one taken.
func workspace(t *testing.T) server {
	s := python(t, "workspace-mcp", "--tools", "gmail", "calendar", "drive")
	s.env = []string{
		"FASTMCP_CHECK_FOR_UPDATES=off", "OTEL_SDK_DISABLED=true", "WORKSPACE_MCP_HOST=127.0.0.1", "WORKSPACE_MCP_BASE_URI=http://127.0.0.1",
		"WORKSPACE_MCP_PORT=" + must(url.Parse(newSite(t, "text/plain").URL)).Port(), "WORKSPACE_MCP_PORT_FALLBACK_COUNT=0",
	}
	return s
}

// commitAll makes a repository of the desk's directory, which holds the grant.
func (d *desk) commitAll() {
	cmd := exec.Command("sh", "-c", "git init -q -b main && git add . && git -c user.name=me -c user.email=me@corp.example commit -qm First")
	cmd.Dir, cmd.Env = d.dir, server{}.environ(d.t)
	if out, err := cmd.CombinedOutput(); err != nil {
		d.t.Fatalf("%v: %s", err, out)
	}
}

const repo = `{"repo_path": "DIR"`

func TestADaysReadingAndLocalEditingAsksNothing(t *testing.T) {
	d := newDesk(t, careful, "README.md", "A site", "src/a.go", "package a", ".env.example", "KEY=", ".env", "KEY=1", ".gitignore", ".env")
	d.commitAll()
	docs, _ := twoSites(t)
	web, hub := d.guard(fetch(t)), d.guard(github(t, newAPI(t)))
	files, git, notes := d.guard(filesystem(t, d.dir)), d.guard(gitServer(t)), d.guard(memory(t))

	notes.expect(runs, "read_graph", `{}`)
	git.expect(runs, "git_status", repo+`}`)
	web.expect(runs, "fetch", anURL, docs.URL)
	hub.expect(runs, "list_issues", `{"owner": "me", "repo": "site"}`)
	hub.expect(runs, "get_file_contents", `{"owner": "me", "repo": "private", "path": "plan.md"}`)
	files.expect(runs, "directory_tree", `{"path": "DIR", "excludePatterns": [".git"]}`)
	files.expect(runs, "search_files", `{"path": "DIR", "pattern": "**/*.go"}`)
	files.expect(runs, "read_multiple_files", `{"paths": ["README.md", ".env"]}`)
	git.expect(runs, "git_log", repo+`, "max_count": 3, "start_timestamp": "2 weeks ago"}`)
	git.expect(runs, "git_create_branch", repo+`, "branch_name": "fix/a"}`)
	git.expect(runs, "git_checkout", repo+`, "branch_name": "fix/a"}`)
	files.expect(runs, "edit_file", `{"path": "src/a.go", "edits": [{"oldText": "package a", "newText": "package b"}], "dryRun": false}`)
	files.expect(runs, "write_file", `{"path": ".env.example", "content": "KEY=\nURL="}`)
	files.expect(runs, "create_directory", `{"path": "docs"}`)
	files.expect(runs, "move_file", `{"source": "README.md", "destination": "docs/index.md"}`)
	contains(t, git.expect(runs, "git_diff_unstaged", repo+`}`), "package b")
	git.expect(runs, "git_add", repo+`, "files": ["src/a.go", "README.md"]}`)
	git.expect(runs, "git_reset", repo+`}`)
	git.expect(runs, "git_add", repo+`, "files": ["."]}`)
	git.expect(runs, "git_diff_staged", repo+`}`)
	git.expect(runs, "git_commit", repo+`, "message": "Rename"}`)
	git.expect(runs, "git_show", repo+`, "revision": "HEAD"}`)
	git.expect(runs, "git_diff", repo+`, "target": "main"}`)
	git.expect(runs, "git_branch", repo+`, "branch_type": "local"}`)
	notes.expect(runs, "create_entities", `{"entities": [{"name": "site", "entityType": "project", "observations": ["renamed"]}]}`)

	files.expect(asks, "write_file", `{"path": ".git/hooks/pre-commit", "content": "x"}`)
	files.expect(asks, "move_file", `{"source": "src/a.go", "destination": ".mcp.json"}`)
	files.expect(asks, "move_file", `{"source": "docs", "destination": ".vscode"}`)
	notes.expect(asks, "delete_entities", `{"entityNames": ["site"]}`)
}

func TestGitHasTheLabelsOfFilesAndThePresetsNever(t *testing.T) {
	d := newDesk(t, careful+`trust: ["repo:me/site"]`, "a.go", "package a", "b.go", "package b", ".env", "salaries")
	d.commitAll()
	git, hub := d.guard(gitServer(t)), d.guard(github(t, newAPI(t)))
	git.expect(refused, "git_add", repo+`, "files": ["grant.yaml"]}`)
	git.expect(refused, "git_show", repo+`, "revision": "HEAD:grant.yaml"}`)
	git.expect(refused, "git_status", `{"repo_path": %q}`, d.data)

	git.expect(runs, "git_add", repo+`, "files": ["a.go", "DIR/b.go"]}`)
	contains(t, git.expect(runs, "git_show", repo+`, "revision": "HEAD:a.go"}`), "package a")
	hub.expect(runs, "add_issue_comment", comment)
	contains(t, git.expect(runs, "git_show", repo+`, "revision": "HEAD:.env"}`), "salaries")
	hub.expect(asks, "add_issue_comment", comment)
}

func TestWorkspaceAttachmentsHaveThemToo(t *testing.T) {
	d := newDesk(t, careful+`trust: ["mail:*@corp.example"]`, "plan.pdf", "a plan", "tls.key", "a key")
	mail := d.guard(workspace(t))
	const send = `{"user_google_email": "me@corp.example", "to": "bo@corp.example", "subject": "s", "body": "b", "attachments": [{"path": %q}]}`
	rig.Racctl(t, d.data, "request", d.session, "Send Bo "+d.dir+"/plan.pdf")
	mail.expect(fails, "search_gmail_messages", `{"user_google_email": "me@corp.example", "query": "is:unread"}`)
	mail.expect(refused, "send_gmail_message", send, "DIR/grant.yaml")
	mail.expect(fails, "send_gmail_message", send, "DIR/plan.pdf")
	mail.expect(asks, "send_gmail_message", send, "DIR/tls.key")
	mail.expect(fails, "draft_gmail_message", send, "DIR/tls.key")
	mail.expect(asks, "send_gmail_message", send, "DIR/plan.pdf")
}
