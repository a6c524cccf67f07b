package checkpoint_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func entry(sequence int) streams.Entry {
	hash := sha256.Sum256(fmt.Append(nil, sequence))
	return streams.Entry{Session: "s", Sequence: uint64(sequence), Stored: hash[:]}
}

// The roots are those that tlog makes from all the hashes, and proofs hold across
// tiles whatever has become of the cached nodes.
func TestCheckpointsAreTheTreesOfTlog(t *testing.T) {
	ctx := t.Context()
	d := must(daemon.Start(ctx, daemon.Config{Dir: datadir.Dir(t.TempDir()), NoFsync: true, Log: slog.New(slog.DiscardHandler)}))
	defer d.Stop()
	key := must(checkpoint.ParseKey(must(checkpoint.NewKey())))
	var hashes []tlog.Hash
	reader := tlog.HashReaderFunc(func(indexes []int64) (found []tlog.Hash, _ error) {
		for _, index := range indexes {
			found = append(found, hashes[index])
		}
		return found, nil
	})
	notes, size := map[int]string{}, 0
	for _, next := range []int{0, 1, 7, 2048, 2049, 6200} {
		loader := must(d.Ledger.Load(ctx, 0))
		for ; size < next; size++ {
			hashes = append(hashes, must(tlog.StoredHashes(int64(size), entry(size+1).Stored, reader))...)
			must(0, loader.Append(ctx, 0, entry(size+1)))
		}
		must(0, loader.Flush(ctx))
		notes[size] = must(checkpoint.NewSigner(d.Ledger, key, false).Sign(ctx)) // each goes on from the stored one
		if want := fmt.Sprintf("\nstream %d %s\n", size, must(tlog.TreeHash(int64(size), reader))); !strings.Contains(notes[size], want) {
			t.Errorf("%q is not in\n%s", want, notes[size])
		}
	}

	for name, node := range map[string][]byte{"wrong": make([]byte, 32), "gone": nil} {
		must(0, d.Ledger.Cache(ctx, "tree.0.11.1", node))
		signer := checkpoint.NewSigner(d.Ledger, key, false)
		for size, sequences := range map[int][]int{7: {1, 7}, 2049: {2048, 2049}, 6200: {1, 2049, 4097, 6200}} {
			root := must(tlog.TreeHash(int64(size), reader))
			for _, sequence := range sequences {
				proof, _, err := signer.Prove(ctx, entry(sequence), notes[size])
				if err := errors.Join(err, tlog.CheckRecord(proof, int64(size), root, int64(sequence-1), tlog.RecordHash(entry(sequence).Stored))); err != nil {
					t.Errorf("entry %d of %d, with a node %s: %v", sequence, size, name, err)
				}
			}
		}
		if _, _, err := signer.Prove(ctx, entry(8), notes[7]); !errors.Is(err, checkpoint.ErrNotCovered) {
			t.Errorf("an entry after the checkpoint: %v", err)
		}
	}

	if _, err := checkpoint.Open([]byte(strings.ReplaceAll(notes[7], "\n", " \r\n")), key.Keyring()); err != nil {
		t.Errorf("as a mail program leaves it: %v", err)
	}
	// No byte of a note can change without notice.
	for i := range len(notes[7]) - 5 { // the end of the signature is padding
		altered := []byte(notes[7])
		altered[i] ^= 1
		if _, err := checkpoint.Open(altered, key.Keyring()); err == nil {
			t.Errorf("it opens:\n%s", altered)
		}
	}
}

func FuzzNotes(f *testing.F) {
	f.Add("racmon checkpoint v2\nledger L\ntime 2026-01-31T18:00:00Z\npartitions 16\nstream 3 x\nedge x x x\nloss 2026-01-31T18:00:00Z\nkey a b c\n")
	f.Add((&checkpoint.Removal{Ledger: "L", By: "o", Number: 1, Fate: checkpoint.Erased, Sessions: 1, Records: 2, Reason: "why\n"}).Text())
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := checkpoint.Read([]byte(text)); err == nil && c.Compare(nil).Faults() == nil && c.Records() > 0 {
			t.Error("a checkpoint of some records holds for none")
		}
		if r, err := checkpoint.ReadRemoval([]byte(text)); err == nil && !strings.HasPrefix(strings.Join(strings.Fields(text), ""), strings.Join(strings.Fields(r.Text()), "")) {
			t.Errorf("it is read as\n%s", r.Text())
		}
	})
}
