// Package policy reads manifests and grants from YAML and JSON, and reports
// each fault with its file and line.
package policy

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
)

const maxFileBytes = 1 << 20

// A Source is a manifest or a grant that has been parsed, and where it is from.
type Source struct {
	File string
	Node jsontree.Node
	// Path is the file's, if it is on the disk and holds nothing else.
	Path string
}

// Read reads a file that holds one document, or "builtin:NAME".
func Read(path string) (Source, error) {
	text, err := readText(path)
	if err != nil {
		return Source{}, err
	}
	source, err := Parse(path, text)
	if !strings.HasPrefix(path, BuiltinPrefix) {
		source.Path = path
	}
	return source, err
}

func readText(path string) ([]byte, error) {
	if path == Careful {
		return []byte("include: " + Careful), nil
	}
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
	return Source{File: file, Node: documents[0]}, nil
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
