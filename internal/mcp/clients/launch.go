package clients

import (
	"cmp"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/mcp/document"
)

// A Launch is how a client would start a server or reach it, as far as that can
// be known outside the client.
type Launch struct {
	Command []string
	Env     []string // to add to ours
	Dir     string

	URL     string
	Headers http.Header

	// Unknown are the variables that only the client can fill in. They stay as written.
	Unknown []string
	secrets []string
}

// Redact takes the values of the entry's variables and headers out of what a server has said.
func (l Launch) Redact(text string) string {
	secrets := slices.Clone(l.secrets)
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	for _, secret := range secrets {
		if len(secret) >= 4 { // a shorter one is a switch, and is in every text
			text = strings.ReplaceAll(text, secret, "[hidden]")
		}
	}
	return text
}

type launcher struct {
	Launch
	config    *Config
	workspace string
}

func (c *Config) launch(entry *document.Node, project string) Launch {
	l := launcher{config: c, workspace: project}
	switch dir := filepath.Dir(c.Path); {
	case project != "":
	case slices.Contains([]string{".vscode", ".cursor", ".gemini", ".codex"}, filepath.Base(dir)):
		l.workspace = filepath.Dir(dir)
	case filepath.Base(c.Path) == ".mcp.json":
		l.workspace = dir
	}
	if home, _ := os.UserHomeDir(); l.workspace == "" || l.workspace == home && project == "" {
		l.workspace, _ = os.Getwd() // without one, the server starts where we are all the same
	}
	if url := urlOf(entry); url != nil {
		l.remote(entry, url.Text)
	} else {
		l.local(entry)
	}
	return l.Launch
}

func (l *launcher) local(entry *document.Node) {
	for _, word := range append([]string{entry.Get("command").Text}, texts(entry.Get("args"))...) {
		l.Command = append(l.Command, l.expand(word))
	}
	l.Dir = l.path(entry.Get("cwd").String())
	if file := entry.Get("envFile").String(); file != "" {
		text, _ := textfile.Read(l.path(file), 1<<20) // the server will say what it lacks
		for line := range strings.Lines(string(text)) {
			if name, value, ok := strings.Cut(strings.TrimPrefix(strings.TrimSpace(line), "export "), "="); ok && !strings.HasPrefix(name, "#") {
				l.Env = append(l.Env, strings.TrimSpace(name)+"="+l.secret(strings.Trim(value, ` "'`)))
			}
		}
	}
	for _, variable := range entry.Get("env").Members() {
		if variable.Kind == document.String {
			l.Env = append(l.Env, variable.Key+"="+l.secret(l.expand(variable.Text)))
		} else if variable.Raw != "null" {
			l.Env = append(l.Env, variable.Key+"="+variable.Raw)
		}
	}
	for _, passed := range texts(entry.Get("env_vars")) {
		l.secret(os.Getenv(passed))
	}
}

func (l *launcher) remote(entry *document.Node, url string) {
	l.URL, l.Headers = l.expand(url), http.Header{}
	_, query, _ := strings.Cut(l.URL, "?")
	l.secret(query)
	for _, header := range headersOf(entry).Members() {
		l.Headers.Set(header.Key, l.secret(l.expand(header.Text)))
	}
	for _, header := range entry.Get("env_http_headers").Members() {
		if value := os.Getenv(header.Text); value != "" {
			l.Headers.Set(header.Key, l.secret(value))
		}
	}
	if variable := entry.Get("bearer_token_env_var").String(); variable != "" {
		if l.Headers.Set("Authorization", "Bearer "+l.secret(os.Getenv(variable))); os.Getenv(variable) == "" {
			l.Unknown = append(l.Unknown, variable)
		}
	}
}

func (l *launcher) secret(value string) string {
	l.secrets = append(l.secrets, value, strings.TrimPrefix(value, "Bearer "))
	return value
}

func (l *launcher) path(written string) string {
	path := l.expand(written)
	if !filepath.IsAbs(path) {
		path = filepath.Join(l.workspace, path)
	}
	return path
}

var variable = regexp.MustCompile(`\$\{[^}]*\}|\$\w+`)

// expand knows the variables of all the clients, since they do not clash. Codex has none.
func (l *launcher) expand(text string) string {
	return variable.ReplaceAllStringFunc(text, func(written string) string {
		if l.config.isTOML || written[1] != '{' && !l.config.isGemini() {
			return written
		}
		name, fallback, hasFallback := strings.Cut(strings.Trim(written, "${}"), ":-")
		home, _ := os.UserHomeDir()
		if value, ok := map[string]string{
			"workspaceFolder": l.workspace, "workspaceRoot": l.workspace, "workspaceFolderBasename": filepath.Base(l.workspace),
			"userHome": home, "pathSeparator": string(filepath.Separator), "/": string(filepath.Separator),
		}[name]; ok {
			return value
		}
		value, set := os.LookupEnv(strings.TrimPrefix(name, "env:"))
		if !set && !hasFallback {
			l.Unknown = append(l.Unknown, written)
			return written
		}
		return cmp.Or(l.secret(value), fallback)
	})
}
