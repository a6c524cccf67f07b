package clients

import (
	"errors"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/mcp/document"
)

// A remote server's URL and headers may hold secrets, so a guard gets them in its
// environment, where clients fill in their variables too.
const (
	UpstreamVariable = "RAC_UPSTREAM"
	headerPrefix     = "RAC_HEADER_"
)

// HeaderVariable returns the variable that holds a header's value.
func HeaderVariable(header string) string {
	return headerPrefix + strings.ToUpper(strings.ReplaceAll(header, "-", "_"))
}

const (
	// wasFlag tells Unguard what it cannot see: that a command had no args, or else
	// the key of the URL and, after a colon, the entry's type.
	wasFlag = "--was"
	noArgs  = "no-args"
	// keptPrefix hides from the client a key that does not fit a guard's entry.
	keptPrefix = "racmon_kept_"
)

// A Guard is what an entry runs in place of its server.
type Guard struct {
	// Program is racctl, and Name and As are its flags of those names.
	Program, Name, As string
	// Target has the flags that lead to the monitor.
	Target []string
}

// Args returns the guard's arguments, up to those that name the server.
func (g Guard) Args() []string {
	return append([]string{"guard", "--name", g.Name, "--as", g.As}, g.Target...)
}

// serverFlags start the arguments that name the server.
var serverFlags = []string{wasFlag, "--"}

func texts(list *document.Node) (texts []string) {
	if list == nil || list.Kind != document.List {
		return nil
	}
	for _, item := range list.Items {
		if texts = append(texts, item.Text); item.Kind != document.String {
			texts[len(texts)-1] = item.Raw
		}
	}
	return texts
}

func guardOf(entry *document.Node) *Guard {
	args := texts(entry.Get("args"))
	end := slices.IndexFunc(args, func(arg string) bool { return slices.Contains(serverFlags, arg) })
	if end < 0 || end == len(args)-1 || args[0] != "guard" {
		return nil
	}
	g := &Guard{Program: entry.Get("command").String()}
	for i := 1; i < end; i++ {
		switch {
		case args[i] == "--name" && i+1 < end:
			g.Name, i = args[i+1], i+1
		case args[i] == "--as" && i+1 < end:
			g.As, i = args[i+1], i+1
		default:
			g.Target = append(g.Target, args[i])
		}
	}
	if g.Name == "" || g.As == "" || g.Program == "" {
		return nil
	}
	return g
}

// An editor changes one entry. Each of its edits makes the nodes anew.
type editor struct {
	*document.Document
	keys []string
}

func (e editor) get(keys ...string) *document.Node { return e.Root.Get(e.keys...).Get(keys...) }

func quoted(texts ...string) (raws []string) {
	for _, text := range texts {
		raws = append(raws, document.Quote(text))
	}
	return raws
}

// Guard puts a guard before a server, in place of any that protect has put there.
func (c *Config) Guard(s Server, g Guard) error {
	if s.Guard != nil && s.Guard.Program == g.Program && slices.Equal(s.Guard.Args(), g.Args()) {
		return nil
	}
	e := editor{c.doc, s.keys}
	return e.Try(func() error {
		if s.Guard != nil {
			if err := c.Unguard(s); err != nil {
				return err
			}
		}
		if e.get("command") != nil {
			e.guardCommand(g)
			return nil
		}
		return e.guardURL(g, c.isTOML)
	})
}

func (e editor) guardCommand(g Guard) {
	command := e.get("command").Raw
	if args := e.get("args"); args != nil {
		e.Prepend(args, append(quoted(append(g.Args(), "--")...), command)...)
	} else {
		e.AddAfter(e.get("command"), "args", e.List(append(quoted(append(g.Args(), wasFlag, noArgs, "--")...), command)...))
	}
	e.Set(e.get("command"), document.Quote(g.Program))
}

