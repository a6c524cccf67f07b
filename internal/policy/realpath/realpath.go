// Package realpath finds the file that a path leads to, whether or not that
// file exists yet.
package realpath

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/racmon/racmon/internal/base/safetext"
)

const (
	maxLinks  = 64
	isWindows = runtime.GOOS == "windows"
)

// Resolve follows an absolute path as the kernel does: through symbolic links,
// dangling ones too, with ".." leaving the directory that was really reached.
// Each name comes back spelled as its directory spells it.
//
// A name that is missing stands for the one entry that equals it under NFC, if
// there is one, and then twin is true: only some programs look for that.
func Resolve(path string) (resolved string, twin bool, err error) {
	dir, names := split(path)
	for links := 0; len(names) > 0; {
		name := names[0]
		if names = names[1:]; name == "." || name == ".." {
			dir = filepath.Join(dir, name)
			continue
		}
		name, info, isTwin, err := lookUp(dir, name)
		if err != nil {
			return "", false, err
		}
		twin = twin || isTwin
		next := filepath.Join(dir, name)
		if info == nil || info.Mode()&(fs.ModeSymlink|fs.ModeIrregular) == 0 { // a junction is irregular
			dir = next
			continue
		}
		if links++; links > maxLinks {
			return "", false, errors.New("its symbolic links form a loop")
		}
		if strings.HasPrefix(next, "/proc/") {
			return "", false, errors.New("a link under /proc leads elsewhere for each process")
		}
		target, err := os.Readlink(next)
		if err != nil {
			return "", false, err
		}
		root, more := split(target)
		if names = append(more, names...); filepath.IsAbs(target) {
			dir = root
		}
	}
	return dir, twin, nil
}

func split(path string) (root string, names []string) {
	volume := filepath.VolumeName(path)
	names = strings.FieldsFunc(path[len(volume):], func(r rune) bool { return r == '/' || r == filepath.Separator })
	return strings.ToUpper(filepath.FromSlash(volume)) + string(filepath.Separator), names
}

// lookUp returns the entry that a name opens. info is nil if there is none.
func lookUp(dir, name string) (entry string, info fs.FileInfo, twin bool, err error) {
	if isWindows && (strings.Contains(name, ":") || strings.TrimRight(name, ". ") != name) {
		return "", nil, false, fmt.Errorf("%s is another spelling of some file", safetext.Quote(name))
	}
	info, err = os.Lstat(filepath.Join(dir, name))
	if err == nil {
		return spelling(dir, name, info), info, false, nil
	}
	if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
		return "", nil, false, err
	}
	composed := norm.NFC.String(name)
	twins := slices.DeleteFunc(entries(dir), func(entry string) bool { return norm.NFC.String(entry) != composed })
	switch len(twins) {
	case 0:
		return name, nil, false, nil
	case 1:
		info, err = os.Lstat(filepath.Join(dir, twins[0]))
		return twins[0], info, twins[0] != name, err
	}
	return "", nil, false, fmt.Errorf("several files have names that look like %s", safetext.Quote(name))
}

// spelling returns the stored name of an entry, which on a file system that
// ignores case or normalisation need not be the name that opened it.
func spelling(dir, name string, info fs.FileInfo) string {
	same := func(other string) bool {
		found, err := os.Lstat(filepath.Join(dir, other))
		return err == nil && os.SameFile(info, found)
	}
	if !isWindows && !strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII }) {
		other := strings.ToUpper(name)
		if other == name {
			other = strings.ToLower(name)
		}
		if other == name || !same(other) {
			return name
		}
	}
	stored := entries(dir)
	if slices.Contains(stored, name) {
		return name
	}
	alike := func(entry string) bool { return strings.EqualFold(norm.NFC.String(entry), norm.NFC.String(name)) }
	for _, matches := range []func(string) bool{alike, same} {
		if i := slices.IndexFunc(stored, matches); i >= 0 {
			return stored[i]
		}
	}
	return name
}

// entries is empty for what is not a directory that can be listed.
func entries(dir string) []string {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() { // opening a FIFO would wait
		return nil
	}
	f, err := os.Open(dir)
	if err != nil {
		return nil
	}
	defer f.Close()
	names, _ := f.Readdirnames(0)
	return names
}

// ToName spells a path as a policy does. On Windows, C:\dir is /C:/dir.
func ToName(path string) string {
	if isWindows {
		return "/" + filepath.ToSlash(path)
	}
	return path
}

// FromName undoes [ToName].
func FromName(name string) string {
	if isWindows {
		return filepath.FromSlash(strings.TrimPrefix(name, "/"))
	}
	return name
}
