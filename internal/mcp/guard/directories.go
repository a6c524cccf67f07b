package guard

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

// directoriesTool is how server-filesystem tells where relative paths start.
const directoriesTool = "list_allowed_directories"

// directories are those that a server confines itself to.
type directories struct {
	// reported says that the server has the directoriesTool, and so is taken
	// to read paths as server-filesystem does.
	reported bool
	list     []string
}

func (c *catalog) directories(r *request) (*directories, error) {
	c.mu.Lock()
	dirs := c.dirs
	c.mu.Unlock()
	if dirs != nil {
		return dirs, nil
	}
	tools, err := c.tools(r)
	if fault, ok := errors.AsType[*rpc.Error](err); err != nil && (!ok || fault.Code != rpc.MethodNotFound) {
		return nil, err
	}
	dirs = new(directories)
	if _, dirs.reported = tools[directoriesTool]; dirs.reported {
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
	blocks := result.Objects("content")
	if len(blocks) != 1 {
		return nil, unreadable
	}
	text, ok := strings.CutPrefix(blocks[0].Text("text"), "Allowed directories:\n")
	list = strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
	if !ok || slices.ContainsFunc(list, func(dir string) bool { return dir[0] != '/' && !filepath.IsAbs(dir) }) {
		return nil, unreadable
	}
	return list, nil
}

// join starts a relative path from the first directory from which it lands in
// one of them, or else from the very first.
func (d *directories) join(relative string) string {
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

// withholdsRoots reports whether an answer holds roots that the server must
// not get, because they could move the place where relative paths start. It
// goes by the answer's shape, as servers match ids loosely.
func (p *peer) withholdsRoots(v *view, r *request, answer []byte) bool {
	if !v.usesPaths || !slices.ContainsFunc(rpc.ObjectOf(answer), func(m rpc.Member) bool {
		return strings.EqualFold(m.Key, "roots") && string(m.Value) != "[]"
	}) {
		return false
	}
	dirs, err := p.catalog.directories(r)
	return err != nil || len(dirs.list) > 0 || !dirs.reported && p.guard.Paths.Base != ""
}
