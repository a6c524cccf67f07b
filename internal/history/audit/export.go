package audit

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/go-json-experiment/json"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// maxLineBytes is room for the largest record, with every byte escaped.
const maxLineBytes = 8 << 20

// An Item is a record as it was found, in the ledger or in an export.
type Item struct {
	Session string
	// Line is the line of an export, or 0.
	Line   int
	Stored []byte
	// Record is nil if the item is damaged. Then Damage says how, and Position
	// is what the item claims, if that can be made out.
	Record   *record.Record
	Damage   error
	Position int
}

// Items are records in the order in which they were stored.
type Items = iter.Seq2[Item, error]

// Decode decodes entries of the ledger.
func Decode(entries iter.Seq2[streams.Entry, error]) Items {
	return func(yield func(Item, error) bool) {
		for entry, err := range entries {
			item := Item{Session: entry.Session, Stored: entry.Stored}
			if err == nil {
				item.Record, item.Damage = record.Unseal(entry.Stored)
			}
			if !yield(item, err) {
				return
			}
		}
	}
}

// A damagedLine keeps the bytes of a record that does not decode.
type damagedLine struct {
	Session  string `json:"session"`
	Position int    `json:"position,omitzero"`
	Damaged  []byte `json:"damaged"`
}

// WriteLine writes an item as one line of an export. The line holds each field
// once, in readable form; [ReadExport] encodes it again to check its hash.
func WriteLine(w io.Writer, item Item) error {
	if item.Record == nil || item.Record.Session != item.Session {
		return safetext.WriteJSON(w, damagedLine{Session: item.Session, Damaged: item.Stored})
	}
	return safetext.WriteJSON(w, item.Record)
}

// ReadExport reads an export. A line that is not an intact record is a damaged
// item, not an error.
func ReadExport(r io.Reader) Items {
	return func(yield func(Item, error) bool) {
		lines := bufio.NewScanner(textfile.NewReader(r))
		lines.Buffer(nil, maxLineBytes)
		number, empty := 0, true
		for lines.Scan() {
			number++
			if line := bytes.TrimSpace(lines.Bytes()); len(line) > 0 {
				if empty = false; !yield(parseLine(line, number), nil) {
					return
				}
			}
		}
		if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(Item{}, fmt.Errorf("line %d is longer than the limit of %d MiB", number+1, maxLineBytes>>20))
		} else if err != nil {
			yield(Item{}, err)
		} else if empty { // which is also what a failed export leaves
			yield(Item{Line: 1, Damage: errors.New("the export has no records")}, nil)
		}
	}
}

func parseLine(line []byte, number int) Item {
	item := Item{Line: number}
	if item.Record, item.Stored, item.Damage = parseRecord(line); item.Damage == nil {
		item.Session = item.Record.Session
		return item
	}
	var claimed damagedLine
	_ = json.Unmarshal(line, &claimed) // whatever can be made out helps to say where
	item.Session, item.Position, item.Stored = claimed.Session, claimed.Position, claimed.Damaged
	if claimed.Damaged != nil {
		item.Record, item.Damage = record.Unseal(claimed.Damaged)
	}
	return item
}

func parseRecord(line []byte) (*record.Record, []byte, error) {
	var claimed record.Record
	if err := json.Unmarshal(line, &claimed, json.RejectUnknownMembers(true)); err != nil {
		return nil, nil, fmt.Errorf("the line is not a record: %s", safetext.Short(err.Error()))
	}
	hash := claimed.Hash
	stored, err := claimed.Seal()
	if err != nil {
		return nil, nil, err
	}
	r, err := record.Unseal(stored)
	if err != nil || r.Hash != hash || !says(line, r) {
		return nil, nil, errors.New("the record was altered: it does not match its hash")
	}
	return r, stored, nil
}

// says reports whether the line says what the record does, and no more: it may
// hold fields, or digits of a time, that the encoding would drop.
func says(line []byte, r *record.Record) bool {
	again, err := safetext.JSON(r)
	if err != nil || bytes.Equal(again, line) {
		return err == nil
	}
	want, _ := checker.ParseJSON(again)
	got, err := checker.ParseJSON(line)
	return err == nil && got == want
}

// Reread is [ReadExport] from the start of a file, which cannot be a pipe.
func Reread(file io.ReadSeeker) Items {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return func(yield func(Item, error) bool) {
			yield(Item{}, fmt.Errorf("the export must be a regular file: %w", err))
		}
	}
	return ReadExport(file)
}
