package policy

import (
	"errors"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

// A Loader makes policies of files. The zero Loader is ready.
type Loader struct {
	// DataDirs are racmon's, which the preset never permits.
	DataDirs []string
	// Private are more files through which an agent could give itself authority.
	// With any, every grant is kept from them, and from what the preset is.
	Private []string
	// Warn, if set, is told of each likely mistake, with its file and line.
	Warn func(warning error)
}

// Load reads and compiles a manifest and a grant.
func Load(manifestPath, grantPath string) (*checker.Policy, error) {
	return Loader{}.Load([]string{manifestPath}, grantPath)
}

// Compile makes a policy of two sources.
func Compile(manifest, grant Source) (*checker.Policy, error) {
	return Loader{}.Compile([]Source{manifest}, grant)
}

// Load reads and compiles a grant, and manifests that it joins as include does.
func (l Loader) Load(manifestPaths []string, grantPath string) (*checker.Policy, error) {
	var sources []Source
	for _, path := range append(slices.Clip(manifestPaths), grantPath) {
		source, err := Read(path)
		if err != nil {
			return nil, err
		}
		sources = append(sources, source)
	}
	return l.Compile(sources[:len(manifestPaths)], sources[len(manifestPaths)])
}

// Compile is [Loader.Load] for what has been parsed.
func (l Loader) Compile(manifests []Source, grant Source) (*checker.Policy, error) {
	var a assembly
	for _, manifest := range manifests {
		if err := a.add(manifest, ""); err != nil {
			return nil, err
		}
	}
	g, err := l.expand(grant, &a)
	if err != nil {
		return nil, Locate(grant.File, err)
	}
	locate := func(fault *checker.PolicyError) error {
		source, path := grant, fault.Path[1:]
		if fault.Path[0] == "manifest" {
			source, path = a.source(path)
		}
		return Locate(source.File, source.Node.Nearest(path).Errorf("%v", fault))
	}
	compiled, err := checker.Compile(a.manifest, g)
	if fault, ok := errors.AsType[*checker.PolicyError](err); ok {
		return nil, locate(fault)
	}
	if err == nil && l.Warn != nil {
		for _, warning := range compiled.Warnings() {
			l.Warn(locate(warning))
		}
	}
	return compiled, err
}

// expand returns a grant that stands alone, as the ledger needs.
func (l Loader) expand(grant Source, manifests *assembly) (g checker.Grant, err error) {
	own := grant.Node
	own.Items = slices.DeleteFunc(slices.Clone(own.Items), func(n jsontree.Node) bool { return n.Key == "include" })
	if err := jsontree.Decode(own, "the grant", &g); err != nil {
		return g, err
	}
	included, ok := grant.Node.Get("include")
	if presets := included.Values(); ok && (len(presets) != 1 || presets[0].Text != Careful) {
		return g, included.Errorf("a grant can include only %s, not %s", Careful, safetext.Short(included.Canonical()))
	}
	if ok || len(l.Private) > 0 {
		sources := []Source{grant}
		for _, p := range manifests.parts {
			sources = append(sources, p.Source)
		}
		g = l.keepOut(g, manifests.manifest, sources)
	}
	if ok {
		g = careful(g)
	}
	return g, nil
}
