package bus

import (
	"os"
	"path"
	"path/filepath"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy/realpath"
)

func (c *Call) disk() checker.Disk {
	disk := checker.Disk{Resolve: c.ResolvePath, Aliases: c.PathAliases}
	if c.LocalFiles {
		disk.IsFile = isFile
	}
	return disk
}

func isFile(name string) bool {
	info, err := os.Lstat(realpath.FromName(name))
	return err == nil && info.Mode().IsRegular()
}

// throughLinkedDirectories returns a function that names a yielded file as a
// later call on it will be checked. A file that is itself a link is not
// followed: whoever made it chose its target, and the output did not.
func throughLinkedDirectories() func(name string) string {
	resolved := map[string]string{}
	return func(name string) string {
		dir, file := path.Split(name)
		if _, known := resolved[dir]; !known {
			resolved[dir] = dir
			if target, err := filepath.EvalSymlinks(realpath.FromName(dir)); err == nil {
				resolved[dir] = realpath.ToName(target)
			}
		}
		return path.Join(resolved[dir], file)
	}
}
