package safetext

import (
	"bytes"
	"fmt"
	"io"
	"strconv"
	"unicode/utf16"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// JSON returns v as one line of JSON, without the line break. JSON escapes
// only the ASCII controls; this escapes every character that is not printable.
func JSON[T any](v T) ([]byte, error) {
	line, err := json.Marshal(v, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	unprintable := func(r rune) bool { return r >= 0x7f && !strconv.IsPrint(r) }
	if err != nil || !bytes.ContainsFunc(line, unprintable) {
		return line, err
	}
	var escaped []byte
	for _, r := range string(line) {
		if !unprintable(r) {
			escaped = append(escaped, string(r)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped, nil
}

// WriteJSON writes v as one line of JSON.
func WriteJSON[T any](w io.Writer, v T) error {
	line, err := JSON(v)
	if err == nil {
		_, err = w.Write(append(line, '\n'))
	}
	return err
}
