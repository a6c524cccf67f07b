package clients

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/document"
)

// maxServers bounds those of one file. Each edit reads it again.
const maxServers = 256

// A Config is a client's configuration. Changes stay in memory until it is saved.
type Config struct {
	Path string

	file   *document.File
	doc    *document.Document
	isTOML bool
}

// Read reads a configuration, given its absolute path. An error names the file.
func Read(path string) (_ *Config, err error) {
	c := &Config{Path: path, isTOML: strings.EqualFold(filepath.Ext(path), ".toml")}
	if c.file, err = document.Open(path); err != nil {
		return nil, c.fault(err)
	}
	if c.doc, err = c.parse(c.file.Text); err != nil && !c.isTOML && !strings.HasPrefix(strings.ToLower(filepath.Ext(path)), ".json") {
		if doc, other := document.ParseTOML(c.file.Text); other == nil {
			c.doc, c.isTOML, err = doc, true, nil
		}
	}
	if err != nil {
		return nil, c.fault(err)
	}
	entries, err := c.entries()
	if len(entries) > maxServers {
		err = fmt.Errorf("it has more than the limit of %d servers", maxServers)
	}
	return c, c.fault(err)
}

func (c *Config) parse(text string) (*document.Document, error) {
	if c.isTOML {
		return document.ParseTOML(text)
	}
	return document.ParseJSON(text)
}

func (c *Config) fault(err error) error {
	if at, ok := errors.AsType[*document.Error](err); ok {
		return fmt.Errorf("%s:%d: %s", c.Path, at.Line, at.Cause)
	}
	if onFile, ok := errors.AsType[*fs.PathError](err); ok {
		err = onFile.Err
	}
	if err != nil {
		return fmt.Errorf("%s: %w", c.Path, err)
	}
	return nil
}

// Save writes the changes, if there are any.
func (c *Config) Save() error { return c.fault(c.file.Save(c.doc.Text())) }

// entries returns the keys that lead to each server's entry.
func (c *Config) entries() (entries [][]string, err error) {
	root := c.doc.Root
	if root.Kind != document.Table && root.Raw != "" {
		return nil, errors.New("it is no client's configuration, which is an object")
	}
	tables := [][]string{{"mcpServers"}, {"servers"}, {"mcp", "servers"}, {"mcp.servers"}, {"mcp_servers"}}
	for _, project := range root.Get("projects").Members() {
		tables = append(tables, []string{"projects", project.Key, "mcpServers"})
	}
	for _, keys := range tables {
		table := root.Get(keys...)
		if table != nil && table.Kind != document.Table && table.Raw != "null" {
			return nil, fmt.Errorf("%s must map names to servers", safetext.Short(strings.Join(keys, ".")))
		}
		for _, entry := range table.Members() {
			entries = append(entries, append(slices.Clip(keys), entry.Key))
		}
	}
	return entries, nil
}

// A Server is one entry of a configuration.
type Server struct {
	// Name is its key, and Project the directory that it is only for, if any.
	Name, Project string
	// Guard is the one that protect has put before it, or nil.
	Guard *Guard
	// Obstacle is why no guard can be put before it, or nil.
	Obstacle error
	// OwnGuard says that its command is a guard that was set up by hand.
	OwnGuard bool
	Disabled bool
	// Legacy says that the entry may be for the older HTTP+SSE transport.
	Legacy bool
	// Launch is how the client reaches it without a guard.
	Launch Launch

	keys []string
}

// Same reports whether two are the same entry, of a file that has been read twice.
func (s Server) Same(other Server) bool {
	return slices.Equal(s.keys, other.keys) && slices.Equal(s.Launch.Command, other.Launch.Command) && s.Launch.URL == other.Launch.URL
}

// Servers returns the entries, in the file's order.
func (c *Config) Servers() (servers []Server) {
	entries, _ := c.entries() // Read has had the error
	bare := *c
	bare.doc = new(*c.doc)
	for _, keys := range entries {
		s := Server{Name: keys[len(keys)-1], Guard: guardOf(c.doc.Root.Get(keys...)), keys: keys}
		if keys[0] == "projects" {
			s.Project = keys[1]
		}
		if s.Guard != nil {
			s.Obstacle = bare.Unguard(s)
		}
		entry := bare.doc.Root.Get(keys...)
		s.Disabled = is(entry.Get("disabled"), "true") || is(entry.Get("enabled"), "false")
		s.Legacy = entry.Get("type").String() == "sse" || c.isGemini() && entry.Get("url") != nil && entry.Get("type") == nil
		if s.Obstacle == nil {
			s.Obstacle = obstacleIn(entry)
		}
		if s.Obstacle == nil {
			s.Launch = c.launch(entry, s.Project)
			command := s.Launch.Command
			s.OwnGuard = s.Guard == nil && len(command) > 1 && strings.HasPrefix(filepath.Base(command[0]), "racctl") && slices.Contains(command, "guard")
		}
		servers = append(servers, s)
	}
	return servers
}

func is(n *document.Node, raw string) bool { return n != nil && n.Raw == raw }

func (c *Config) isGemini() bool { return filepath.Base(filepath.Dir(c.Path)) == ".gemini" }

// The keys of a remote server's URL, the one that counts first.
var urlKeys = []string{"httpUrl", "url", "serverUrl"}

func urlOf(entry *document.Node) *document.Node {
	for _, key := range urlKeys {
		if url := entry.Get(key); url.String() != "" {
			return url
		}
	}
	return nil
}

func headersOf(entry *document.Node) *document.Node {
	if headers := entry.Get("http_headers"); headers != nil {
		return headers
	}
	return entry.Get("headers")
}

func obstacleIn(entry *document.Node) error {
	command, args, kind := entry.Get("command"), entry.Get("args"), entry.Get("type").String()
	urls := slices.DeleteFunc(slices.Clone(urlKeys), func(key string) bool { return entry.Get(key).String() == "" })
	switch {
	case command.String() == "" && len(urls) == 0:
		return errors.New("it has neither a command nor a URL")
	case command != nil && len(urls) > 0, len(urls) > 1:
		return errors.New("it has a URL and a command, or two URLs, and clients differ on which counts; remove one")
	case command != nil && args != nil && args.Kind != document.List:
		return errors.New("its args are not a list")
	case command != nil:
		return nil
	case !slices.Contains([]string{"", "http", "sse", "streamable-http", "streamableHttp", "streamable_http"}, kind):
		return fmt.Errorf("a guard speaks stdio and Streamable HTTP, and its type is %s", safetext.Quote(kind))
	}
	for _, key := range []string{"headersHelper", "http_headers_helper", "authProviderType", "bearer_token"} {
		if entry.Get(key) != nil {
			return fmt.Errorf("it logs in through %s, which a guard cannot do", key)
		}
	}
	variables := map[string]bool{}
	for _, header := range headersOf(entry).Members() {
		variable := HeaderVariable(header.Key)
		if header.Kind != document.String || !httpguts.ValidHeaderFieldName(header.Key) || strings.ContainsAny(header.Key, "'$") || variables[variable] {
			return fmt.Errorf("its header %s is repeated, or is not valid", safetext.Quote(header.Key))
		}
		variables[variable] = true
	}
	return nil
}
