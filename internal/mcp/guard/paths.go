package guard

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/policy/realpath"
)

// Paths says what the guard knows of the server's files.
type Paths struct {
	// Remote says that they are not this machine's, so no link can be followed.
	Remote bool
	// Home is what "~" means to the server, if that is known.
	Home string
	// Base is what relative paths start from, for a server that does not
	// report its directories. If it is empty, such a server gets none.
	Base string
}

const (
	allNames = 1 << 30
	// namesTimeout bounds the wait for other calls on paths.
	namesTimeout = 30 * time.Second
)

// A resolver names the files of one request.
type resolver struct {
	peer    *peer
	request *request
	given   map[string]string
	// dirs and dirsErr keep the server from being asked for each path.
	dirs    *directories
	dirsErr error
}

func (r *resolver) resolve(path string) (string, error) {
	if name, ok := r.given[path]; ok {
		return name, nil
	}
	name, err := r.name(path)
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, safetext.Quote(path))
	}
	if r.given == nil {
		r.given = map[string]string{}
	}
	r.given[path] = name
	return name, nil
}

// hold keeps this guard's other calls from moving the files that were checked,
// and then makes sure that nobody has. A tool with two path arguments may move
// or link one to the other, so it runs alone.
func (r *resolver) hold(v *view, ops []operation) (share int64, err error) {
	if len(r.given) == 0 || r.peer.guard.Paths.Remote {
		return 0, nil
	}
	share = 1
	if slices.ContainsFunc(ops, func(op operation) bool { return v.pathArgs(op.tool) > 1 }) {
		share = allNames
	}
	if names := r.peer.guard.names; !names.TryAcquire(share) {
		ctx, cancel := context.WithTimeout(r.request.ctx, namesTimeout)
		defer cancel()
		if names.Acquire(ctx, share) != nil {
			return 0, errors.New("it must wait for other calls on files, and those are still running; try again")
		}
	}
	for path, checked := range r.given {
		if now, err := r.name(path); err != nil || now != checked {
			return share, fmt.Errorf("%s came to name another file while it was being checked; try again", safetext.Quote(path))
		}
	}
	return share, nil
}

// name returns the file that the server will open. Where servers differ, it
// follows server-filesystem if that is the server, and otherwise refuses.
func (r *resolver) name(path string) (string, error) {
	paths := r.peer.guard.Paths
	if strings.ContainsRune(path, 0) {
		return "", errors.New("it holds a NUL")
	}
	if paths.Remote && strings.HasPrefix(path, "/") {
		return path, nil
	}
	absolute, err := r.absolute(path)
	if err != nil || paths.Remote {
		return filepath.ToSlash(absolute), err
	}
	resolved, differs, err := realpath.Resolve(filepath.Clean(absolute))
	if err != nil {
		return "", err
	}
	if strings.Contains(absolute, "..") {
		kernels, _, err := realpath.Resolve(absolute)
		differs = differs || err != nil || kernels != resolved
	}
	if differs {
		if dirs, err := r.directories(); err != nil {
			return "", err
		} else if !dirs.reported {
			return "", errors.New(`servers disagree on which file this is; write it as it is listed, with no ".."`)
		}
	}
	return realpath.ToName(resolved), nil
}

// absolute leaves any ".." in place.
func (r *resolver) absolute(path string) (string, error) {
	if filepath.IsAbs(path) {
		return path, nil
	}
	unknown := errors.New("the guard cannot tell where this path starts; use an absolute one")
	dirs, err := r.directories()
	if err != nil {
		return "", err
	}
	paths := r.peer.guard.Paths
	switch home := path == "~" || strings.HasPrefix(path, "~/"); {
	case filepath.VolumeName(path) != "" || path != "" && filepath.ToSlash(path)[0] == '/': // half absolute, on Windows
	case home && dirs.reported && paths.Home != "":
		return paths.Home + path[1:], nil
	case !home && len(dirs.list) > 0:
		return dirs.join(path), nil
	case !dirs.reported && paths.Base != "" && !strings.HasPrefix(path, "~"):
		return paths.Base + string(filepath.Separator) + path, nil
	}
	return "", unknown
}

func (r *resolver) directories() (*directories, error) {
	if r.dirs == nil && r.dirsErr == nil {
		r.dirs, r.dirsErr = r.peer.catalog.directories(r.request)
	}
	return r.dirs, r.dirsErr
}
