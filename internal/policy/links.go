package policy

import (
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy/realpath"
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
	for i := range grant.After {
		rule := &grant.After[i]
		rule.When.Resources = l.patterns(l.withUnicodeTwins(rule.When.Resources))
		l.profile(rule.Keep)
	}
	l.manifest(manifest)
	linked, err := checker.Compile(manifest, grant)
	if err != nil {
		return nil, fmt.Errorf("with its symbolic links followed, the policy is not valid: %w", err)
	}
	return linked, nil
}

type linker struct {
	types map[string]checker.Kind
	links []link // of the permits
}

// A link is a path pattern, in parts, and where its path leads.
type link struct {
	typ, path, target string
	below             string // "/**" or nothing
}

func (k link) pattern(name string) string { return k.typ + ":" + path.Join(name, k.below) }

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
			l.links, patterns = append(l.links, k), include(patterns, k.pattern(k.target))
		}
	}
	return patterns
}

// patterns adds each pattern's target, and those of the granted paths below it.
func (l *linker) patterns(patterns []string) []string {
	for _, pattern := range patterns {
		k, ok := l.follow(pattern)
		if !ok {
			continue
		}
		if k.target != k.path {
			patterns = include(patterns, k.pattern(k.target))
		}
		for _, granted := range l.links {
			if granted.typ == k.typ && k.below != "" && strings.HasPrefix(granted.path, strings.TrimSuffix(k.path, "/")+"/") {
				patterns = include(patterns, granted.pattern(granted.target))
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
					texts = include(texts, typ+":"+path.Join(globEscaper.Replace(k.target), rest))
				}
			}
		}
	}
	for _, text := range l.patterns(slices.Clone(written)) {
		texts = include(texts, text)
	}
	return texts
}

// A class, unlike a backslash, makes the text a glob to whoever reads it.
var globEscaper = strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]", "{", "[{]", "}", "[}]", `\`, `[\\]`)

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

func (l *linker) profile(keep *checker.Profile) {
	if keep != nil {
		for i := range keep.Permits {
			keep.Permits[i].Resources = l.patterns(keep.Permits[i].Resources)
		}
	}
}

func (l *linker) manifest(m checker.Manifest) {
	for _, schema := range m.Schemas {
		l.profile(schema.Keep)
	}
	for _, name := range append(slices.Collect(maps.Keys(m.Servers)), "") {
		s := m.Server(name)
		for _, tools := range []map[string]checker.Tool{s.Tools, s.Resources, s.Prompts, s.Methods} {
			for _, tool := range tools {
				l.tool(tool)
			}
		}
		if s.Answers != nil {
			l.tool(*s.Answers)
		}
	}
}

func (l *linker) tool(tool checker.Tool) {
	l.profile(tool.Keep)
	for i, use := range tool.Uses {
		if use.Name != "" && l.types[use.Type] == checker.KindPath {
			tool.Uses[i].Name = target(path.Clean(use.Name))
		}
	}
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

func include(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}
