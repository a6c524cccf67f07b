// Package policyfile loads a policy from files, as racctl does.
package policyfile

import (
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

// Load reads a manifest and a grant, each in YAML or JSON, and compiles them.
// The manifest may also be a built-in one, such as "builtin:filesystem". An
// error names the file, the line and the cause.
func Load(manifestPath, grantPath string) (*checker.Policy, error) {
	return policy.Load(manifestPath, grantPath)
}