func (e editor) guardURL(g Guard, isTOML bool) error {
	url, kind := urlOf(e.get()), e.get("type").String()
	args := append(g.Args(), wasFlag, strings.TrimSuffix(url.Key+":"+kind, ":"))
	var passed []string // the client's variables that the guard needs
	if token := e.get("bearer_token_env_var").String(); token != "" {
		args, passed = append(args, "--upstream-token-env", token), append(passed, token)
	}
	for _, header := range e.get("env_http_headers").Members() {
		args, passed = append(args, "--upstream-header", header.Key+"="+header.Text), append(passed, header.Text)
	}
	headers := headersOf(e.get())
	misfits := []string{"env", "args"}
	if isTOML { // Codex refuses what is for the other transport
		misfits = append(misfits, "env_vars", "bearer_token_env_var", "env_http_headers", "oauth", "oauth_resource", "scopes", "auth")
	}
	if headers != nil && len(headers.Members()) == 0 && isTOML {
		misfits = append(misfits, headers.Key)
	}
	for _, key := range misfits {
		if n := e.get(key); n != nil {
			e.Rename(n, keptPrefix+key)
		}
	}
	if len(headers.Members()) == 0 {
		e.AddAfter(e.get(url.Key), "env", e.Table(UpstreamVariable, url.Raw))
	} else {
		for _, header := range headers.Members() {
			args = append(args, "--upstream-header", header.Key)
			e.Rename(e.get(headers.Key, header.Key), HeaderVariable(header.Key))
		}
		e.AddAfter(e.get(headers.Key, HeaderVariable(headers.Items[len(headers.Items)-1].Key)), UpstreamVariable, url.Raw)
		e.Rename(e.get(headers.Key), "env")
	}
	if passed != nil {
		e.AddAfter(e.get(url.Key), "env_vars", e.List(quoted(passed...)...))
	}
	e.AddAfter(e.get(url.Key), "args", e.List(quoted(args...)...))
	e.Set(e.get(url.Key), document.Quote(g.Program))
	if n := e.get("type"); kind != "" {
		e.Set(n, strings.Replace(n.Raw, kind, "stdio", 1))
	}
	e.Rename(e.get(url.Key), "command")
	return e.Err()
}

// Unguard gives an entry back as it was, with what the user has changed since.
func (c *Config) Unguard(s Server) error {
	e := editor{c.doc, s.keys}
	return e.Try(func() error {
		args := texts(e.get("args"))
		at := slices.IndexFunc(args, func(arg string) bool { return slices.Contains(serverFlags, arg) })
		was := ""
		if args[at] == wasFlag {
			was, at = args[at+1], at+2
		}
		switch {
		case was != "" && was != noArgs:
			return e.unguardURL(was, args[at:], c.isTOML)
		case at+1 >= len(args) || args[at] != "--":
			return errors.New("the server's command is no longer among the guard's args")
		}
		e.Set(e.get("command"), e.get("args").Items[at+1].Raw)
		if was == noArgs && at+2 == len(args) {
			e.Remove(e.get("args"))
		} else {
			e.DropFirst(e.get("args"), at+2)
		}
		return nil
	})
}

func (e editor) unguardURL(was string, flags []string, isTOML bool) error {
	urlKey, kind, _ := strings.Cut(was, ":")
	url := e.get("env", UpstreamVariable)
	if url.String() == "" || !slices.Contains(urlKeys, urlKey) {
		return errors.New("the server's URL is no longer in its env, as " + UpstreamVariable)
	}
	var headers []string
	for i, flag := range flags[:max(len(flags)-1, 0)] {
		if header := flags[i+1]; flag == "--upstream-header" && e.get("env", HeaderVariable(header)) != nil {
			headers = append(headers, header)
		}
	}
	e.Set(e.get("command"), url.Raw)
	e.Remove(e.get("args"))
	if passed := e.get("env_vars"); passed != nil && isTOML {
		e.Remove(passed)
	}
	e.restoreHeaders(headers, map[bool]string{false: "headers", true: "http_headers"}[isTOML])
	if now := e.get("type"); now.String() == "stdio" && kind != "" {
		e.Set(now, strings.Replace(now.Raw, "stdio", kind, 1))
	} else if now.String() == "stdio" { // the client has added it
		e.Remove(now)
	}
	for _, n := range e.get().Members() {
		if key, kept := strings.CutPrefix(n.Key, keptPrefix); kept && e.get(key) == nil {
			e.Rename(e.get(n.Key), key)
		}
	}
	e.Rename(e.get("command"), urlKey)
	return nil
}

// restoreHeaders takes the URL and the headers out of env. Variables that the
// user has added stay there: as headers they would go to the server.
func (e editor) restoreHeaders(headers []string, key string) {
	env := e.get("env")
	switch others := len(env.Members()) - len(headers) - 1; {
	case others == 0 && headers == nil && env.Raw != "":
		e.Remove(env)
	case others == 0 && headers != nil:
		e.Remove(env.Get(UpstreamVariable))
		for _, header := range headers {
			e.Rename(e.get("env", HeaderVariable(header)), header)
		}
		e.Rename(e.get("env"), key)
	default:
		var pairs []string
		e.Remove(env.Get(UpstreamVariable))
		for _, header := range headers {
			pairs = append(pairs, header, env.Get(HeaderVariable(header)).Raw)
			e.Remove(e.get("env", HeaderVariable(header)))
		}
		if pairs != nil {
			e.AddAfter(e.get("command"), key, e.Table(pairs...))
		}
		if env := e.get("env"); env != nil && env.Raw == "" && len(env.Members()) == 0 {
			e.Remove(env)
		}
	}
}
