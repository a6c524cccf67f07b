package audit

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
)

// maxLineBytes is room for the largest record, with every byte escaped.
const maxLineBytes = 8 << 20

var (
	errNotWhole = errors.New("the export is not whole")
	errEmpty    = errors.New("the export has no records") // which is also what a failed export leaves
)

// ReadExport reads an export, and the increments that follow it in the same file
// or the next. A line that is not intact is a damaged item, not an error, and so
// is the first sign that lines are missing.
func ReadExport(files ...io.Reader) Items {
	return func(yield func(Item, error) bool) {
		var marks marks
		number, empty := 0, true
		for _, file := range files {
			lines := bufio.NewScanner(textfile.NewReader(file))
			lines.Buffer(make([]byte, 0, 16<<10), maxLineBytes)
			lines.Split(anyLineEnd)
			for lines.Scan() {
				number++
				line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff"))) // of a file that was joined on
				if len(line) == 0 {
					continue
				}
				item := parseLine(line, number)
				fresh, fault := marks.follow(&item)
				if empty = false; fresh && !yield(item, nil) || fault != nil && !yield(Item{Line: number, Damage: fault}, nil) {
					return
				}
			}
			if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
				yield(Item{}, fmt.Errorf("line %d is longer than the limit of %d MiB", number+1, maxLineBytes>>20))
				return
			} else if err != nil {
				yield(Item{}, err)
				return
			}
		}
		if empty {
			yield(Item{Line: 1, Damage: errEmpty}, nil)
		} else if marks.next > 0 && !marks.failed {
			yield(Item{Line: number, Damage: fmt.Errorf("%w: it was cut after this line", errNotWhole)}, nil)
		}
	}
}

// anyLineEnd splits at a carriage return too, unless a line feed follows.
func anyLineEnd(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, line, err = bufio.ScanLines(data, atEOF)
	if line == nil && len(data) > 0 {
		line = data[:len(data)-1]
	}
	if i := bytes.IndexByte(line, '\r'); i >= 0 {
		return i + 1, line[:i], nil
	} else if advance == 0 {
		line = nil
	}
	return advance, line, err
}

// Reread is [ReadExport] from the start of files, which cannot be pipes.
func Reread(files ...io.ReadSeeker) Items {
	var readers []io.Reader
	for _, file := range files {
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return func(yield func(Item, error) bool) {
				yield(Item{}, fmt.Errorf("the export must be a regular file: %w", err))
			}
		}
		readers = append(readers, file)
	}
	return ReadExport(readers...)
}

// marks checks that exports are whole, and follow each other.
type marks struct {
	next   int // the mark that the next line should have, or 0 between exports
	failed bool

	layout            streams.Layout // zero until a line gives it
	archive, overlaps bool
	// read is how far each stream has been read, and at how far the present
	// export has come. An increment may start before the end of the one before.
	read []Place
	at   []uint64
}

// follow sets an item's Sequence, and reports whether it is one that has not
// been seen. It returns only the first fault.
func (m *marks) follow(item *Item) (fresh bool, fault error) {
	fail := func(format string, args ...any) {
		if !m.failed {
			m.failed, fault = true, fmt.Errorf("%w: %s", errNotWhole, fmt.Sprintf(format, args...))
		}
	}
	mark := &item.Mark
	switch unreadable := item.Stored == nil && item.Lost == 0; {
	case unreadable && mark.Line == 0: // a fault by itself
		m.failed = true
	case mark.Line == 1 && m.next > 0:
		fail("it was cut before this line")
	case mark.Line != m.next && (mark.Line != 1 || m.next != 0):
		fail("lines before this one are missing, or it is out of place")
	case (mark.Line == 1) != (mark.After != nil), !mark.Last && (mark.Through != nil || mark.Removals != nil):
		fail("the line's mark was altered")
	}
	if mark.Line == 1 && mark.After != nil {
		if cause := m.start(mark); cause != "" {
			fail("%s", cause)
		}
	}
	fresh = m.count(item)
	if m.next = 0; mark.Line > 0 && !mark.Last {
		m.next = mark.Line + 1
	}
	if mark.Last && !m.archive && !slices.EqualFunc(mark.Through, m.read, func(said, read Place) bool { return said == read || said.Records < read.Records && m.overlaps }) {
		fail("it does not end where its last line says")
	}
	return fresh, fault
}

func (m *marks) start(mark *Mark) (fault string) {
	layout := mark.Layout()
	if layout.Streams < 1 || layout.Partitions < layout.Streams || layout.Partitions > 256 {
		return "its first line gives no layout"
	}
	if m.read == nil || !mark.Increment() {
		m.read = slices.Clone(mark.After)
	} else if len(m.read) != layout.Streams || m.layout.Streams > 1 && m.layout != layout {
		m.layout, m.read, m.at = streams.Layout{}, nil, nil
		return "it has another layout than the one before it, or that is of an earlier release"
	}
	m.layout, m.archive, m.overlaps, m.at = layout, mark.Archive, false, nil
	for i, after := range mark.After {
		read := m.read[i]
		m.overlaps = m.overlaps || after.Records < read.Records
		if m.at = append(m.at, after.Records); after.Records > read.Records || after.Records == read.Records && after.Last != read.Last && !after.Last.IsZero() {
			fault = "it does not start where the one before it ends"
		}
	}
	return fault
}

func (m *marks) count(item *Item) (fresh bool) {
	if m.read == nil { // of the first release, which increments can follow if there is one stream
		m.read, m.at = make([]Place, 1), make([]uint64, 1)
	}
	stream := 0
	if m.layout.Streams > 0 {
		stream = item.stream(m.layout)
	}
	if item.Rejected() || stream >= len(m.at) {
		return true
	}
	if m.at[stream] += uint64(max(item.Lost, 1)); m.layout.Streams > 0 {
		item.Sequence = m.at[stream]
	}
	if m.at[stream] <= m.read[stream].Records {
		return item.Damage != nil
	}
	m.read[stream] = Place{m.at[stream], checkpoint.HashOf(item.Stored)}
	return true
}
