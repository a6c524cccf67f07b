package rpc

import (
	"bufio"
	"bytes"
	"io"
	"slices"
)

// An Event is one server-sent event, or a comment that stands alone.
type Event struct {
	// Fields are its lines other than data, as they came.
	Fields [][]byte
	Data   Frame
	// HasData tells empty data, which primes a client to resume, from none.
	HasData bool
}

// Field returns the value of a field other than data, and whether it has one.
func (e *Event) Field(name string) (value string, ok bool) {
	for _, line := range slices.Backward(e.Fields) {
		if rest, ok := bytes.CutPrefix(line, []byte(name+":")); ok {
			return string(bytes.TrimPrefix(rest, []byte(" "))), true
		}
	}
	return "", false
}

// Encode writes the event and the blank line that ends it.
func (e *Event) Encode(w io.Writer) error {
	out := bufio.NewWriter(w) // Flush reports a failure
	for _, line := range e.Fields {
		_, _ = out.Write(line)
		_ = out.WriteByte('\n')
	}
	if e.HasData {
		for line := range bytes.SplitSeq(e.Data.Text, []byte("\n")) {
			_, _ = out.WriteString("data: ")
			for part := range bytes.SplitSeq(line, []byte("\r")) { // white space in JSON, but a line's end here
				_, _ = out.Write(part)
			}
			_ = out.WriteByte('\n')
		}
	}
	_ = out.WriteByte('\n')
	return out.Flush()
}

const maxFieldBytes = 64 << 10 // in one event, besides its data

// Events reads a text/event-stream.
type Events struct {
	in               *bufio.Reader
	line             []byte
	started, afterCR bool
}

// NewEvents returns a reader of r's events.
func NewEvents(r io.Reader) *Events { return &Events{in: bufio.NewReader(r)} }

// Next returns the next whole event.
func (r *Events) Next() (*Event, error) {
	e, fieldBytes := new(Event), 0
	for {
		line, more, err := r.part()
		switch {
		case err != nil:
			return nil, err
		case len(line) == 0 && (e.Fields != nil || e.HasData):
			return e, nil
		case len(line) == 0:
			continue
		}
		name, value, _ := bytes.Cut(line, []byte(":"))
		rest, isComment := io.Discard, len(name) == 0
		if string(name) == "data" {
			if rest = &e.Data; e.HasData {
				_, _ = rest.Write([]byte("\n"))
			}
			_, _ = rest.Write(bytes.TrimPrefix(value, []byte(" ")))
			e.HasData = true
		} else if fieldBytes += len(line); !more && fieldBytes <= maxFieldBytes {
			e.Fields = append(e.Fields, bytes.Clone(line))
		}
		for more {
			if line, more, err = r.part(); err != nil {
				return nil, err
			}
			_, _ = rest.Write(line)
		}
		if isComment && len(e.Fields) == 1 && !e.HasData { // a keep-alive, which no blank line need follow
			return e, nil
		}
	}
}

// part returns the rest of a line, or much of it. CR, LF and CRLF all end one.
// The text lasts until the next call.
func (r *Events) part() (text []byte, more bool, err error) {
	text = r.line[:0]
	for more = true; more && len(text) < maxFieldBytes; {
		if _, err := r.in.Peek(1); err != nil {
			return nil, false, err
		}
		buffered, _ := r.in.Peek(r.in.Buffered())
		end := bytes.IndexAny(buffered, "\r\n")
		switch {
		case r.afterCR && buffered[0] == '\n':
			r.afterCR, buffered = false, buffered[:1]
		case end < 0:
			r.afterCR, text = false, append(text, buffered...)
		default:
			r.afterCR, more, text = buffered[end] == '\r', false, append(text, buffered[:end]...)
			buffered = buffered[:end+1]
		}
		_, _ = r.in.Discard(len(buffered))
	}
	if r.line = text; !r.started {
		r.started, text = true, bytes.TrimPrefix(text, []byte(byteOrderMark))
	}
	return text, more, nil
}
