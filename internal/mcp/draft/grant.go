package draft

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/policy/realpath"
)

const filesystem = policy.BuiltinPrefix + "filesystem"

// examples are patterns for the permits to uncomment. Any other type gets "*".
var examples = map[string]string{"file": "/path/to/project/**", "web": "example.com/**", "mail": "*@example.com", "repo": "owner/name/**"}

// grant permits only what the user's own command line has named: reading the
// directories that server-filesystem was given.
func (d *drafter) grant() string {
	subject := "me"
	if u, err := user.Current(); err == nil && u.Username != "" {
		subject = u.Username
	}
	var b strings.Builder
	fmt.Fprintf(&b, "# What one task may do. A draft: uncomment what the task needs, and no more.\n"+
		"# To be asked only when it matters, use %s in place of this file.\nsubject: %s\npermits:\n", policy.Careful, scalar(subject))
	var dirs []string
	if d.Builtin == filesystem {
		dirs = d.directories()
	}
	for _, dir := range dirs {
		fmt.Fprintf(&b, "  - {actions: [read], resources: [%s]}\n", scalar("file:"+strings.TrimSuffix(realpath.ToName(dir), "/")+"/**"))
	}
	if len(d.switches) > 0 || len(dirs) == 0 {
		b.WriteString("  - actions: [call]\n    resources: [\n")
		for _, resource := range d.switches {
			fmt.Fprintf(&b, "      # %s,\n", scalar(resource))
		}
		b.WriteString("      ]\n")
	}
	for _, typ := range slices.Sorted(maps.Keys(d.actions)) {
		for _, action := range d.actions[typ] {
			if action != "call" && typ != "" {
				fmt.Fprintf(&b, "  # - {actions: [%s], resources: [%s]}\n", action, scalar(typ+":"+cmp.Or(examples[typ], "*")))
			}
		}
	}
	return b.String()
}

// directories returns those that end the server's command.
func (d *drafter) directories() (dirs []string) {
	for _, arg := range slices.Backward(d.Command[min(1, len(d.Command)):]) {
		dir := arg
		if !filepath.IsAbs(dir) {
			dir = filepath.Join(d.Dir, arg)
		}
		dir, err := filepath.Abs(dir)
		if info, statErr := os.Stat(dir); err != nil || statErr != nil || !info.IsDir() || arg == "" || strings.Contains(dir, "*") {
			break
		}
		dirs = slices.Insert(dirs, 0, dir)
	}
	return dirs
}
