package whatif

import (
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/mcpname"
)

// flatten returns a manifest whose Tools has all that it describes, under the
// names that calls use. The result is for looking up, not for compiling.
func flatten(m checker.Manifest) checker.Manifest {
	tools := map[string]checker.Tool{}
	for _, name := range append(sortedKeys(m.Servers), "") {
		server := m.Server(name)
		for kind, described := range map[mcpname.Kind]map[string]checker.Tool{
			mcpname.Tool: server.Tools, mcpname.Resource: server.Resources, mcpname.Prompt: server.Prompts, mcpname.Method: server.Methods,
		} {
			for key, tool := range described {
				tools[mcpname.Of(name, kind, key)] = tool
			}
		}
		if server.Answers != nil {
			tools[mcpname.Of(name, mcpname.Answers, "")] = *server.Answers
		}
	}
	m.Tools = tools
	return m
}
