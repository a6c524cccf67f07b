package policy

import (
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/policy/realpath"
	"github.com/racmon/racmon/internal/resource"
)

// FollowLinks returns a policy that also names the files that its paths lead
// to on this machine, which are the names that a guard checks. Every pattern
// stays, and whatever an except, an after or a keep said of a granted path it
// now says of that path's target too.
func FollowLinks(p *checker.Policy) (*checker.Policy, error) {
	manifest, grant := p.Manifest(), p.Grant()
	l := linker{types: manifest.Types}
	for i := range grant.Permits {
		permit := &grant.Permits[i]
		permit.Resources, permit.Derived = l.granted(permit.Resources), l.granted(permit.Derived)
	}
	for i := range grant.Permits {
		grant.Permits[i].Except = l.exceptions(grant.Permits[i].Except)
	}
	grant.Never, grant.Visible, grant.Trust = l.exceptions(grant.Never), l.exceptions(grant.Visible), l.patterns(grant.Trust, false)
	l.profile(&checker.Profile{Drop: grant.Drop})
	for i := range grant.After {
		l.when(&grant.After[i].When)
		l.profile(grant.After[i].Keep)
	}
	for _, labels := range [][]checker.Labelling{grant.Labels, manifest.Labels} {
		for i := range labels {
			labels[i].Resources = l.exceptions(labels[i].Resources)
		}
	}
	l.limits = grant.Limits.Args
	l.manifest(manifest)
	linked, err := checker.Compile(manifest, grant)
	if err != nil {
		return nil, fmt.Errorf("with its symbolic links followed, the policy is not valid: %w", err)
	}
	return linked, nil
}

type linker struct {
	types  map[string]checker.Kind
	links  []link // of the permits
	limits []checker.ArgLimit
}

// A link is a path pattern, in parts, and where its path leads.
type link struct {
	typ, path, target string
	below             string // "/**" or nothing
}

// addTo adds the target's pattern to a list. A * in the target would be read as
// a wildcard, so that stands only in a list that takes globs.
func (k link) addTo(patterns []string, takesGlobs bool) []string {
	if !takesGlobs && strings.Contains(k.target, "*") {
		return patterns
	}
	return include(patterns, k.typ+":"+path.Join(literally(k.target), k.below))
}

// follow reads a pattern of a path type.
func (l *linker) follow(pattern string) (k link, ok bool) {
	k.typ, k.path, _ = strings.Cut(pattern, ":")
	if l.types[k.typ] != checker.KindPath || !strings.HasPrefix(k.path, "/") {
		return k, false
	}
	if dir, ok := strings.CutSuffix(k.path, "/**"); ok {
		k.path, k.below = dir+"/", "/**"
	}
	k.path = path.Clean(k.path)
	k.target = target(k.path)
	return k, true
}

// target follows as much of a path as can be followed. A guard blocks a call
// on the rest, for as long as that stays so.
func target(name string) string {
	native := realpath.FromName(name)
	if name == "/" || !filepath.IsAbs(native) {
		return name
	}
	resolved, _, err := realpath.Resolve(native)
	if err != nil {
		return path.Join(target(path.Dir(name)), path.Base(name))
	}
	return realpath.ToName(resolved)
}

func (l *linker) granted(patterns []string) []string {
	for _, pattern := range patterns {
		if k, ok := l.follow(pattern); ok && k.target != k.path {
			l.links, patterns = append(l.links, k), k.addTo(patterns, false)
		}
	}
	return patterns
}

// patterns adds each pattern's target, and those of the granted paths below it.
func (l *linker) patterns(patterns []string, takesGlobs bool) []string {
	for _, pattern := range patterns {
		k, ok := l.follow(pattern)
		if !ok {
			continue
		}
		if k.target != k.path {
			patterns = k.addTo(patterns, takesGlobs)
		}
		for _, granted := range l.links {
			if granted.typ == k.typ && k.below != "" && strings.HasPrefix(granted.path, strings.TrimSuffix(k.path, "/")+"/") {
				patterns = granted.addTo(patterns, takesGlobs)
			}
		}
	}
	return patterns
}

