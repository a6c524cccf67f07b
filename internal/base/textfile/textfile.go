// Package textfile reads text as editors and shells save it: UTF-8 or UTF-16,
// with or without a byte-order mark, with any line ending.
package textfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// NewReader returns r's text as UTF-8, without a byte-order mark.
func NewReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	start, _ := in.Peek(4) // a short file is UTF-8; a read error comes back at the next Read
	begins := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	switch {
	case begins("\xef\xbb\xbf"):
		_, _ = in.Discard(3) // they are buffered
	case begins("\xff\xfe\x00\x00"), begins("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM).NewDecoder().Reader(in)
	case begins("\xff\xfe"), len(start) > 1 && start[0] != 0 && start[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(in)
	case begins("\xfe\xff"), len(start) > 1 && start[0] == 0 && start[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(in)
	}
	return in
}

// Read returns a file's text as UTF-8 with "\n" line endings. It refuses a
// file of more than limit bytes, and does not guess at legacy code pages.
func Read(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(NewReader(f), int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(text) > limit {
		return nil, fmt.Errorf("%s: the file is larger than the limit of %d MiB", path, limit>>20)
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("%s:%d: the text is neither UTF-8 nor UTF-16; save the file as UTF-8", path, number)
		}
	}
	return text, nil
}
