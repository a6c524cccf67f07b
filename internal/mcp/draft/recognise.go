package draft

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/mcp/schema"
	"github.com/racmon/racmon/internal/policy"
)

// builtins has the built-in manifests, and the labels of files. Nothing may change them.
var builtins = sync.OnceValue(func() map[string]checker.Manifest {
	all := map[string]checker.Manifest{}
	for _, name := range append(policy.Builtins(), fileLabels) {
		all[name] = policy.Builtin(name)
	}
	return all
})

// A kinship is what a server has in common with a built-in manifest.
type kinship struct {
	builtin  string
	manifest checker.Manifest
	// tools are those of the server that the manifest's entry fits.
	tools map[string]bool
	// shared and total count the manifest's tools and their arguments.
	shared, total int
}

// recognise returns the built-in manifest of which the server is some version, or
// the zero kinship. A few common names, such as read_file, say nothing: its labels
// would call a write to someone else's disk a local change.
func recognise(offer *Offer) (best kinship) {
	for _, name := range policy.Builtins() {
		k := kinshipOf(offer, name)
		fits := len(k.tools)
		saysSo := strings.Contains(strings.ToLower(offer.Name), strings.TrimPrefix(name, policy.BuiltinPrefix))
		enough := fits >= 12 || k.shared*3 >= k.total*2 || saysSo && fits >= min(6, len(k.manifest.Tools))
		if enough && fits*2 >= len(offer.Tools) && fits > len(best.tools) {
			best = k
		}
	}
	return best
}

func kinshipOf(offer *Offer, builtin string) kinship {
	k := kinship{builtin: builtin, manifest: builtins()[builtin], tools: map[string]bool{}}
	for _, tool := range k.manifest.Tools {
		k.total += 1 + len(argumentsIn(tool))
	}
	for _, listed := range offer.Tools {
		name := listed.Text("name")
		if tool, ok := k.manifest.Tools[name]; ok && !k.tools[name] {
			if shared, fits := compare(tool, listed); fits {
				k.tools[name], k.shared = true, k.shared+1+shared
			}
		}
	}
	return k
}

// compare counts the arguments that an entry knows. It fits if a call can have all
// that the server requires, and all that the entry does.
func compare(tool checker.Tool, listed rpc.Object) (shared int, fits bool) {
	input, known := schema.Parse(listed.Get("inputSchema")), argumentsIn(tool)
	for _, p := range input.Properties() {
		if known[p.Key] {
			shared++
		} else if input.Requires(p.Key) {
			return 0, false
		}
	}
	// Some servers list no arguments at all, as when their schema library has moved on.
	return shared, input.Properties() == nil || !slices.ContainsFunc(tool.Uses, func(use checker.Use) bool {
		return use.Arg != "" && !use.Optional && use.Default == "" && use.Unless == nil && input.Find(use.Arg) != schema.Named
	})
}

// firstKeys finds the arguments with which a JSONPath starts.
var firstKeys = regexp.MustCompile(`^\$(\.\w+|\[[^\]]*\])`)

// argumentsIn returns the arguments that an entry reads, or calls harmless.
func argumentsIn(tool checker.Tool) map[string]bool {
	args, known := slices.AppendSeq(slices.Clone(tool.Harmless), maps.Keys(tool.Match)), map[string]bool{}
	for _, use := range tool.Uses {
		args = append(args, schema.ArgsOf(use)...)
	}
	for _, arg := range args {
		keys := []string{arg}
		if start := firstKeys.FindString(arg); start != "" {
			keys = strings.FieldsFunc(start, func(r rune) bool { return strings.ContainsRune(`$.[]'", `, r) })
		}
		for _, key := range keys {
			known[key] = true
		}
	}
	return known
}
