package guard

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	// directoriesTool is how server-filesystem tells where relative paths start.
	directoriesTool = "list_allowed_directories"
	// treeTool joins each entry's name to the path as it was written, and then
	// reads the result as a new path, which may start somewhere else.
	treeTool = "directory_tree"
)

// directories are those that a server confines itself to.
type directories struct {
	// reported says that the server has the directoriesTool, and so is taken
	// to read paths as server-filesystem does.
	reported bool
	list     []string
}

func (p *peer) directories(v *view, r *request) (*directories, error) {
	c := &p.catalog
	c.mu.Lock()
	dirs := c.dirs
	c.mu.Unlock()
	if dirs != nil {
		return dirs, nil
	}
	tools, err := p.tools(v, r)
	if err != nil {
		return nil, err
	}
	if dirs = (&directories{reported: tools.hasDirectories}); dirs.reported {
		if dirs.list, err = askDirectories(r); err != nil {
			return nil, err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.dirs == nil {
		c.dirs = dirs
	}
	return c.dirs, nil
}

func askDirectories(r *request) (list []string, err error) {
	params := rpc.Object{}.With("name", rpc.Quote(directoriesTool)).With("arguments", []byte("{}"))
	result, err := r.asker().Result(r.ctx, "tools/call", params)
	if err != nil {
		return nil, err
	}
	unreadable := errors.New("the server's list of directories cannot be read; use an absolute path")
	text, ok := strings.CutPrefix(rpc.ObjectOf(rpc.Sole(result.Get("content"))).Text("text"), "Allowed directories:\n")
	list = strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
	if !ok || slices.ContainsFunc(list, func(dir string) bool { return dir[0] != '/' && !filepath.IsAbs(dir) }) {
		return nil, unreadable
	}
	return list, nil
}

// join starts a relative path from the first directory from which it lands in
// one of them, or else from the very first.
func (d *directories) join(relative string) string {
	relative = filepath.Clean(relative)
	for _, base := range d.list {
		candidate := filepath.Join(base, relative)
		// The server makes this test on the name less its trailing spaces and quote.
		tested := strings.TrimRightFunc(candidate, func(r rune) bool { return unicode.IsSpace(r) && r != 0x85 || r == 0xFEFF })
		if strings.HasSuffix(tested, `"`) || strings.HasSuffix(tested, "'") {
			tested = tested[:len(tested)-1]
		}
		if slices.ContainsFunc(d.list, func(dir string) bool {
			within, err := filepath.Rel(dir, tested)
			return err == nil && filepath.IsLocal(within)
		}) {
			return candidate
		}
	}
	return filepath.Join(d.list[0], relative)
}

// listsTheBase reports whether a request is for the tree of ".", whose entries
// the server reads as paths by themselves. No call may add one while it runs.
func listsTheBase(r *request) bool {
	if r.Method != "tools/call" || r.Params.Text("name") != treeTool {
		return false
	}
	return filepath.Clean(r.Params.Object("arguments").Text("path")) == "."
}

// agreesWithTree refuses a tree whose entries the server would look for elsewhere.
func (r *resolver) agreesWithTree(path, absolute string) error {
	if r.op.key != treeTool || filepath.IsAbs(path) || strings.HasPrefix(path, "/") || !r.dirs.reported {
		return nil
	}
	joined := filepath.Clean(path)
	again, err := r.absolute(joined)
	strays := err != nil || filepath.Clean(again) != filepath.Clean(absolute)
	if joined == "." && !r.Remote {
		info, err := os.Lstat(filepath.Join(absolute, "~"))
		strays = strays || err == nil && info.IsDir()
	}
	if !filepath.IsLocal(joined) && len(r.dirs.list) > 0 { // an entry might land inside a directory from an earlier start
		strays = strays || filepath.Join(r.dirs.list[0], joined) != filepath.Clean(absolute)
	}
	if strays {
		return errors.New("the server would look for some of this tree's entries in another place; use an absolute path")
	}
	return nil
}

// withholdsRoots reports whether an answer holds roots that the server must
// not get, because they could move the place where relative paths start. It
// goes by the answer's shape, as servers match ids loosely.
func (p *peer) withholdsRoots(v *view, r *request, answer []byte) bool {
	if !v.usesPaths || !slices.ContainsFunc(rpc.ObjectOf(answer), func(m rpc.Member) bool {
		return strings.EqualFold(m.Key, "roots") && string(m.Value) != "[]"
	}) {
		return false
	}
	dirs, err := p.directories(v, r)
	return err != nil || len(dirs.list) > 0 || !dirs.reported && p.guard.Paths.Base != ""
}
