package policy

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

const maxParts = 256

// An assembly joins manifests into one that stands alone, as the ledger needs.
// A manifest names others under include, and under servers.
type assembly struct {
	manifest checker.Manifest
	parts    []part
	labels   [][2]int // for each of the manifest's: its part, and its index there
}

// A part is one document of an assembly, and the server that it describes.
type part struct {
	Source
	server string
}

func (a *assembly) add(source Source, server string) error {
	if a.parts = append(a.parts, part{source, server}); len(a.parts) > maxParts {
		return Locate(source.File, source.Node.Errorf("the manifest has more than %d parts; does it include itself?", maxParts))
	}
	if source.File == Careful {
		return fmt.Errorf("%s is a grant, not a manifest", Careful)
	}
	own := source.Node
	own.Items = slices.DeleteFunc(slices.Clone(own.Items), func(n jsontree.Node) bool { return n.Key == "include" || n.Key == "servers" })
	var m checker.Manifest
	if err := jsontree.Decode(own, "the manifest", &m); err != nil {
		return Locate(source.File, err)
	}
	if err := a.merge(source.Node, m, server); err != nil {
		return Locate(source.File, err)
	}
	if include, ok := source.Node.Get("include"); ok {
		if err := a.addEach(source.File, include, server); err != nil {
			return err
		}
	}
	servers, ok := source.Node.Get("servers")
	if ok && (servers.Kind != jsontree.Object || server != "") {
		return Locate(source.File, servers.Errorf("servers must map names to manifests, and cannot stand inside a server"))
	}
	for _, named := range servers.Items {
		if named.Key == "" {
			return Locate(source.File, named.Errorf("a server needs a name"))
		}
		if err := a.addEach(source.File, named, named.Key); err != nil {
			return err
		}
	}
	return nil
}

// addEach adds a manifest or a list of them, each inline or by its name.
func (a *assembly) addEach(file string, value jsontree.Node, server string) error {
	for _, item := range value.Values() {
		source := Source{File: file, Node: item}
		if item.Kind == jsontree.String {
			path := item.Text
			if !strings.HasPrefix(path, BuiltinPrefix) && !filepath.IsAbs(path) {
				path = filepath.Join(filepath.Dir(file), path)
			}
			var err error
			if source, err = Read(path); err != nil {
				return Locate(file, item.Errorf("%v", err))
			}
		}
		if err := a.add(source, server); err != nil {
			return err
		}
	}
	return nil
}

// merge adds one document. Where two declare the same thing they must agree,
// since either choice would change what the other's author allowed.
func (a *assembly) merge(at jsontree.Node, m checker.Manifest, server string) error {
	const (
		agree = "make them the same, or rename one"
		apart = "put each manifest under servers, and give each guard --as"
	)
	all, s := &a.manifest, a.manifest.Server(server)
	if err := cmp.Or(
		mergeMap(at, "actions", &all.Actions, m.Actions, agree),
		mergeMap(at, "types", &all.Types, m.Types, agree),
		mergeMap(at, "names", &all.Names, m.Names, agree),
		mergeMap(at, "purposes", &all.Purposes, m.Purposes, agree),
		mergeMap(at, "facts", &all.Facts, m.Facts, agree),
		mergeMap(at, "schemas", &all.Schemas, m.Schemas, agree),
		mergeMap(at, "tools", &s.Tools, m.Tools, apart),
		mergeMap(at, "resources", &s.Resources, m.Resources, apart),
		mergeMap(at, "prompts", &s.Prompts, m.Prompts, apart),
		mergeMap(at, "methods", &s.Methods, m.Methods, apart),
	); err != nil {
		return err
	}
	for i, label := range m.Labels {
		if !slices.ContainsFunc(all.Labels, func(have checker.Labelling) bool { return reflect.DeepEqual(have, label) }) {
			all.Labels, a.labels = append(all.Labels, label), append(a.labels, [2]int{len(a.parts) - 1, i})
		}
	}
	if s.Answers != nil && m.Answers != nil && !reflect.DeepEqual(s.Answers, m.Answers) {
		return at.Nearest([]string{"answers"}).Errorf("another manifest describes answers differently; %s", apart)
	}
	s.Answers, s.Pass = cmp.Or(s.Answers, m.Answers), append(s.Pass, m.Pass...)
	switch {
	case server == "":
		all.Tools, all.Resources, all.Prompts, all.Methods, all.Answers, all.Pass = s.Tools, s.Resources, s.Prompts, s.Methods, s.Answers, s.Pass
	case all.Servers == nil:
		all.Servers = map[string]checker.Server{server: s}
	default:
		all.Servers[server] = s
	}
	return nil
}

func mergeMap[V any](at jsontree.Node, section string, into *map[string]V, from map[string]V, advice string) error {
	if *into == nil {
		*into = from
		return nil
	}
	for _, key := range slices.Sorted(maps.Keys(from)) {
		if have, ok := (*into)[key]; ok && !reflect.DeepEqual(have, from[key]) {
			return at.Nearest([]string{section, key}).Errorf("another manifest has %s under %s, differently; %s", safetext.Quote(key), section, advice)
		}
		(*into)[key] = from[key]
	}
	return nil
}

// source returns the document that a path into the whole manifest leads to,
// and the path within it.
func (a *assembly) source(path []string) (Source, []string) {
	if len(path) >= 2 && path[0] == "labels" {
		i, _ := strconv.Atoi(path[1]) // the checker wrote it
		return a.parts[a.labels[i][0]].Source, append([]string{"labels", strconv.Itoa(a.labels[i][1])}, path[2:]...)
	}
	server, within := "", path
	if len(path) >= 2 && path[0] == "servers" {
		server, within = path[1], path[2:]
	}
	shared := len(path) > 0 && slices.Contains([]string{"actions", "types", "names", "purposes", "facts", "schemas"}, path[0])
	for _, p := range a.parts {
		if (shared || p.server == server) && len(within) > 0 {
			section, found := p.Node.Get(within[0])
			if found && len(within) > 1 && section.Kind == jsontree.Object {
				_, found = section.Get(within[1])
			}
			if found {
				return p.Source, within
			}
		}
	}
	return a.parts[0].Source, path
}
