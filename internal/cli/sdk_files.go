package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/policy/realpath"
)

// localFiles names the files of one call to a tool in a program's own process.
type localFiles struct {
	base    string // where relative paths start; if empty, they are refused
	walker  *realpath.Walker
	aliases map[string][]string
}

func newLocalFiles(ctx context.Context, base string) *localFiles {
	return &localFiles{base: base, walker: realpath.NewWalker(ctx), aliases: map[string][]string{}}
}

func (f *localFiles) disk() checker.Disk {
	return checker.Disk{
		Resolve: func(given string) (string, error) {
			name, err := f.resolve(given)
			if err != nil {
				return "", fmt.Errorf("%s: %w", safetext.Quote(given), err)
			}
			return name, nil
		},
		Aliases: func(given string) []string { return f.aliases[given] },
		IsFile: func(name string) bool {
			info, err := os.Lstat(realpath.FromName(name))
			return err == nil && info.Mode().IsRegular()
		},
	}
}

// startsElsewhere matches the relative paths that some tools make absolute: by
// a home directory, by a variable, as a URL, or by trimming them.
var startsElsewhere = regexp.MustCompile(`^([~$/\\\s\p{Z}\x{FEFF}]|%\w+%|[A-Za-z][\w+.-]*:)`)

// resolve refuses a path that tools would take to different files.
func (f *localFiles) resolve(given string) (string, error) {
	absolute := given
	if !filepath.IsAbs(given) {
		if f.base == "" || startsElsewhere.MatchString(given) || startsElsewhere.MatchString(filepath.Clean(given)) {
			return "", errors.New("it is not known where this path starts; use an absolute one")
		}
		absolute = f.base + string(filepath.Separator) + given
	}
	written := filepath.Clean(absolute)
	route, err := f.walker.Walk(written)
	if err != nil {
		return "", err
	}
	differs := route.Twin
	if strings.Contains(absolute, "..") {
		kernels, err := f.walker.Walk(absolute)
		differs = differs || err != nil || kernels.Resolved != route.Resolved
	}
	if differs {
		return "", errors.New(`programs disagree on which file this is; write it as it is listed, with no ".."`)
	}
	var aliases []string
	for _, alias := range append(route.Links, written) {
		aliases = append(aliases, realpath.ToName(alias))
	}
	f.aliases[given] = slices.Compact(slices.Sorted(slices.Values(aliases)))
	return realpath.ToName(route.Resolved), nil
}

// throughDirectories names a yielded file as a later call on it will be checked.
// One that is itself a link is not followed: the output did not choose its target.
func (f *localFiles) throughDirectories(name string) string {
	dir, file := path.Split(name)
	route, err := f.walker.Walk(realpath.FromName(dir))
	if err != nil {
		return name
	}
	return path.Join(realpath.ToName(route.Resolved), file)
}