// exceptions is patterns for texts that may be globs.
func (l *linker) exceptions(texts []string) []string {
	written := l.withUnicodeTwins(texts)
	texts = slices.Clone(written)
	for _, text := range written {
		typ, glob, _ := strings.Cut(text, ":")
		if l.types[typ] != checker.KindPath || !strings.ContainsAny(strings.TrimSuffix(glob, "/**"), "*?[{") {
			continue
		}
		glob = path.Clean(glob)
		dir, _ := doublestar.SplitPattern(glob)
		for _, k := range append(slices.Clip(l.links), link{typ: typ, path: dir, target: target(dir)}) {
			if k.typ != typ || k.target == k.path {
				continue
			}
			for _, rest := range remainders(strings.Split(glob, "/"), strings.Split(k.path, "/")) {
				if rest != glob { // one that starts with ** matches there already
					texts = include(texts, typ+":"+path.Join(resource.EscapeGlob(k.target), rest))
				}
			}
		}
	}
	for _, text := range l.patterns(slices.DeleteFunc(slices.Clone(written), hasFreeStar), true) {
		texts = include(texts, text)
	}
	return texts
}

func hasFreeStar(text string) bool { return strings.Contains(strings.TrimSuffix(text, "/**"), "*") }

// remainders returns each part of a glob that can be left over once its start
// has matched a directory.
func remainders(glob, dir []string) (rests []string) {
	reached := make([]bool, len(glob)+1) // by how many of the glob's segments are used up
	reached[0] = true
	for _, name := range dir {
		next := make([]bool, len(reached))
		for i, segment := range glob {
			switch {
			case !reached[i]:
			case segment == "**":
				next[i], reached[i+1] = true, true
			case doublestar.MatchUnvalidated(segment, name):
				next[i+1] = true
			}
		}
		reached = next
	}
	for i, ok := range reached {
		if ok {
			rests = append(rests, strings.Join(glob[i:], "/"))
		}
	}
	return rests
}

func (l *linker) when(when *checker.When) {
	when.Resources = l.exceptions(when.Resources)
	for i := range when.All {
		l.when(&when.All[i])
	}
}

func (l *linker) profile(keep *checker.Profile) {
	if keep != nil {
		for i := range keep.Permits {
			keep.Permits[i].Resources = l.patterns(keep.Permits[i].Resources, false)
		}
		for i := range keep.Drop {
			drop := &keep.Drop[i]
			drop.Resources, drop.Unless = l.exceptions(drop.Resources), l.patterns(drop.Unless, false)
		}
	}
}

func (l *linker) manifest(m checker.Manifest) {
	for _, schema := range m.Schemas {
		l.profile(schema.Keep)
	}
	for _, name := range append(slices.Collect(maps.Keys(m.Servers)), "") {
		s := m.Server(name)
		for kind, tools := range map[mcpname.Kind]map[string]checker.Tool{
			mcpname.Tool: s.Tools, mcpname.Resource: s.Resources, mcpname.Prompt: s.Prompts, mcpname.Method: s.Methods,
		} {
			for key, tool := range tools {
				l.tool(mcpname.Of(name, kind, key), tool)
			}
		}
		if s.Answers != nil {
			l.tool(mcpname.Of(name, mcpname.Answers, ""), *s.Answers)
		}
	}
}

func (l *linker) tool(name string, tool checker.Tool) {
	l.profile(tool.Keep)
	for i := range tool.Uses {
		use := &tool.Uses[i]
		if l.types[use.Type] != checker.KindPath {
			continue
		}
		for _, fixed := range []*string{&use.Name, &use.Default} {
			if strings.HasPrefix(*fixed, "/") {
				*fixed = target(path.Clean(*fixed))
			}
		}
		for j := range l.limits {
			if limit := &l.limits[j]; limit.Tool == name && limit.Arg == use.Arg {
				limit.OneOf = withTargets(limit.OneOf)
			}
		}
	}
}

// withTargets adds to the values of a path argument what a guard will report for them.
func withTargets(values []checker.JSON) []checker.JSON {
	for _, value := range values {
		var name string
		if json.Unmarshal([]byte(value), &name) == nil && strings.HasPrefix(name, "/") {
			values = include(values, checker.Text(target(path.Clean(name))))
		}
	}
	return values
}

// withUnicodeTwins adds the composed and decomposed spellings of patterns that
// take authority away: either may be the one on the disk.
func (l *linker) withUnicodeTwins(patterns []string) []string {
	for _, pattern := range patterns {
		if typ, name, _ := strings.Cut(pattern, ":"); l.types[typ] == checker.KindPath {
			patterns = include(include(patterns, typ+":"+norm.NFC.String(name)), typ+":"+norm.NFD.String(name))
		}
	}
	return patterns
}

func include[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}
