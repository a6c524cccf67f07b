//go:build mcp && unix

package servers

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

// A catalog has the arguments of each tool, and of each "prompt:" and "resource:".
type catalog map[string][]string

func (c catalog) add(name string, args ...string) {
	c[name] = slices.Compact(slices.Sorted(slices.Values(append(args, c[name]...))))
}

func (c catalog) addTool(tool *mcp.Tool) {
	var schema struct{ Properties map[string]any }
	if err := json.Unmarshal(must(json.Marshal(tool.InputSchema)), &schema); err != nil {
		panic(err)
	}
	c.add(tool.Name, slices.Collect(maps.Keys(schema.Properties))...)
}

func (c *client) offered() catalog {
	offered, ctx, has := catalog{}, c.desk.t.Context(), c.InitializeResult().Capabilities
	for tool, err := range c.Tools(ctx, nil) {
		offered.addTool(must(tool, err))
	}
	if has.Prompts != nil {
		for prompt, err := range c.Prompts(ctx, nil) {
			for _, arg := range must(prompt, err).Arguments {
				offered.add("prompt:"+prompt.Name, arg.Name)
			}
		}
	}
	if has.Resources != nil {
		for resource, err := range c.Resources(ctx, nil) {
			offered.add("resource:" + must(resource, err).URI)
		}
	}
	return offered
}

var (
	partArg  = regexp.MustCompile(`\{\+?([^}?]+)`)
	firstHop = regexp.MustCompile(`^\$(\.\w+|\[[^]]*)`)
	word     = regexp.MustCompile(`\w+`)
)

func argsOf(tool checker.Tool) (args []string) {
	named := slices.AppendSeq(slices.Clone(tool.Harmless), maps.Keys(tool.Match))
	for _, use := range tool.Uses {
		if named = append(named, use.Arg, use.In, use.RelativeTo); use.Unless != nil {
			named = append(named, use.Unless.Arg)
		}
		for _, part := range partArg.FindAllStringSubmatch(use.Parts, -1) {
			named = append(named, part[1])
		}
	}
	for _, name := range named {
		if strings.HasPrefix(name, "$") {
			name = firstHop.FindString(name)
		}
		args = append(args, word.FindAllString(name, -1)...)
	}
	return args
}

func described(name string) catalog {
	m, c := policy.Builtin("builtin:"+name), catalog{}
	for prefix, section := range map[string]map[string]checker.Tool{"": m.Tools, "prompt:": m.Prompts, "resource:": m.Resources} {
		for name, tool := range section {
			c.add(prefix+name, argsOf(tool)...)
		}
	}
	return c
}

func compare(t *testing.T, described, offered catalog) {
	for name, args := range offered {
		if known, ok := described[name]; !ok {
			t.Errorf("the manifest lacks %s %v", name, args)
		} else if !slices.Equal(known, args) {
			t.Errorf("%s has the arguments\n%v in the manifest, and\n%v on the server", name, known, args)
		}
	}
	for name := range described {
		if _, ok := offered[name]; !ok {
			t.Errorf("the server lacks %s", name)
		}
	}
}

func TestManifestsHaveTheirServersToolsAndArguments(t *testing.T) {
	for name, start := range map[string]func(*testing.T) server{
		"filesystem": func(t *testing.T) server { return filesystem(t, t.TempDir()) },
		"memory":     memory,
		"git":        gitServer,
		"fetch":      fetch,
		"workspace":  workspace,
		"playwright": func(t *testing.T) server {
			return playwright(t, "--caps=vision,pdf,devtools,network,storage,testing,config")
		},
	} {
		t.Run(name, func(t *testing.T) {
			compare(t, described(name), newDesk(t, careful).guard(start(t)).offered())
		})
	}
}

// The other direction needs the list of GitHub's own server too.
func TestTheGitHubManifestHasAllOfNPMsServer(t *testing.T) {
	described := described("github")
	offered := newDesk(t, careful).guard(github(t, newAPI(t))).offered()
	for name, args := range offered {
		for _, arg := range args {
			if !slices.Contains(described[name], arg) {
				t.Errorf("the manifest lacks %s of %s", arg, name)
			}
		}
	}
	if len(offered) != 26 {
		t.Errorf("it has %d tools", len(offered))
	}
}
