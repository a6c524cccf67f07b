package e2e

import (
	"errors"
	"slices"
	"testing"

	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/internal/rig"
)

// Such a session is read record by record, where others are read in batches.
func TestAThinlySpreadSessionIsReadWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	const steps, between = 5, 15_000
	source := t.TempDir()
	rig.Monitor(t, source, "--no-fsync")
	work(t, openFor(t, rig.Client(t, source), "spread", "alice"), steps)
	_, want, _ := chain(t, asMonitor(t, source), "spread")

	data := t.TempDir()
	monitor := rig.Monitor(t, data, "--no-fsync", "--checkpoint-every", "1h")
	loader, err := asMonitor(t, data).Load(t.Context(), 0)
	must(t, err)
	for i, r := range want {
		stored, err := r.Seal()
		must(t, err)
		must(t, loader.Append(t.Context(), 0, streams.Entry{Session: "spread", Stored: stored}))
		for range between * (i % 2) {
			must(t, loader.Append(t.Context(), 0, streams.Entry{Session: "filler", Stored: []byte("x")}))
		}
	}
	must(t, loader.Flush(t.Context()))
	sequencesAfter := func(after uint64) (sequences []uint64, err error) {
		for entry, err := range asMonitor(t, data).Session(t.Context(), "spread", after) {
			if err != nil {
				return sequences, err
			}
			sequences = append(sequences, entry.Sequence)
		}
		return sequences, nil
	}

	if _, got, _ := chain(t, asMonitor(t, data), "spread"); len(got) != len(want) {
		t.Fatalf("read %d of %d records", len(got), len(want))
	}
	all, err := sequencesAfter(0)
	must(t, err)
	if rest, err := sequencesAfter(all[3]); err != nil || !slices.Equal(rest, all[4:]) {
		t.Errorf("after %d: got %v and %v, want %v", all[3], rest, err, all[4:])
	}

	stop(t, monitor)
	flip(t, store(data), "RAC_ACCEPTED", "/work/of-spread/2", 0)
	rig.Monitor(t, data, "--no-fsync", "--checkpoint-every", "1h")
	got, err := sequencesAfter(0)
	if _, lost := errors.AsType[*streams.LostError](err); !lost {
		t.Errorf("with a damaged record: got %v and %v", got, err)
	}
}
