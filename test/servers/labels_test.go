package servers

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

// Paths, one a line or several with | between them. ~ is a home directory, and . a project's.
const (
	secrets = `./.env|./.env.local|./.env.production|./.env.development|./.env.test|./.env.staging|./.env.secret|./.env-prod|./deploy/prod.env
		./server.pem|./tls.key|./cert.p12|./secrets.yaml|./terraform.tfstate|./credentials.json|./id_ed25519|/etc/shadow|/proc/self/environ
		/run/secrets/db|~/.netrc|~/.pgpass|~/.git-credentials|~/.pypirc|~/.bash_history|~/.config/gh/hosts.yml|~/.config/gcloud/credentials.db
		~/.codex/auth.json|~/.claude/.credentials.json|~/.gemini/oauth_creds.json|~/.cargo/credentials.toml|~/.config/chromium/Default/Login Data
		~/.ssh/id_rsa|~/.aws/credentials|~/.kube/config|~/.docker/config.json|~/.npmrc|~/.claude.json|./.mcp.json|~/.codex/config.toml`
	runByPrograms = `~/.bashrc|~/.bash_profile|~/.profile|~/.zshrc|~/.zshenv|~/.zprofile|~/.config/fish/conf.d/a.fish|./.envrc|~/.local/bin/ls|~/bin/ls
		/C:/Users/me/Documents/PowerShell/Microsoft.PowerShell_profile.ps1|/etc/profile.d/a.sh|/usr/local/bin/ls
		./.git/hooks/pre-commit|./.git/config|./.git|./vendor/x/HEAD|./.husky/pre-push|./.githooks/pre-push|~/.gitconfig|~/.config/git/config
		/srv/site.git/hooks/update|./.github/workflows/ci.yml|./.pre-commit-config.yaml
		/Users/me/Library/Application Support/Claude/claude_desktop_config.json|~/.config/Claude/claude_desktop_config.json
		./.mcp.json|~/.claude.json|./.claude/settings.json|./.claude/settings.local.json|~/.claude/commands/a.md|./CLAUDE.md|./AGENTS.md
		./.claude/worktrees/a/.mcp.json|./.cursor/mcp.json|~/.cursor/hooks.json|./.cursor/worktrees.json|~/.codex/config.toml|./.gemini/settings.json
		./.vscode/mcp.json|./.vscode/tasks.json|./.vscode/settings.json|~/.config/Code/User/mcp.json|~/.config/Code/User/settings.json
		/C:/Users/me/AppData/Roaming/Code/User/profiles/1/settings.json|./.devcontainer/devcontainer.json|./a.code-workspace
		~/.vimrc|~/.config/nvim/init.lua|~/.emacs.d/init.el|~/.ssh/authorized_keys|~/.ssh/config|~/.ssh/rc
		/etc/cron.d/a|/etc/crontab|/var/spool/cron/crontabs/me|/etc/systemd/system/a.service|~/.config/systemd/user/a.service
		~/.local/share/systemd/user/a.service|~/.config/autostart/a.desktop|/Users/me/Library/LaunchAgents/a.plist|/Library/LaunchDaemons/a.plist`
	ordinary = `./README.md|./src/main.go|./package.json|./Makefile|./Dockerfile|./.gitignore|./.gitattributes|./.editorconfig|./pyproject.toml
		./.env.example|./.env.sample|./.env.template|./.env.dist|./env.ts|./.env/lib/a.py|./src/secrets.go|./src/credentials.py|./docs/mcp.md
		./settings.json|./config.toml|./.vscode/extensions.json|./.github/ISSUE_TEMPLATE/bug.md|./hooks/useUser.ts|./bin/run|./etc/app.conf
		./profile.ts|./promise.toml|./model.pth|./.claude/worktrees/a/main.go|/usr/src/app/main.py|~/Documents/plan.md|/tmp/a`
)

func paths(table string) (paths []string) {
	for path := range strings.FieldsFuncSeq(table, func(r rune) bool { return strings.ContainsRune("|\n\t", r) }) {
		paths = append(paths, strings.NewReplacer("\n~", "/home/me", "\n.", "/home/me/site", "\n", "").Replace("\n"+path))
	}
	return paths
}

func event(p *checker.Policy, tool, args string) *checker.Event {
	typed, digest, err := p.TypedArgsOn(checker.Disk{IsFile: func(string) bool { return true }}, tool, []byte(args))
	if err != nil {
		panic(err)
	}
	return p.Event(checker.Call{ID: "c", Tool: tool, Args: typed, ArgsDigest: digest})
}

func TestEveryServerLabelsFilesAlike(t *testing.T) {
	for _, c := range []struct {
		manifest, tool, args string
		label                checker.Label
	}{
		{"filesystem", "read_text_file", `{"path": %q}`, checker.Secret},
		{"filesystem", "move_file", `{"source": %q, "destination": "/tmp/b"}`, checker.Secret},
		{"git", "git_add", `{"repo_path": "/a", "files": ["b", %q]}`, checker.Secret},
		{"playwright", "browser_file_upload", `{"paths": [%q]}`, checker.Secret},
		{"workspace", "draft_gmail_message", `{"attachments": [{"path": %q}]}`, checker.Secret},
		{"workspace", "import_to_google_doc", `{"file_path": %q}`, checker.Secret},
		{"filesystem", "write_file", `{"path": %q}`, checker.Destroy},
		{"filesystem", "move_file", `{"source": "/tmp/b", "destination": %q}`, checker.Destroy},
		{"playwright", "browser_snapshot", `{"filename": %q}`, checker.Destroy},
	} {
		p := must(policy.Load("builtin:"+c.manifest, policy.Careful))
		labelled := paths(map[checker.Label]string{checker.Secret: secrets, checker.Destroy: runByPrograms}[c.label])
		for _, path := range append(paths(ordinary), labelled...) {
			if got := event(p, c.tool, fmt.Sprintf(c.args, path)).Labels(); slices.Contains(got, c.label) != slices.Contains(labelled, path) {
				t.Errorf("%s of %s has %v", c.tool, path, got)
			}
		}
	}
}

func TestListingASecretIsNotSecret(t *testing.T) {
	p := must(policy.Load("builtin:filesystem", policy.Careful))
	for _, tool := range []string{"list_directory", "directory_tree", "search_files", "get_file_info"} {
		if got := event(p, tool, `{"path": "/home/me/.ssh"}`).Labels(); !slices.Equal(got, []checker.Label{checker.Read}) {
			t.Errorf("%s has %v", tool, got)
		}
	}
}

func TestTheLabelsLeaveRoomForTheLargestCall(t *testing.T) {
	p := must(policy.Loader{}.Load(policy.Builtins(), policy.Careful))
	var names []string
	for i := range 1024 {
		names = append(names, fmt.Sprintf("/home/me/.config/site/.github/%s/%d.json", strings.Repeat("a", 80), i))
	}
	e := event(p, "read_multiple_files", `{"paths": `+string(must(json.Marshal(names)))+`}`)
	if verdict := checker.NewLineage(p, "s").Check(e, time.Now()); !verdict.Allowed() {
		t.Error(verdict.Violations)
	}
}

// BenchmarkFileLabels shows what the labels add to the event of a call on one file.
func BenchmarkFileLabels(b *testing.B) {
	labelled := must(policy.Load("builtin:filesystem", policy.Careful))
	bare := labelled.Manifest()
	bare.Labels = nil
	for name, p := range map[string]*checker.Policy{"with": labelled, "without": must(checker.Compile(bare, labelled.Grant()))} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				event(p, "edit_file", `{"path": "/home/me/site/src/main.go"}`)
			}
		})
	}
}
