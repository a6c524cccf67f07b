package wire

import (
	"bytes"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams/record"
)

// malformed maps bodies to the cause that they are refused for.
var malformed = map[Encoding]map[string]string{
	Msgpack: {
		"":                                             "past the end",
		"\xdd\x7f\xff\xff\xff":                         "past the end",
		"\x81\xa2op\xdb\x7f\xff\xff\xff":               "past the end",
		strings.Repeat("\x91", 100_000):                "nested more than 8 deep",
		"\x82\xa2op\xa4ping\xa2op\xa4open":             `"op" is repeated`,
		"\x81\xa2op\xa4ping\x00":                       "more follows",
		"\x81\xa2op\xa1\xff":                           "not UTF-8",
		"\x81\xa2op\xd4\x01\x01":                       "is not used here",
		"\x81\x01\x01":                                 "key is not a string",
		"\x81\xa2Op\xa4ping":                           "unknown field",
		"\x81\xa2op\xa4ping":                           "no deadline",
		"\xdc\xff\xff" + string(make([]byte, 1<<16-1)): "more than 32768 values",
		"\x81\xa8deadline\xcf\xff\xff\xff\xff\xff\xff\xff\xff": "too large",
		strings.Repeat("\x00", MaxRequestBytes+1):              "the limit is",
	},
	JSON: {
		`{"op": "ping", "op": "open"}`:                   "is repeated",
		`{"op": "ping", "Deadline": 1}`:                  "unknown object member",
		`{"call": {"local_denied": true}}`:               "unknown object member",
		`{"op": "ping", "deadline": 1} x`:                "not valid JSON",
		`{"args": ` + strings.Repeat("[", 100_000) + `}`: "nested more than 128 deep",
		`{"head": {"hash": "sha256:00"}}`:                "64 hex digits",
	},
}

func TestMalformedRequestsAreRefusedCheaply(t *testing.T) {
	for encoding, bodies := range malformed {
		for body, want := range bodies {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, err := DecodeRequest(encoding, []byte(body))
			runtime.ReadMemStats(&after)
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%.40q: got %v, want %s", body, err, want)
			}
			if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 4<<20 {
				t.Errorf("%.40q took %d bytes to refuse", body, allocated)
			}
		}
	}
}

var wellFormed = []Request{
	{Op: Check, Deadline: 1, Head: &record.Head{Position: 1, Hash: checker.Digest{1}}, Call: &checker.Call{
		ID: "a", Tool: "t", Args: checker.Fields{{Name: "p", Value: `["/a",1]`}}, Inputs: []checker.Input{{Step: "b", Hash: checker.Digest{2}}},
	}},
	{Op: Check, Deadline: 1, Call: &checker.Call{Tool: "t"}, Args: []byte(`{"p":"/a"}`)},
	{Op: Record, Deadline: 1, Observation: &checker.Observation{Step: "a", Claim: &checker.Claim{Resources: []string{}}}},
	{Op: Record, Deadline: 1, Step: "a", Output: &checker.Output{Structured: []byte(`[1]`), Claim: &checker.Claim{}}},
	{Op: Open, Deadline: 1, Opening: &record.Opening{Controller: "c", Manifest: "{}", Grant: "{}"}},
}

func TestRequestsSurviveBothEncodings(t *testing.T) {
	for _, encoding := range []Encoding{Msgpack, JSON} {
		for _, want := range wellFormed {
			body, _ := EncodeRequest(encoding, &want)
			if got, err := DecodeRequest(encoding, body); err != nil || !reflect.DeepEqual(*got, want) {
				t.Errorf("%s: got %+v (%v), want %+v", encoding, got, err, want)
			}
		}
	}
}

// Whatever decodes and is valid must make a record that can be read back.
func FuzzDecodeRequest(f *testing.F) {
	for _, encoding := range []Encoding{Msgpack, JSON} {
		for _, request := range wellFormed {
			body, _ := EncodeRequest(encoding, &request)
			f.Add(body)
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		encoding := Msgpack
		if bytes.HasPrefix(body, []byte("{")) {
			encoding = JSON
		}
		_, _ = DecodeReply(encoding, body)
		request, err := DecodeRequest(encoding, body)
		if err != nil {
			return
		}
		r := record.Record{Version: record.Version}
		switch {
		case request.Call != nil && request.Call.Validate() == nil:
			r.Kind, r.Step = record.Blocked, &record.Step{Call: *request.Call}
		case request.Observation != nil && request.Observation.Validate() == nil:
			r.Kind, r.Result = record.Output, &record.Result{Observation: *request.Observation}
		default:
			return
		}
		stored, _ := r.Seal()
		if _, err := record.Unseal(stored); err != nil {
			t.Fatal(err)
		}
	})
}
