package record

import (
	"bytes"
	"crypto/sha256"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/racmon/racmon/checker"
)

// samples has every field set somewhere, so that one left out of the layout shows.
func samples() []*Record {
	when, digest := time.UnixMicro(1_800_000_000_000_001).UTC(), checker.Digest{1}
	fields := checker.Fields{{Name: "a", Value: `"b"`}}
	observation := checker.Observation{Step: "s", Failed: true, Hash: digest, Yields: []string{"t:y"}, Vouched: []string{"t:v"}, Links: []string{"t:l"}}
	claimed := func(resources []string) *Result {
		observation.Claim = &checker.Claim{Producer: "p", Hash: "h", Resources: resources, Schema: "v1"}
		return &Result{observation, true, digest}
	}
	records := []*Record{
		{Kind: Opened, Opening: &Opening{"controller", "{}", "[]", nil}},
		{Kind: Asked, Step: &Step{
			checker.Call{
				ID: "id", Tool: "tool", Args: fields, ArgsDigest: digest, Delegate: "to", Keep: "{}", Subject: "s", Actor: "a", Purpose: "p",
				Facts: fields, Inputs: []checker.Input{{Session: "s", Step: "t", Hash: digest}}, Hint: "h", LocalDeny: true,
			},
			"trace", []checker.Access{{Action: "a", Resource: "r", Recursive: true}}, []string{"p"}, digest, "approval",
			[]checker.Violation{{Rule: "R", Field: "f", Evidence: "e", RemovedBy: "r"}}, []checker.Digest{digest},
		}},
		{Kind: Output, Result: &Result{}},
		{Kind: Output, Result: claimed(nil)},
		{Kind: Output, Result: claimed([]string{})},
		{Kind: Output, Result: claimed([]string{"t:r"})},
		{Kind: Approved, Answer: &Answer{"approval", digest, []checker.Rule{"R"}, []checker.Digest{digest}, true, when}},
		{Kind: Requested, Request: &checker.Request{Names: []string{"t:n"}, Hash: digest}},
		{Kind: Revoked, Reason: "why"},
		{Kind: Opened, Opening: &Opening{"controller", "{}", "[]", &About{"name", []string{"server"}, "/grant", "earlier"}}},
	}
	for _, r := range records {
		r.Version, r.Session, r.Position, r.Time, r.By, r.Prev = Current(), "session", 300, when, "by", digest
	}
	return records
}

func seal(t testing.TB, r *Record) []byte {
	stored, err := r.Seal()
	if err != nil {
		t.Fatal(err)
	}
	return stored
}

func TestSealAndUnseal(t *testing.T) {
	for _, r := range samples() {
		if got, err := Unseal(seal(t, r)); err != nil || !reflect.DeepEqual(got, r) {
			t.Errorf("got %+v (%v), want %+v", got, err, r)
		}
	}
	for _, part := range []reflect.Value{reflect.ValueOf(*samples()[1].Step), reflect.ValueOf(samples()[1].Step.Call), reflect.ValueOf(samples()[5].Result.Observation)} {
		for field, value := range part.Fields() {
			if value.IsZero() {
				t.Errorf("the samples leave out %s.%s; a new field needs a new format version", part.Type(), field.Name)
			}
		}
	}
}

func TestVersion1HoldsNoLaterField(t *testing.T) {
	refused := 0
	for _, r := range samples() {
		r.Version = Version
		if stored, err := r.Seal(); err != nil {
			refused++
		} else if got, err := Unseal(stored); err != nil || !reflect.DeepEqual(got, r) {
			t.Errorf("a %s record was sealed without some field: got %+v (%v)", r.Kind, got, err)
		}
	}
	if refused != 7 {
		t.Errorf("%d samples were refused, and 7 have a later field", refused)
	}
}

func TestEveryDamagedByteIsNoticed(t *testing.T) {
	for _, r := range samples() {
		stored := seal(t, r)
		for i := range stored {
			damaged := bytes.Clone(stored)
			damaged[i] ^= 1
			_, flipped := Unseal(damaged)
			if _, cut := Unseal(stored[:i]); flipped == nil || cut == nil {
				t.Fatalf("a %s record, at byte %d: %v, %v", r.Kind, i, flipped, cut)
			}
		}
	}
}

// frame gives any body a correct hash.
func frame(body []byte) []byte {
	hash := sha256.Sum256(body)
	return append([]byte(opener+string(body)+closer), hash[:]...)
}

func TestOnlyTheOneEncodingIsRead(t *testing.T) {
	body, _, _ := split(seal(t, samples()[0]))
	for want, start := range map[string]string{
		"not in the one encoding": "\x98\xcc\x02", "format version 3": "\x98\x03", "runs past the end": "\xdd\x7f\xff\xff\xff",
	} {
		if _, err := Unseal(frame(append([]byte(start), body[2:]...))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzUnseal(f *testing.F) {
	for _, r := range samples() {
		body, _, _ := split(seal(f, r))
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, stored := range [][]byte{body, frame(body)} {
			if r, err := Unseal(stored); err == nil && !bytes.Equal(seal(t, r), stored) {
				t.Fatalf("%x decodes, and is encoded otherwise", stored)
			}
		}
	})
}
