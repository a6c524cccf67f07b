package audit

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

// A Mark is what a line says of the export that it is in, so that one that was
// cut or thinned out shows it. Exports of the first release have none.
type Mark struct {
	// Line counts from 1.
	Line int `json:"line"`

	// The first line has the ledger's layout, and where in each stream the export starts.
	Partitions int     `json:"partitions,omitzero"`
	After      []Place `json:"after,omitzero"`
	Archive    bool    `json:"archive,omitzero"`

	// The last line has where it ends or, in an archive, the signed notes of the removal.
	Last     bool     `json:"last,omitzero"`
	Through  []Place  `json:"through,omitzero"`
	Rejected uint64   `json:"rejected,omitzero"`
	Removals []string `json:"removals,omitzero"`
}

// A Place is the end of a stream's first entries.
type Place struct {
	Records uint64 `json:"records"`
	// Last is the hash of the last of them, if that is known.
	Last checker.Digest `json:"last,omitzero"`
}

// Layout returns the layout that a first line gives.
func (m *Mark) Layout() streams.Layout {
	return streams.Layout{Partitions: m.Partitions, Streams: len(m.After)}
}

// Increment reports whether a first line is that of an export that follows another.
func (m *Mark) Increment() bool {
	for _, p := range m.After {
		if p.Records > 0 {
			return true
		}
	}
	return false
}

// A recordLine holds each field once, in readable form. Reading encodes it again
// to check its hash.
type recordLine struct {
	*record.Record `json:",inline"`
	Mark           Mark `json:"export,omitzero"`
}

// The kinds of an otherLine.
const (
	kindRemoved = "removed"
	kindRemoval = "removal"
	kindLost    = "lost"
)

// An otherLine stands where a record was or should be. One with no kind keeps
// the bytes of a record that does not decode.
type otherLine struct {
	Session  string `json:"session"`
	Position int    `json:"position,omitzero"`
	Kind     string `json:"kind,omitzero"`
	Stream   int    `json:"stream,omitzero"`
	Damaged  []byte `json:"damaged,omitzero"`
	Records  int    `json:"records,omitzero"`

	Removal int            `json:"removal,omitzero"`
	Erased  bool           `json:"erased,omitzero"`
	Link    checker.Digest `json:"link,omitzero"`
	Note    string         `json:"note,omitzero"`
	Hash    checker.Digest `json:"hash,omitzero"`

	Mark Mark `json:"export,omitzero"`
}

func encodeLine(item *Item) ([]byte, error) {
	if item.Record != nil && item.Record.Session == item.Session {
		return safetext.JSON(recordLine{item.Record, item.Mark})
	}
	line := otherLine{Session: item.Session, Mark: item.Mark}
	if item.Session == "" {
		line.Stream = item.Stream
	}
	stub, isStub := stored.ParseStub(item.Stored)
	note, _ := stored.ParseNote(item.Stored)
	switch {
	case item.Lost > 0:
		line.Kind, line.Records = kindLost, item.Lost
	case !item.removed():
		line.Damaged = append([]byte{}, item.Stored...)
	case isStub:
		line.Kind, line.Removal, line.Position, line.Erased, line.Link, line.Hash = kindRemoved, stub.Removal, stub.Records, stub.Erased, stub.Link, stub.Hash
	default:
		line.Kind, line.Note, line.Hash = kindRemoval, string(note), checkpoint.HashOf(item.Stored)
	}
	return safetext.JSON(line)
}

var errAltered = errors.New("the record was altered: it does not match its hash")

func parseLine(line []byte, number int) Item {
	item := Item{Line: number}
	var claimed recordLine
	if err := json.Unmarshal(line, &claimed, json.RejectUnknownMembers(true)); err != nil {
		item.Damage = fmt.Errorf("the line is not a record: %s", safetext.Short(err.Error()))
	} else if item.Record, item.Stored, item.Damage = reseal(claimed.Record); item.Damage == nil {
		if item.Session, item.Mark = item.Record.Session, claimed.Mark; !item.Record.Kind.Chained() {
			item.Stream = -1
		}
		if says(line, &item) {
			return item
		}
		item = Item{Line: number, Damage: errAltered}
	}
	var other otherLine
	_ = json.Unmarshal(line, &other) // whatever can be made out helps to say where
	item.Session, item.Position, item.Mark = other.Session, other.Position, other.Mark
	found := Item{Session: other.Session, Stream: other.Stream, Line: number, Mark: other.Mark, Position: other.Position}
	switch other.Kind {
	case "":
		if found.Stored = other.Damaged; other.Damaged != nil && other.Stream >= 0 {
			found.decode()
			return found
		}
		return item
	case kindLost:
		found.Lost, found.Damage = max(other.Records, 0), fmt.Errorf("%s could not be read from the ledger", safetext.Count(other.Records, "record"))
	case kindRemoved:
		found.Stored = stored.Stub{Removal: other.Removal, Session: other.Session, Records: other.Position, Erased: other.Erased, Link: other.Link, Hash: other.Hash}.Bytes()
	case kindRemoval:
		found.Stored = stored.Note([]byte(other.Note))
	default:
		return item
	}
	if !says(line, &found) || found.Stream < 0 && found.Lost == 0 || found.Lost > maxLost {
		item.Damage = errAltered
		return item
	}
	return found
}

// maxLost bounds the work that one line can ask for.
const maxLost = 1 << 28

// reseal returns the record as it was stored, if it matches the hash that it claims.
func reseal(claimed *record.Record) (*record.Record, []byte, error) {
	if claimed == nil {
		return nil, nil, errors.New("the line is not a record")
	}
	hash := claimed.Hash
	stored, err := claimed.Seal()
	if err != nil {
		return nil, nil, err
	}
	r, err := record.Unseal(stored)
	if err != nil || r.Hash != hash {
		return nil, nil, errAltered
	}
	return r, stored, nil
}

// says reports whether the line says what the item does, and no more: it may
// hold fields, or digits of a time, that the encoding would drop.
func says(line []byte, item *Item) bool {
	again, err := encodeLine(item)
	if err != nil || bytes.Equal(again, line) {
		return err == nil
	}
	want, _ := checker.ParseJSON(again)
	got, err := checker.ParseJSON(line)
	return err == nil && got == want
}
