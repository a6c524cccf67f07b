package rpc

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/racmon/racmon/internal/base/jsontree"
)

// FuzzParse requires that a message which the guard accepts means the same to
// a server that ignores letter case and merges keys, and to one that does not.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"a","arguments":{"path":"/x"},"_meta":{}}}`,
		`{"method":"resources/read","params":{"uri":"a://b"},"jsonrpc":"2.0","id":"\"}"}`,
		`{"jsonrpc":"2.0","id":12345678901234567890,"result":{"roots":[]}}`,
		`{"jsonrpc":"2.0","id":null,"error":{"code":1}}`,
		`{"jsonrpc":"2.0","\u0069d":1e2,"method":"ping","Method":"x","params":{"ſ":"\ud800"}}`,
		`[{"jsonrpc":"2.0","method":"a"} , 1]`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		lenient, _ := Parse(raw)
		if items, ok := Items(raw); ok && !json.Valid(List(items)) {
			t.Fatalf("the items are %q", items)
		}
		m, fault := ParseStrictly(raw)
		sniffed := Sniff(raw)
		if fault != nil {
			if reply := fault.Reply(sniffed.RequestID()); Validate(reply) != nil || bytes.ContainsAny(reply, "\r\n") {
				t.Fatalf("the refusal is %q", reply)
			}
			return
		}
		var loose struct {
			ID     json.RawMessage
			Method string
			Params struct{ Name, URI, Arguments, TaskID json.RawMessage }
		}
		if err := json.Unmarshal(raw, &loose); err != nil {
			t.Fatal(err)
		}
		if lenient == nil || loose.Method != m.Method || KeyOf(loose.ID) != m.Key {
			t.Fatalf("we read %+v, and encoding/json %+v", m, loose)
		}
		for key, theirs := range map[string][]byte{"name": loose.Params.Name, "uri": loose.Params.URI, "arguments": loose.Params.Arguments, "taskId": loose.Params.TaskID} {
			if ours := m.Params.Get(key); !bytes.Equal(ours, theirs) {
				t.Fatalf("%s is %s to us, and %s to encoding/json", key, ours, theirs)
			}
		}
		if exact, err := jsontree.ParseJSON(raw); err == nil {
			if method, _ := exact.Get("method"); method.Text != m.Method {
				t.Fatalf("the method is %q or %q", method.Text, m.Method)
			}
		}
		if id := sniffed.RequestID(); id != nil && !bytes.Equal(id, m.ID) {
			t.Fatalf("the id is %s, and sniffed %s", m.ID, id)
		}
	})
}

// FuzzEvents requires that a client finds, in the stream that we write, the
// very data that we looked at, however the stream was cut into reads.
func FuzzEvents(f *testing.F) {
	f.Add("\xef\xbb\xbfevent: message\r\nid: 1\r\ndata: {\r\ndata:}\r\n\r\n: alive\n\nid: 2\ndata\n\n")
	f.Add("data: a\r\rdata: b\n\ndata: cut short")
	f.Fuzz(func(t *testing.T, stream string) {
		var data []string
		var written strings.Builder
		for events := NewEvents(iotest.OneByteReader(strings.NewReader(stream))); ; {
			event, err := events.Next()
			if err != nil {
				break
			}
			if _ = event.Encode(&written); event.HasData {
				data = append(data, string(event.Data.Text))
			}
		}
		for _, text := range []string{stream, written.String()} {
			if want := dataOf(text); strings.Join(want, "|") != strings.Join(data, "|") {
				t.Fatalf("we read %q, and in %q a client reads %q", data, text, want)
			}
		}
	})
}

// dataOf reads a stream as the HTML standard says to.
func dataOf(stream string) (all []string) {
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(stream, byteOrderMark)), "\n")
	var data []string
	for _, line := range lines[:len(lines)-1] {
		if name, value, _ := strings.Cut(line, ":"); name == "data" {
			data = append(data, strings.TrimPrefix(value, " "))
		} else if line == "" && data != nil {
			all, data = append(all, strings.Join(data, "\n")), nil
		}
	}
	return all
}

func TestALongEventIsWhole(t *testing.T) {
	for _, size := range []int{maxFieldBytes - 6, maxFieldBytes, 5 * maxFieldBytes} {
		long := strings.Repeat("x", size)
		event, err := NewEvents(strings.NewReader("id: 1\ndata: " + long + "\r\n\r\n")).Next()
		if err != nil || string(event.Data.Text) != long || len(event.Fields) == 0 {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func TestPinsNeverChange(t *testing.T) {
	// printf '{"description":"d","inputSchema":{"a":1,"type":"object"}}' | sha256sum
	const want = "sha256:567198436e7cfe3c679a7b9045388dbd1aa3f7155eac557319232880d0163004"
	tool := ObjectOf([]byte(`{"name":"n", "inputSchema":{"type":"object", "a":1.0}, "description":"\u0064", "annotations":{}}`))
	if got := Pin(tool).String(); got != want {
		t.Errorf("got %s", got)
	}
}
