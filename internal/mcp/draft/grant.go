package draft

import (
	"fmt"
	"maps"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/policy/realpath"
)

// examples are permits to uncomment, for each type that arguments can name.
var examples = map[string][]string{
	"file":   {`{actions: [read], resources: ["file:/path/to/project/**"]}`, `{actions: [write], resources: ["file:/path/to/project/out/**"]}`},
	"web":    {`{actions: [send], resources: ["web:example.com/**"]}`},
	"mail":   {`{actions: [send], resources: ["mail:*@example.com"]}`},
	"target": {`{actions: [send], resources: ["target:example"]}`},
	"entity": {`{actions: [read], resources: ["entity:*"]}`, `{actions: [write], resources: ["entity:notes"]}`},
}

// grant permits only what the user's own command line has named: reading the
// directories that server-filesystem was given.
func (d *drafter) grant(command []string) string {
	subject := "me"
	if u, err := user.Current(); err == nil && u.Username != "" {
		subject = u.Username
	}
	var b strings.Builder
	fmt.Fprintf(&b, "# What one task may do. A draft: uncomment what the task needs, and no more.\nsubject: %s\npermits:\n", scalar(subject))
	dirs := d.directories(command)
	for _, dir := range dirs {
		fmt.Fprintf(&b, "  - {actions: [read], resources: [%s]}\n", scalar("file:"+dir+"/**"))
	}
	if len(d.switches) > 0 || len(dirs) == 0 {
		b.WriteString("  - actions: [call]\n    resources: [\n")
		for _, resource := range d.switches {
			fmt.Fprintf(&b, "      # %s,\n", scalar(resource))
		}
		b.WriteString("      ]\n")
	}
	for _, typ := range slices.Sorted(maps.Keys(d.types)) {
		for _, example := range examples[typ] {
			fmt.Fprintf(&b, "  # - %s\n", example)
		}
	}
	return b.String()
}

// directories returns those that end a command for the built-in filesystem manifest.
func (d *drafter) directories(command []string) (dirs []string) {
	if d.known.Types["file"] == "" || len(command) == 0 {
		return nil
	}
	for _, arg := range slices.Backward(command[1:]) {
		dir, err := filepath.Abs(arg)
		if info, statErr := os.Stat(dir); err != nil || statErr != nil || !info.IsDir() || arg == "" || strings.Contains(dir, "*") {
			break
		}
		dirs = slices.Insert(dirs, 0, strings.TrimSuffix(realpath.ToName(dir), "/"))
	}
	return dirs
}
