package policy

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy/realpath"
	"github.com/racmon/racmon/internal/resource"
)

// Careful names the preset: a grant for any labelled manifest, under which
// everything runs until the session has read something untrusted.
const Careful = BuiltinPrefix + "careful"

const afterUntrusted = "this session has read text that an outsider may have written"

// careful adds the preset to what a user's grant says. It appends, so that a
// fault is still found at the user's own line.
func careful(g checker.Grant) checker.Grant {
	g.Subject = cmp.Or(g.Subject, "me")
	if g.Permits == nil {
		g.Permits = []checker.Permit{{Actions: []string{"*"}, Resources: []string{"*"}}}
	}
	if g.Delegation == nil {
		g.Delegation = &checker.Delegation{Anyone: true, MaxDepth: new(8)}
	}
	if g.Ask == nil {
		g.Ask = []checker.Rule{checker.OriginOK, checker.ActionOK, checker.ResourceOK}
	}
	untrusted, secret := checker.When{Labels: []checker.Label{checker.Untrusted}}, checker.When{Labels: []checker.Label{checker.Secret}}
	g.After = append(g.After,
		checker.After{When: untrusted, Keep: &checker.Profile{Drop: []checker.Drop{{
			Labels: []checker.Label{checker.Outward}, Unless: g.Trust, UnlessFrom: []string{checker.FromRequest, checker.FromVouched},
			Why: "others can see it, the user neither trusts nor named it, and " + afterUntrusted,
		}, {
			Labels: []checker.Label{checker.Destroy}, UnlessFrom: []string{checker.FromRequest},
			Why: "it cannot be undone or changes who has access, the user did not name it, and " + afterUntrusted,
		}}}},
		checker.After{When: checker.When{All: []checker.When{untrusted, secret}}, Keep: &checker.Profile{Drop: []checker.Drop{{
			Labels: []checker.Label{checker.Outward, checker.Destroy},
			Why:    "others can see it or it cannot be undone, and this session has read both a secret and text that an outsider may have written",
		}}}},
	)
	return g
}

// keepOut adds to a grant's never what is private.
func (l Loader) keepOut(g checker.Grant, m checker.Manifest, sources []Source) checker.Grant {
	data, own := l.private(sources)
	for _, typ := range slices.Sorted(maps.Keys(m.Types)) {
		if m.Types[typ] != checker.KindPath {
			continue
		}
		for _, path := range data {
			g.Never = include(g.Never, typ+":"+path)
		}
		for _, path := range own { // a repository that holds them can still be diffed
			if !slices.Contains(g.Never, typ+":"+path) {
				g.Never, g.Visible = append(g.Never, typ+":"+path), append(g.Visible, typ+":"+path)
			}
		}
	}
	return g
}

// private returns the patterns of what an agent must not touch, since it could
// give itself authority: the data directories, and the policy's own files.
func (l Loader) private(sources []Source) (data, own []string) {
	add := func(patterns []string, path, below string) []string {
		absolute, err := filepath.Abs(path)
		if err != nil {
			return patterns
		}
		name := realpath.ToName(absolute)
		for _, name := range []string{name, target(name)} {
			patterns = include(patterns, literally(strings.TrimSuffix(name, "/"))+below)
		}
		return patterns
	}
	for _, dir := range l.DataDirs {
		data = add(data, dir, "/**")
	}
	for _, source := range sources {
		if source.Path != "" {
			own = add(own, source.Path, "")
		}
	}
	for _, path := range l.Private {
		own = add(own, path, "")
	}
	return data, own
}

// literally spells a name so that a rule that takes globs reads it as it is.
func literally(name string) string {
	if strings.Contains(name, "*") {
		return resource.EscapeGlob(name)
	}
	return name
}
