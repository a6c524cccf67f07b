package policy

import (
	"embed"
	"fmt"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
)

// BuiltinPrefix marks the name of a manifest that ships with racmon.
const BuiltinPrefix = "builtin:"

//go:embed builtin
var builtins embed.FS

// Builtins returns the names of the built-in manifests, with their prefix.
func Builtins() (names []string) {
	entries, _ := builtins.ReadDir("builtin") // it is embedded
	for _, entry := range entries {
		if !entry.IsDir() { // which holds parts for manifests to include
			names = append(names, BuiltinPrefix+strings.TrimSuffix(entry.Name(), ".yaml"))
		}
	}
	return names
}

// Builtin returns one of the [Builtins].
func Builtin(name string) checker.Manifest {
	var a assembly
	if source, err := Read(name); err == nil {
		_ = a.add(source, "") // the tests compile each one
	}
	return a.manifest
}

func builtinText(name string) ([]byte, error) {
	text, err := builtins.ReadFile("builtin/" + name + ".yaml")
	if err != nil {
		return nil, fmt.Errorf("there is no built-in manifest %s; there are: %s", safetext.Quote(name), safetext.List(Builtins()))
	}
	return text, nil
}
