package document

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

const maxFileBytes = 64 << 20

// ErrChanged means that another program has written a file since it was read.
var ErrChanged = errors.New("another program has changed it in the meantime")

// A File is a text file as it was read.
type File struct {
	// Text is UTF-8, with the file's own line endings.
	Text string

	path     string
	stored   []byte
	encoding encoding.Encoding
}

// Open reads UTF-8 or UTF-16. It refuses what it could not write back as it is.
func Open(path string) (*File, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	f := &File{path: path}
	if f.stored, err = read(path); err != nil {
		return nil, err
	}
	f.encoding = encodingOf(f.stored)
	f.Text, _ = f.encoding.NewDecoder().String(string(f.stored)) // a fault shows below
	if again, _ := f.encoding.NewEncoder().String(f.Text); again != string(f.stored) {
		return nil, errors.New("the text is neither UTF-8 nor UTF-16; save the file as UTF-8")
	}
	return f, nil
}

func read(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not a plain file")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	stored, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if len(stored) > maxFileBytes {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxFileBytes>>20)
	}
	return stored, err
}

func encodingOf(text []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(text, []byte("\xef\xbb\xbf")):
		return unicode.UTF8BOM
	case bytes.HasPrefix(text, []byte("\xff\xfe")):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(text, []byte("\xfe\xff")):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case len(text) > 1 && text[0] != 0 && text[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case len(text) > 1 && text[0] == 0 && text[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF8
}

// Save replaces the file's text atomically. It keeps its encoding, its mode, its
// owner and the symbolic links to it.
func (f *File) Save(text string) error {
	encoded, err := f.encoding.NewEncoder().String(text)
	if err != nil || encoded == string(f.stored) {
		return err
	}
	info, err := os.Stat(f.path)
	if err != nil {
		return err
	}
	if info.Mode().Perm()&0o200 == 0 {
		return errors.New("the file is read-only")
	}
	next, err := os.CreateTemp(filepath.Dir(f.path), ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(next.Name())
	_, err = next.WriteString(encoded)
	if err := errors.Join(err, keepOwner(next, info), next.Chmod(info.Mode().Perm()), next.Sync(), next.Close()); err != nil {
		return err
	}
	if now, err := read(f.path); err != nil || !bytes.Equal(now, f.stored) {
		return errors.Join(err, ErrChanged)
	}
	return os.Rename(next.Name(), f.path)
}
