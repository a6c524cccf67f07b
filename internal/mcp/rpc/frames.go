package rpc

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"sync"
	"time"
)

// A Frame is the text of one message. If that passes [MaxBytes], Text is nil
// and Oversized has what could be learned of it.
type Frame struct {
	Text      []byte
	Oversized *Sniffer
}

// Write adds to the message. It never fails.
func (f *Frame) Write(part []byte) (int, error) {
	if f.Oversized == nil && len(f.Text)+len(part) > MaxBytes {
		f.Text, f.Oversized = nil, Sniff(f.Text)
	}
	if f.Oversized != nil {
		return f.Oversized.Write(part)
	}
	if len(part) > cap(f.Text)-len(f.Text) { // append grows large slices too slowly
		f.Text = append(make([]byte, 0, roomFor(len(f.Text)+len(part))), f.Text...)
	}
	f.Text = append(f.Text, part...)
	return len(part), nil
}

// roomFor grows fourfold, in steps that end at MaxBytes.
func roomFor(size int) int {
	if size <= 4<<10 {
		return 2 * size
	}
	room := MaxBytes
	for room/4 >= size {
		room /= 4
	}
	return room
}

// Sniff returns what can be learned of a message without parsing it.
func (f *Frame) Sniff() *Sniffer {
	if f.Oversized != nil {
		return f.Oversized
	}
	return Sniff(f.Text)
}

const (
	bufferBytes   = 64 << 10
	byteOrderMark = "\xef\xbb\xbf"
)

// Lines reads the stdio transport: a message a line.
type Lines struct{ in *bufio.Reader }

// NewLines returns a reader of r's lines.
func NewLines(r io.Reader) *Lines { return &Lines{bufio.NewReaderSize(r, bufferBytes)} }

// Next returns the next line that is not blank, without its ending or a
// byte-order mark.
func (l *Lines) Next() (Frame, error) {
	for {
		var f Frame
		part, err := []byte(nil), bufio.ErrBufferFull
		for errors.Is(err, bufio.ErrBufferFull) {
			part, err = l.in.ReadSlice('\n')
			_, _ = f.Write(bytes.TrimSuffix(part, []byte("\n")))
		}
		f.Text = bytes.TrimPrefix(bytes.TrimRight(f.Text, "\r"), []byte(byteOrderMark))
		if f.Oversized != nil || len(bytes.Trim(f.Text, whiteSpace)) > 0 {
			return f, nil
		}
		if err != nil {
			return Frame{}, err
		}
	}
}

// A LineWriter writes whole messages, from any number of goroutines.
type LineWriter struct {
	mu  sync.Mutex
	out *bufio.Writer
}

// NewLineWriter returns a writer of lines to w.
func NewLineWriter(w io.Writer) *LineWriter { return &LineWriter{out: bufio.NewWriter(w)} }

// Send writes a message, unless it is nil.
func (w *LineWriter) Send(message []byte) error {
	if message == nil {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	_, _ = w.out.Write(message) // Flush reports a failure
	_ = w.out.WriteByte('\n')
	return w.out.Flush()
}

// A Conn leads to a server: a process, or one that is reached over HTTP.
type Conn interface {
	// Send sends a message. It is safe for concurrent use.
	Send(message []byte) error
	// Next returns what the server sends, and an error once it has ended.
	Next() (Frame, error)
	// Stop ends the connection, by force after patience, and says how it ended.
	Stop(patience time.Duration) (state string)
}
