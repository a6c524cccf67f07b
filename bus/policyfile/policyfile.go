// Package policyfile loads a policy from files, as racctl does.
package policyfile

import (
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// Load reads a manifest and a grant, each in YAML or JSON, and compiles them.
// The manifest may also be a built-in one, such as "builtin:filesystem", and
// the grant may be "builtin:careful". An error names the file, the line and the cause.
func Load(manifestPath, grantPath string) (*checker.Policy, error) {
	return LoadAll([]string{manifestPath}, grantPath)
}

// LoadAll is [Load] for several manifests, which it joins as include does.
func LoadAll(manifestPaths []string, grantPath string) (*checker.Policy, error) {
	var loader policy.Loader
	if dir, err := datadir.Find(""); err == nil { // else there is none to keep agents from
		loader.DataDirs = []string{string(dir)}
	}
	return loader.Load(manifestPaths, grantPath)
}
