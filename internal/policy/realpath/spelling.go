package realpath

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/racmon/racmon/internal/base/safetext"
)

// twinnedASCII has the only ASCII characters that another equals under NFC.
const twinnedASCII = "K;`"

// lookUp returns the entry that a name opens. info is nil if there is none.
func (w *Walker) lookUp(dir *entry, name string) (stored string, info fs.FileInfo, twin bool, err error) {
	if isWindows && (strings.Contains(name, ":") || strings.TrimRight(name, ". ") != name) {
		return "", nil, false, fmt.Errorf("%s is another spelling of some file", safetext.Quote(name))
	}
	if !dir.isDir {
		return name, nil, false, nil
	}
	if info, err = w.lstat(dir, name); err == nil {
		return w.spelling(dir, name, info), info, false, w.Err()
	}
	if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
		return "", nil, false, err
	}
	if isASCII(name) && !strings.ContainsAny(name, twinnedASCII) {
		return name, nil, false, nil
	}
	switch twins := w.list(dir).equal(name); len(twins) {
	case 0:
		return name, nil, false, w.Err()
	case 1:
		info, err = w.lstat(dir, twins[0])
		return twins[0], info, twins[0] != name, err
	}
	return "", nil, false, fmt.Errorf("several files have names that look like %s", safetext.Quote(name))
}

func (w *Walker) lstat(dir *entry, name string) (fs.FileInfo, error) {
	path := dir.join(name)
	if err := w.spend(statCost + statByteCost*len(path)); err != nil {
		return nil, err
	}
	return os.Lstat(path)
}

// spelling returns the stored name of an entry, which on a file system that
// ignores case or normalisation need not be the name that opened it.
func (w *Walker) spelling(dir *entry, name string, info fs.FileInfo) string {
	same := func(other string) bool {
		found, err := w.lstat(dir, other)
		return err == nil && os.SameFile(info, found)
	}
	if !isWindows && isASCII(name) {
		other := strings.ToUpper(name)
		if other == name {
			other = strings.ToLower(name)
		}
		if other == name || !same(other) {
			return name
		}
	}
	stored := w.list(dir)
	if stored.has(name) {
		return name
	}
	composed := norm.NFC.String(name)
	alike := func(other string) bool { return strings.EqualFold(norm.NFC.String(other), composed) }
	for _, matches := range []func(string) bool{alike, same} {
		for _, other := range stored.names {
			if w.spend(stepCost) != nil {
				return name
			}
			if matches(other) {
				return other
			}
		}
	}
	return name
}

func isASCII(name string) bool {
	return !strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII })
}

// A listing is the names in a directory.
type listing struct {
	names []string
	// indexes has the names that are ASCII and those that are not, once one is looked for.
	indexes map[bool]map[string]bool
	// uncomposed has those that NFC changes, by what it makes of them.
	uncomposed map[string][]string
}

func (l *listing) has(name string) bool {
	ascii := isASCII(name)
	if l.indexes[ascii] == nil {
		index := map[string]bool{}
		for _, other := range l.names {
			if isASCII(other) == ascii {
				index[other] = true
			}
		}
		l.indexes[ascii] = index
	}
	return l.indexes[ascii][name]
}

// equal returns the names that equal a missing one under NFC.
func (l *listing) equal(name string) (twins []string) {
	composed := norm.NFC.String(name)
	if composed != name && l.has(composed) {
		twins = append(twins, composed)
	}
	return append(twins, l.uncomposed[composed]...)
}

// list returns nothing for a directory that cannot be read, and only a part if
// the walker stops.
func (w *Walker) list(dir *entry) *listing {
	if dir.listing != nil {
		return dir.listing
	}
	l := &listing{indexes: map[bool]map[string]bool{}, uncomposed: map[string][]string{}}
	dir.listing = l
	f, err := os.Open(dir.path + string(os.PathSeparator)) // so that it opens no FIFO, which would wait
	if err != nil {
		return l
	}
	defer f.Close()
	for err == nil && w.Err() == nil {
		var names []string
		names, err = f.Readdirnames(1024)
		l.names = append(l.names, names...)
		for _, name := range names {
			w.spent += listedCost + len(name)
			if composed := norm.NFC.String(name); composed != name {
				w.spent += 2*listedCost + len(name)
				l.uncomposed[composed] = append(l.uncomposed[composed], name)
			}
		}
	}
	return l
}
