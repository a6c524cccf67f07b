// Package frozen keeps a map as sorted bytes, in which one key is found without
// decoding the others. So a table of any size is ready as soon as it is read.
package frozen

import (
	"encoding/binary"
	"maps"
	"slices"
	"sort"
)

// A Table is its entries in order of key, then the offset at which each ends,
// then their number. An entry is its key's length, the key and the value. The
// bytes must come from [Table.With], and nil is the empty table.
type Table []byte

const word = 4

func (t Table) number(fromEnd int) int {
	return int(binary.LittleEndian.Uint32(t[len(t)-word*fromEnd:]))
}

func (t Table) size() int {
	if len(t) == 0 {
		return 0
	}
	return t.number(1)
}

func (t Table) entry(i int) (key, value []byte) {
	start, after := 0, t.size()-i
	if i > 0 {
		start = t.number(after + 2)
	}
	end := t.number(after + 1)
	length, n := binary.Uvarint(t[start:end])
	return t[start+n:][:length], t[start+n+int(length) : end : end]
}

// Get returns a key's value as a part of the table, or nil.
func (t Table) Get(key string) []byte {
	i := sort.Search(t.size(), func(i int) bool {
		k, _ := t.entry(i)
		return string(k) >= key
	})
	if i < t.size() {
		if k, value := t.entry(i); string(k) == key {
			return value
		}
	}
	return nil
}

// With returns a table that has these entries too, in place of any with their keys.
func (t Table) With(entries map[string][]byte) Table {
	bytes := len(t) + word
	for key, value := range entries {
		bytes += binary.MaxVarintLen16 + len(key) + len(value) + word
	}
	next, ends := make([]byte, 0, bytes), make([]byte, 0, word*(t.size()+len(entries)))
	add := func(key, value []byte) {
		next = append(append(binary.AppendUvarint(next, uint64(len(key))), key...), value...)
		ends = binary.LittleEndian.AppendUint32(ends, uint32(len(next)))
	}
	keys := slices.Sorted(maps.Keys(entries))
	for i := 0; i < t.size() || len(keys) > 0; {
		if i < t.size() {
			key, value := t.entry(i)
			if len(keys) == 0 || string(key) <= keys[0] {
				if i++; len(keys) == 0 || string(key) < keys[0] {
					add(key, value)
				}
				continue
			}
		}
		add([]byte(keys[0]), entries[keys[0]])
		keys = keys[1:]
	}
	return binary.LittleEndian.AppendUint32(append(next, ends...), uint32(len(ends)/word))
}
