package guard

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/policy/realpath"
)

// A path in a rule that takes authority away may become a link after the
// session has opened. The rule then holds for the link's target too.

const maxAliases = 64

// watchedPaths returns the paths that a policy spells out anywhere but in a
// permit. Of a glob, that is the directory from which it starts.
func watchedPaths(policy *checker.Policy, types map[string]checker.Kind) (paths []string) {
	var visit func(n jsontree.Node, inPermits bool)
	visit = func(n jsontree.Node, inPermits bool) {
		if typ, name, _ := strings.Cut(n.Text, ":"); types[typ] == checker.KindPath && strings.HasPrefix(name, "/") {
			for _, wildcards := range []string{"*", `*?[{\`} { // only in an except is "[draft] a.txt" a glob
				if i := strings.IndexAny(name, wildcards); i >= 0 {
					name, _ = path.Split(name[:i])
				}
				paths = append(paths, path.Clean(name))
			}
		}
		for _, item := range n.Items {
			if !inPermits || item.Key != "resources" && item.Key != "derived" {
				visit(item, item.Key == "permits" || inPermits && item.Key == "")
			}
		}
	}
	manifest, grant := policy.Documents()
	for _, document := range []checker.JSON{manifest, grant} {
		root, _ := jsontree.ParseJSON([]byte(document)) // the policy has compiled
		visit(root, false)
	}
	slices.Sort(paths)
	return slices.DeleteFunc(slices.Compact(paths), func(name string) bool { return !filepath.IsAbs(realpath.FromName(name)) })
}

// A link is a name that leads to another.
type link struct{ name, target string }

// followPolicy finds the links on the way to the watched paths.
func (f *files) followPolicy() error {
	follow := func(name string) string {
		route, err := f.walker.Walk(realpath.FromName(name))
		if err != nil { // it leads to no file
			return name
		}
		return realpath.ToName(route.Resolved)
	}
	links, seen := []link{}, map[string]bool{}
	for _, name := range f.view.watched {
		target := follow(name)
		if target == name {
			continue
		}
		// Many paths below one linked directory are one link.
		for path.Base(name) == path.Base(target) && len(name) > 1 && follow(path.Dir(name)) == path.Dir(target) {
			name, target = path.Dir(name), path.Dir(target)
		}
		if !seen[name] {
			seen[name], links = true, append(links, link{name, target})
		}
	}
	if err := f.walker.Err(); err != nil {
		return err
	}
	f.links = links
	return nil
}

// withPolicyNames returns a file's aliases, and after them its names under the
// watched paths. A call on a whole tree also reaches those that lead into it.
func (r *resolver) withPolicyNames(n named) ([]string, error) {
	if r.links == nil {
		if err := r.followPolicy(); err != nil {
			return nil, err
		}
	}
	recursive := slices.ContainsFunc(r.op.tool.Uses, func(use checker.Use) bool { return use.Recursive })
	for _, k := range r.links {
		if rest, ok := below(n.file, k.target); ok {
			n.aliases = include(n.aliases, path.Join(k.name, rest))
		} else if _, ok := below(k.target, n.file); ok && recursive {
			n.aliases = include(n.aliases, k.name)
		}
		if len(n.aliases) > maxAliases {
			return nil, fmt.Errorf("links give it more than %d names", maxAliases)
		}
	}
	return n.aliases, nil
}

// below returns the rest of a name that is a directory's, or lies under it.
func below(name, dir string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(name, strings.TrimSuffix(dir, "/"))
	return rest, ok && (rest == "" || rest[0] == '/')
}
