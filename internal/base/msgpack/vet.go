package msgpack

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"
	"unicode/utf8"

	code "github.com/vmihailenco/msgpack/v5/msgpcode"
)

// Limits on the shape of a value.
const (
	maxDepth  = 8
	maxKeys   = 32    // in one map
	maxValues = 32768 // in all
)

var errShort = errors.New("a declared length runs past the end")

// vet stands before the library's decoder, which trusts declared lengths, has no
// limit on depth and accepts repeated keys. It reports whether data is exactly
// one value within the limits, made of maps with distinct string keys, arrays,
// UTF-8 strings, binaries, booleans, nil and integers that fit an int64.
func vet(data []byte) error {
	w := walkers.Get().(*walker)
	defer walkers.Put(w)
	*w = walker{rest: data, keys: w.keys[:0]}
	err := w.value(1)
	if err == nil && len(w.rest) > 0 {
		err = errors.New("more follows the value")
	}
	if err != nil {
		return fmt.Errorf("msgpack, near byte %d: %w", len(data)-len(w.rest), err)
	}
	return nil
}

type walker struct {
	rest   []byte
	values int
	keys   [][]byte // those seen so far in each map that is open
}

var walkers = sync.Pool{New: func() any { return new(walker) }}

func (w *walker) take(n int) ([]byte, error) {
	if n > len(w.rest) {
		return nil, errShort
	}
	taken := w.rest[:n]
	w.rest = w.rest[n:]
	return taken, nil
}

// length reads a big-endian length of 1, 2 or 4 bytes.
func (w *walker) length(size int) (int, error) {
	digits, err := w.take(size)
	var n uint64
	for _, digit := range digits {
		n = n<<8 | uint64(digit)
	}
	if err != nil || n > uint64(len(w.rest)) {
		return 0, errShort
	}
	return int(n), nil
}

func (w *walker) value(depth int) error {
	switch w.values++; {
	case len(w.rest) == 0:
		return errShort
	case depth > maxDepth:
		return fmt.Errorf("nested more than %d deep", maxDepth)
	case w.values > maxValues:
		return fmt.Errorf("more than %d values", maxValues)
	case code.IsString(w.rest[0]):
		_, err := w.text()
		return err
	}
	c := w.rest[0]
	w.rest = w.rest[1:]
	var n int
	var err error
	switch {
	case code.IsFixedNum(c), c == code.Nil, c == code.True, c == code.False:
	case c == code.Uint64 && len(w.rest) > 0 && w.rest[0] >= 0x80:
		err = errors.New("an integer is too large")
	case c >= code.Uint8 && c <= code.Int64:
		_, err = w.take(1 << (c & 3))
	case code.IsBin(c):
		if n, err = w.length(1 << (c - code.Bin8)); err == nil {
			_, err = w.take(n)
		}
	case code.IsFixedArray(c):
		err = w.items(int(c&code.FixedArrayMask), depth)
	case c == code.Array16, c == code.Array32:
		if n, err = w.length(2 << (c - code.Array16)); err == nil {
			err = w.items(n, depth)
		}
	case code.IsFixedMap(c):
		err = w.members(int(c&code.FixedMapMask), depth)
	case c == code.Map16, c == code.Map32:
		if n, err = w.length(2 << (c - code.Map16)); err == nil {
			err = w.members(n, depth)
		}
	default:
		err = fmt.Errorf("the type 0x%02x is not used here", c)
	}
	return err
}

func (w *walker) text() (text []byte, err error) {
	if len(w.rest) == 0 || !code.IsString(w.rest[0]) {
		return nil, errors.New("a key is not a string")
	}
	c := w.rest[0]
	w.rest = w.rest[1:]
	n := int(c & code.FixedStrMask)
	if !code.IsFixedString(c) {
		if n, err = w.length(1 << (c - code.Str8)); err != nil {
			return nil, err
		}
	}
	if text, err = w.take(n); err == nil && !utf8.Valid(text) {
		err = errors.New("a string is not UTF-8")
	}
	return text, err
}

func (w *walker) items(n, depth int) error {
	for range n {
		if err := w.value(depth + 1); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) members(n, depth int) error {
	if n > maxKeys {
		return fmt.Errorf("a map has more than %d keys", maxKeys)
	}
	outer := len(w.keys)
	for range n {
		key, err := w.text()
		if err != nil {
			return err
		}
		if slices.ContainsFunc(w.keys[outer:], func(k []byte) bool { return bytes.Equal(k, key) }) {
			return fmt.Errorf("the key %.64q is repeated", key)
		}
		w.keys = append(w.keys, key)
		if err := w.value(depth + 1); err != nil {
			return err
		}
	}
	w.keys = w.keys[:outer]
	return nil
}
