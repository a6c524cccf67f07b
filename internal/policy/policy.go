// Package policy reads manifests and grants from YAML and JSON, and reports
// each fault with its file and line.
package policy

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
)

const maxFileBytes = 1 << 20

// A Source is a manifest or a grant that has been parsed, and where it is from.
type Source struct {
	File string
	Node jsontree.Node
}

// Read reads a file that holds one document, or "builtin:NAME".
func Read(path string) (Source, error) {
	text, err := readText(path)
	if err != nil {
		return Source{}, err
	}
	return Parse(path, text)
}

func readText(path string) ([]byte, error) {
	if name, ok := strings.CutPrefix(path, BuiltinPrefix); ok {
		return builtinText(name)
	}
	return textfile.Read(path, maxFileBytes)
}

// Parse is [Read] for text that is in memory.
func Parse(file string, text []byte) (Source, error) {
	documents, err := Documents(file, text)
	switch {
	case err != nil:
		return Source{}, err
	case len(documents) == 0:
		return Source{}, Locate(file, &jsontree.Error{Line: 1, Cause: "the file is empty"})
	case len(documents) > 1:
		return Source{}, Locate(file, documents[1].Errorf("a second document starts here; a policy file holds one"))
	}
	return Source{file, documents[0]}, nil
}

// Documents parses YAML documents, JSON or JSON Lines.
func Documents(file string, text []byte) ([]jsontree.Node, error) {
	extension := strings.ToLower(filepath.Ext(file))
	isJSON := extension == ".json" || extension == ".jsonl" || extension == ".ndjson"
	if start := bytes.TrimSpace(text); isJSON || bytes.HasPrefix(start, []byte("{")) || bytes.HasPrefix(start, []byte("[")) {
		if documents, err := jsontree.ParseJSONValues(text); err == nil || isJSON {
			return documents, Locate(file, err)
		}
	}
	documents, err := jsontree.ParseYAML(text)
	return documents, Locate(file, err)
}

// Locate puts "file:line:" before a [*jsontree.Error]. It passes other errors on.
func Locate(file string, err error) error {
	if at, ok := errors.AsType[*jsontree.Error](err); ok {
		return fmt.Errorf("%s:%d: %s", safetext.Escape(file), at.Line, at.Cause)
	}
	return err
}

// Load reads and compiles a manifest and a grant.
func Load(manifestPath, grantPath string) (*checker.Policy, error) {
	return LoadAll([]string{manifestPath}, grantPath)
}

// LoadAll is [Load] for one or more manifests, joined as include joins them.
func LoadAll(manifestPaths []string, grantPath string) (*checker.Policy, error) {
	var manifests assembly
	for _, path := range manifestPaths {
		manifest, err := Read(path)
		if err == nil {
			err = manifests.add(manifest, "")
		}
		if err != nil {
			return nil, err
		}
	}
	grant, err := Read(grantPath)
	if err != nil {
		return nil, err
	}
	return manifests.compile(grant)
}

// Compile makes a policy of two sources.
func Compile(manifest, grant Source) (*checker.Policy, error) {
	var manifests assembly
	if err := manifests.add(manifest, ""); err != nil {
		return nil, err
	}
	return manifests.compile(grant)
}

func (a *assembly) compile(grant Source) (*checker.Policy, error) {
	var g checker.Grant
	if err := jsontree.Decode(grant.Node, "the grant", &g); err != nil {
		return nil, Locate(grant.File, err)
	}
	compiled, err := checker.Compile(a.manifest, g)
	if fault, ok := errors.AsType[*checker.PolicyError](err); ok {
		source, path := grant, fault.Path[1:]
		if fault.Path[0] == "manifest" {
			source, path = a.source(path)
		}
		return nil, Locate(source.File, source.Node.Nearest(path).Errorf("%v", fault))
	}
	return compiled, err
}
