package wire

import (
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams/record"
)

// BenchmarkCheck is the encoding and decoding that one allowed call needs.
func BenchmarkCheck(b *testing.B) {
	head := &record.Head{Position: 1000, Hash: checker.Digest{1}}
	request := &Request{Op: Check, Deadline: 1 << 40, Head: head, Call: &checker.Call{
		ID: "0123456789abcdef", Tool: "read_file", Args: checker.Fields{{Name: "path", Value: `"/work/a.md"`}}, ArgsDigest: head.Hash,
	}}
	reply := &Reply{ID: "0123456789abcdef", Session: "0123456789abcdef", Digest: head.Hash, Head: head, Decision: Allow, Position: 1000}
	b.ReportAllocs()
	for b.Loop() {
		body, _ := EncodeRequest(Msgpack, request)
		_, err := DecodeRequest(Msgpack, body)
		body, _ = EncodeReply(Msgpack, reply)
		if _, replyErr := DecodeReply(Msgpack, body); err != nil || replyErr != nil {
			b.Fatal(err, replyErr)
		}
	}
}
