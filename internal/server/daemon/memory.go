package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
)

// A memory is what a data directory knows of its ledger, apart from the store:
//
//	ledgers/embedded, ledgers/outside    the ledger's id
//	ledgers/ID.checkpoint                the latest checkpoint seen
//	ledgers/ID.holes                     the lost records that were accepted
//
// It has one outside ledger, by whatever URLs that is reached. The first release
// kept a file for each text of --server, and those all count.
type memory struct {
	dir      datadir.Dir
	embedded bool
}

var outsideFile = regexp.MustCompile(`^(outside|[0-9a-f]{16})$`)

func (m memory) files() (files []string, err error) {
	entries, err := os.ReadDir(m.dir.Path("ledgers"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if name := entry.Name(); m.embedded && name == "embedded" || !m.embedded && outsideFile.MatchString(name) {
			files = append(files, "ledgers/"+name)
		}
	}
	return files, err
}

func (m memory) ledgers() (ids []string, err error) {
	files, err := m.files()
	for _, file := range files {
		id, readErr := m.dir.Read(file)
		if err = errors.Join(err, readErr); id != "" {
			ids = append(ids, id)
		}
	}
	return ids, err
}

// setLedger forgets any other.
func (m memory) setLedger(id string) error {
	own := "ledgers/outside"
	if m.embedded {
		own = "ledgers/embedded"
	}
	files, err := m.files()
	if err = errors.Join(err, m.dir.Write(own, id)); err != nil {
		return err
	}
	for _, file := range files {
		if file != own {
			_ = os.Remove(m.dir.Path(file)) // another monitor may have been first
		}
	}
	return nil
}

// file keeps an id that came from the server from naming another path.
func file(id, extension string) string { return "ledgers/" + ident.From(id) + "." + extension }

func (m memory) checkpoint(id string) (string, error) { return m.dir.Read(file(id, "checkpoint")) }

func (m memory) setCheckpoint(id, note string) error {
	return m.dir.Write(file(id, "checkpoint"), strings.TrimSpace(note))
}

// layout returns that of a ledger that has vanished, or zero.
func (m memory) layout(ids []string) streams.Layout {
	for _, id := range ids {
		note, _ := m.checkpoint(id) // the flags can say it too
		if c, _ := checkpoint.Read([]byte(note)); c != nil {
			return c.Layout()
		}
	}
	return streams.Layout{}
}

func (m memory) holes(id string) (counts []uint64, err error) {
	text, err := m.dir.Read(file(id, "holes"))
	for _, field := range strings.Fields(text) {
		count, _ := strconv.ParseUint(field, 10, 64) // none are accepted, then
		counts = append(counts, count)
	}
	return counts, err
}

func (m memory) setHoles(id string, counts []uint64) error {
	return m.dir.Write(file(id, "holes"), strings.Trim(fmt.Sprint(counts), "[]"))
}
