package stored_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/streams/record"
)

func TestPeekAgreesWithEveryVersionOfTheRecords(t *testing.T) {
	for version := record.Version; version <= record.Current(); version++ {
		for _, position := range []int{1, 127, 128, 256, 70_000} {
			for _, session := range []string{"s", strings.Repeat("s", 64)} {
				r := record.Record{Version: version, Session: session, Position: position, Kind: record.Revoked}
				sealed, err := r.Seal()
				claim, ok := stored.Peek(sealed)
				if err != nil || !ok || claim.Version != version || string(claim.Session) != session || claim.Position != position || !claim.Ends() ||
					!bytes.Equal(stored.Hash(sealed), r.Hash[:]) {
					t.Errorf("%+v: got %+v, %v", r, claim, err)
				}
			}
		}
	}
}

var stubs = []stored.Stub{
	{Removal: 1, Hash: [32]byte{1}},
	{Removal: stored.MaxRemovals, Link: [32]byte{31: 2}, Hash: [32]byte{0xc1}},
	{Removal: 2, Session: "s", Records: 70_000, Erased: true, Link: [32]byte{3}},
}

func TestStubsSplitAsTheyWereJoined(t *testing.T) {
	var joined []byte
	for _, stub := range stubs {
		joined = append(joined, stub.Bytes()...)
	}
	same := func(part []byte, want stored.Stub) bool { got, ok := stored.ParseStub(part); return ok && got == want }
	if parts := stored.Split(joined); !slices.EqualFunc(parts, stubs, same) {
		t.Errorf("got %x", parts)
	}
	if parts := stored.Split(joined[:len(joined)-1]); len(parts) != 1 {
		t.Errorf("a run that was cut came apart into %d", len(parts))
	}
}

// Whatever is read has exactly the one encoding.
func FuzzStored(f *testing.F) {
	for _, stub := range stubs {
		f.Add(stub.Bytes())
	}
	f.Add(stored.Note([]byte("text")))
	f.Add([]byte("\x92\x98\x01\xd9\xff"))
	f.Fuzz(func(t *testing.T, b []byte) {
		stored.Session(b)
		if stub, ok := stored.ParseStub(b); ok && !bytes.Equal(stub.Bytes(), b) {
			t.Errorf("%x is read as %+v", b, stub)
		}
		if !bytes.Equal(bytes.Join(stored.Split(b), nil), b) {
			t.Errorf("splitting %x changes it", b)
		}
	})
}
