package guard

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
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

// files names the files of one request, as they are at one moment.
type files struct {
	Paths
	peer      *peer
	view      *view
	request   *request
	walker    *realpath.Walker
	resolvers []*resolver
	// dirs and dirsErr keep the server from being asked for each path.
	dirs    *directories
	dirsErr error
	// links is nil until the policy's own paths have been followed.
	links []link
}

func newFiles(p *peer, v *view, r *request) *files {
	return &files{Paths: p.guard.Paths, peer: p, view: v, request: r, walker: realpath.NewWalker(r.ctx)}
}

// A resolver names the files of one operation.
type resolver struct {
	*files
	op    operation
	given map[string]named
}

// named is the file that a path leads to, and the other names that it goes by.
type named struct {
	file    string
	aliases []string
}

func (f *files) resolver(op operation) *resolver {
	r := &resolver{f, op, map[string]named{}}
	f.resolvers = append(f.resolvers, r)
	return r
}

func (r *resolver) resolve(path string) (string, error) {
	if n, ok := r.given[path]; ok {
		return n.file, nil
	}
	n, err := r.name(path)
	if err == nil && !r.Remote {
		n.aliases, err = r.withPolicyNames(n)
	}
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, safetext.Quote(path))
	}
	r.given[path] = n
	return n.file, nil
}

func (r *resolver) aliases(path string) []string { return r.given[path].aliases }

// confirm makes sure that no other process has moved the files while the
// monitor was deciding.
func (f *files) confirm() error {
	if f.Remote {
		return nil
	}
	f.walker = realpath.NewWalker(f.request.ctx)
	for _, r := range f.resolvers {
		for path, checked := range r.given {
			now, err := r.name(path)
			if err != nil || now.file != checked.file || !slices.Equal(now.aliases, checked.aliases[:min(len(now.aliases), len(checked.aliases))]) {
				return fmt.Errorf("%s came to name another file while it was being checked; try again", safetext.Quote(path))
			}
		}
	}
	return nil
}

// name returns the file that the server will open. Where servers differ, it
// follows server-filesystem if that is the server, and otherwise refuses.
func (r *resolver) name(path string) (named, error) {
	if strings.ContainsRune(path, 0) {
		return named{}, errors.New("it holds a NUL")
	}
	absolute, err := r.absolute(path)
	if err == nil {
		err = r.agreesWithURI(absolute)
	}
	if err == nil {
		err = r.agreesWithTree(path, absolute)
	}
	if err != nil || r.Remote {
		return named{file: filepath.ToSlash(absolute)}, err
	}
	written := filepath.Clean(absolute)
	route, err := r.walker.Walk(written)
	if err != nil {
		return named{}, err
	}
	differs := route.Twin
	if strings.Contains(absolute, "..") {
		kernels, err := r.walker.Walk(absolute)
		if stopped := r.walker.Err(); stopped != nil {
			return named{}, stopped
		}
		differs = differs || err != nil || kernels.Resolved != route.Resolved
	}
	if differs {
		if dirs, err := r.directories(); err != nil {
			return named{}, err
		} else if !dirs.reported {
			return named{}, errors.New(`servers disagree on which file this is; write it as it is listed, with no ".."`)
		}
	}
	n := named{file: realpath.ToName(route.Resolved)}
	for _, alias := range slices.Insert(route.Links, 0, written) {
		n.aliases = include(n.aliases, realpath.ToName(alias))
	}
	return n, nil
}

// expanded matches the relative paths that some servers make absolute: by a
// home directory, by a variable, as a URL, or by trimming them.
var expanded = regexp.MustCompile(`^([~$\s\p{Z}\x{FEFF}]|%\w+%|(?i:file):)`)

var errUnknownStart = errors.New("the guard cannot tell where this path starts; use an absolute one")

// absolute leaves any ".." in place.
func (f *files) absolute(path string) (string, error) {
	if filepath.IsAbs(path) || f.Remote && strings.HasPrefix(path, "/") {
		return path, nil
	}
	dirs, err := f.directories()
	if err != nil {
		return "", err
	}
	switch home := path == "~" || strings.HasPrefix(path, "~/"); {
	case filepath.VolumeName(path) != "" || path != "" && filepath.ToSlash(path)[0] == '/': // half absolute, on Windows
	case home && dirs.reported && f.Home != "":
		return f.Home + path[1:], nil
	case !home && len(dirs.list) > 0:
		return dirs.join(path), nil
	case !dirs.reported && f.Base != "" && !expanded.MatchString(path) && !expanded.MatchString(filepath.Clean(path)) && !strings.Contains(path, "://"):
		return f.Base + string(filepath.Separator) + path, nil
	}
	return "", errUnknownStart
}

// agreesWithURI refuses a file: URI that names one file to a server which
// matches it with the template, and another to one which parses it as a URL.
func (r *resolver) agreesWithURI(absolute string) error {
	if !strings.HasPrefix(strings.ToLower(r.op.template), "file:") {
		return nil
	}
	host, path := "", rpc.ObjectOf(r.op.args).Text("uri")[len("file:"):]
	if rest, ok := strings.CutPrefix(path, "//"); ok {
		host, _, _ = strings.Cut(rest, "/")
		path = rest[len(host):]
	}
	host, _ = url.PathUnescape(host) // the template has matched, so it has no bad escape
	path, _ = url.PathUnescape(path)
	inHost := host != "" && strings.HasPrefix(r.op.template[len("file:"):], "//{")
	if inHost && (path != "" || strings.EqualFold(norm.NFKC.String(host), "localhost")) {
		return errors.New("servers disagree on whether this URI has a host; write file:/// and an absolute path")
	}
	asURL := filepath.Clean(realpath.FromName(path))
	if path == "" || asURL == filepath.Clean(absolute) {
		return nil
	}
	if !r.Remote { // a resource is only read, so a URL that names no file does no harm
		route, err := r.walker.Walk(asURL)
		if _, missing := os.Lstat(route.Resolved); err == nil && errors.Is(missing, os.ErrNotExist) {
			return nil
		}
		if ours, _ := r.walker.Walk(filepath.Clean(absolute)); err == nil && ours.Resolved == route.Resolved {
			return nil
		}
	}
	return fmt.Errorf("servers disagree on which file this is: as a URL it names %s", safetext.Quote(asURL))
}

func (f *files) directories() (*directories, error) {
	if f.dirs == nil && f.dirsErr == nil {
		f.dirs, f.dirsErr = f.peer.directories(f.view, f.request)
	}
	return f.dirs, f.dirsErr
}

func include(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}
