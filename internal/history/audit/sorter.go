package audit

import (
	"bufio"
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
)

// runBytes is how much a sorter holds in memory.
const runBytes = 16 << 20

// A sorter brings each session's records together, so that one session at a
// time has to be in memory however they are interleaved. It is a merge sort
// whose runs wait in a temporary file.
type sorter struct {
	limit   int
	run     []byte
	offsets []uint32 // of the pieces in run

	file *os.File
	size int64
	runs []io.Reader
}

// A piece is its length, an order, a session with its length, and a payload.
type piece []byte

const pieceHeader = 4 + 8 + 4

func (p piece) size() int       { return int(binary.BigEndian.Uint32(p)) }
func (p piece) order() uint64   { return binary.BigEndian.Uint64(p[4:]) }
func (p piece) session() []byte { return p[pieceHeader:][:binary.BigEndian.Uint32(p[12:])] }
func (p piece) payload() []byte { return p[pieceHeader+len(p.session()) : p.size()] }

func (p piece) compare(other piece) int {
	if c := bytes.Compare(p.session(), other.session()); c != 0 {
		return c
	}
	return cmp.Compare(p.order(), other.order())
}

func (s *sorter) add(session string, order uint64, head, body []byte) error {
	size := pieceHeader + len(session) + len(head) + len(body)
	if len(s.run) > 0 && len(s.run)+size > cmp.Or(s.limit, runBytes) {
		if err := s.spill(); err != nil {
			return fmt.Errorf("writing a temporary file, for which TMPDIR must have as much room as the ledger takes: %w", err)
		}
	}
	if len(s.run) > runBytes/64 { // it is no small ledger, so grow once and for all
		s.run = slices.Grow(s.run, max(runBytes-len(s.run), 0))
	}
	s.offsets = append(s.offsets, uint32(len(s.run)))
	s.run = binary.BigEndian.AppendUint32(s.run, uint32(size))
	s.run = binary.BigEndian.AppendUint64(s.run, order)
	s.run = binary.BigEndian.AppendUint32(s.run, uint32(len(session)))
	s.run = append(append(append(s.run, session...), head...), body...)
	return nil
}

func (s *sorter) writeRun(w io.Writer) error {
	slices.SortFunc(s.offsets, func(a, b uint32) int { return piece(s.run[a:]).compare(s.run[b:]) })
	out := bufio.NewWriterSize(w, 64<<10)
	for _, offset := range s.offsets {
		p := piece(s.run[offset:])
		_, _ = out.Write(p[:p.size()]) // Flush reports it
	}
	s.run, s.offsets = s.run[:0], s.offsets[:0]
	return out.Flush()
}

func (s *sorter) spill() error {
	if s.file == nil {
		file, err := os.CreateTemp("", "racmon-sort-*")
		if err != nil { // as in a container with no writable folder
			return s.keep()
		}
		s.file = file
		_ = os.Remove(file.Name()) // so that no copy of the ledger outlives a crash; close tries again
	}
	size := int64(len(s.run))
	s.runs, s.size = append(s.runs, io.NewSectionReader(s.file, s.size, size)), s.size+size
	return s.writeRun(s.file)
}

func (s *sorter) keep() error {
	run := bytes.NewBuffer(make([]byte, 0, len(s.run)))
	s.runs = append(s.runs, run)
	return s.writeRun(run)
}

func (s *sorter) close() {
	if s.file != nil {
		_, _ = s.file.Close(), os.Remove(s.file.Name()) // it is only a copy
	}
}

// sorted yields the pieces by session, and then by order. Each is valid until the next.
func (s *sorter) sorted() iter.Seq2[piece, error] {
	return func(yield func(piece, error) bool) {
		err := s.keep()
		s.run, s.offsets = nil, nil
		var heads runHeap
		for _, run := range s.runs {
			r := &runReader{in: bufio.NewReaderSize(run, max(runBytes/4/len(s.runs), 4<<10))}
			if more, failure := r.next(); more {
				heap.Push(&heads, r)
			} else {
				err = cmp.Or(err, failure)
			}
		}
		for err == nil && len(heads) > 0 {
			if !yield(heads[0].piece, nil) {
				return
			}
			var more bool
			if more, err = heads[0].next(); more {
				heap.Fix(&heads, 0)
			} else {
				heap.Pop(&heads)
			}
		}
		if err != nil {
			yield(nil, fmt.Errorf("reading a temporary file: %w", err))
		}
	}
}

type runReader struct {
	in *bufio.Reader
	piece
}

func (r *runReader) next() (more bool, err error) {
	head, err := r.in.Peek(pieceHeader)
	if err == io.EOF && len(head) == 0 {
		return false, nil
	} else if err != nil {
		return false, err
	}
	size := piece(head).size()
	r.piece = slices.Grow(r.piece[:0], size)[:size]
	_, err = io.ReadFull(r.in, r.piece)
	return err == nil, err
}

type runHeap []*runReader

func (h runHeap) Len() int           { return len(h) }
func (h runHeap) Less(i, j int) bool { return h[i].compare(h[j].piece) < 0 }
func (h runHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *runHeap) Push(r any)        { *h = append(*h, r.(*runReader)) }

func (h *runHeap) Pop() (r any) {
	last := len(*h) - 1
	r, *h = (*h)[last], (*h)[:last]
	return r
}
