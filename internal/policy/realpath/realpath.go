// Package realpath finds the file that a path leads to, whether or not that
// file exists yet.
package realpath

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

const (
	maxLinks  = 63
	isWindows = runtime.GOOS == "windows"
)

// Resolve is [Walker.Walk] for one path.
func Resolve(path string) (resolved string, twin bool, err error) {
	route, err := NewWalker(context.Background()).Walk(path)
	return route.Resolved, route.Twin, err
}

// A Route is how a path reaches a file.
type Route struct {
	// Resolved has no links, and each name spelled as its directory spells it.
	Resolved string
	// Links has the file's name by way of each link that was followed.
	Links []string
	// Twin says that a missing name stood for the one entry that equals it
	// under NFC. Only some programs look for that.
	Twin bool
}

// A Walker follows the paths of one call. It looks at each name once, so it
// sees no later change, and all its work comes out of one budget.
type Walker struct {
	ctx   context.Context
	roots map[string]*entry
	spent int
}

// NewWalker returns a walker that stops when ctx ends.
func NewWalker(ctx context.Context) *Walker { return &Walker{ctx: ctx, roots: map[string]*entry{}} }

// Walk follows an absolute path as the kernel does: through symbolic links,
// dangling ones too, with ".." leaving the directory that was really reached.
func (w *Walker) Walk(path string) (route Route, err error) {
	at, names := w.split(path)
	if err := w.spend(len(names) * stepCost); err != nil {
		return Route{}, err
	}
	for links := 0; len(names) > 0; {
		name := names[0]
		if names = names[1:]; name == ".." {
			at = at.parent
			continue
		}
		next, err := w.child(at, name)
		if err != nil {
			return Route{}, err
		}
		if route.Twin = route.Twin || next.twin; next.target == "" {
			at = next
			continue
		}
		if links++; links > maxLinks {
			return Route{}, errors.New("its symbolic links form a loop")
		}
		via := ""
		if !slices.Contains(names, "..") { // else the path may only pass by
			via = filepath.Join(next.path, filepath.Join(names...))
			route.Links = append(route.Links, via)
		}
		root, more := w.split(next.target)
		if names = append(more, names...); filepath.IsAbs(next.target) {
			at = root
		}
		if err := w.spend(len(names)*stepCost + len(via)); err != nil {
			return Route{}, err
		}
	}
	route.Resolved = at.path
	return route, nil
}

func (w *Walker) split(path string) (root *entry, names []string) {
	volume := filepath.VolumeName(path)
	names = strings.FieldsFunc(path[len(volume):], func(r rune) bool { return r == '/' || r == filepath.Separator })
	name := strings.ToUpper(filepath.FromSlash(volume)) + string(filepath.Separator)
	if root = w.roots[name]; root == nil {
		root = &entry{path: name, isDir: true}
		root.parent, w.roots[name] = root, root
	}
	return root, slices.DeleteFunc(names, func(name string) bool { return name == "." })
}

// An entry is a name in a directory, which may be missing.
type entry struct {
	path        string
	parent      *entry
	isDir, twin bool
	target      string // of a link

	children map[string]*entry // by the names that they were asked for
	listing  *listing
}

func (w *Walker) child(dir *entry, name string) (*entry, error) {
	if known := dir.children[name]; known != nil {
		return known, nil
	}
	stored, info, twin, err := w.lookUp(dir, name)
	if err != nil {
		return nil, err
	}
	e := &entry{path: dir.join(stored), parent: dir, isDir: info != nil && info.IsDir(), twin: twin}
	if info != nil && info.Mode()&(fs.ModeSymlink|fs.ModeIrregular) != 0 { // a junction is irregular
		if strings.HasPrefix(e.path, "/proc/") {
			return nil, errors.New("a link under /proc leads elsewhere for each process")
		}
		if e.target, err = os.Readlink(e.path); err != nil {
			return nil, err
		}
	}
	if dir.children == nil {
		dir.children = map[string]*entry{}
	}
	dir.children[name] = e
	return e, w.spend(entryCost + len(e.path))
}

func (e *entry) join(name string) string {
	if e.parent == e {
		return e.path + name
	}
	return e.path + string(filepath.Separator) + name
}

// The budget is counted in about the bytes that the work keeps, or the
// nanoseconds that it takes over five, whichever is more.
const (
	budget    = 96 << 20
	stepCost  = 8
	entryCost = 384
	statCost  = 512
	// The kernel walks the whole of each path that it is asked about.
	statByteCost = 8
	listedCost   = 64
)

// ErrBudget means that a walker has done all the work that it may.
var ErrBudget = errors.New("the call's paths take too much work to follow; name fewer, or shorter ones")

func (w *Walker) spend(cost int) error {
	w.spent += cost
	return w.Err()
}

// Err returns why the walker has stopped for good, or nil.
func (w *Walker) Err() error {
	if w.spent > budget {
		return ErrBudget
	}
	return w.ctx.Err()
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
