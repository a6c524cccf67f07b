package frozen

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestATableAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	text := func() string { return strings.Repeat(string(rune(random.IntN(9))), random.IntN(9)*random.IntN(40)) }
	var table Table
	want := map[string][]byte{}
	for range 40 {
		entries := map[string][]byte{}
		for range random.IntN(20) {
			entries[text()] = []byte(text())
		}
		table = table.With(entries)
		if maps.Copy(want, entries); table.size() != len(want) {
			t.Fatalf("the table has %d entries, want %d", table.size(), len(want))
		}
		for range 500 {
			key := text()
			value, present := want[key]
			if got := table.Get(key); !bytes.Equal(got, value) || (got != nil) != present {
				t.Fatalf("Get(%q) = %q, want %q", key, got, value)
			}
		}
	}
}
