package streams_test

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
)

func TestGroupCommitKeepsEachCompareAndSet(t *testing.T) {
	ctx := t.Context()
	d, err := daemon.Start(ctx, daemon.Config{Dir: datadir.Dir(t.TempDir()), Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer d.Stop()
	js, _ := jetstream.New(d.Conn)
	stream, err := js.Stream(ctx, "RAC_ACCEPTED")
	if err != nil {
		t.Fatal(err)
	}

	// Every other round has a stale appender in it.
	tails := make([]uint64, 200)
	for round, batched := 0, 0; batched < 2; round++ {
		if round == 100 {
			t.Fatal("no record was ever part of a batch")
		}
		var appending sync.WaitGroup
		for i := range tails {
			appending.Go(func() {
				session := fmt.Sprint("s", i)
				if round%2 == 1 && i == 100 {
					if _, err := d.Ledger.Append(ctx, session, tails[i]-1, []byte("stale")); !errors.Is(err, streams.ErrConflict) {
						t.Errorf("a stale append: %v", err)
					}
				}
				var err error
				if tails[i], err = d.Ledger.Append(ctx, session, tails[i], []byte(session)); err != nil {
					t.Error(err)
				}
			})
		}
		appending.Wait()
		inBatch := false
		for i, sequence := range tails {
			msg, err := stream.GetMsg(ctx, sequence)
			if err != nil || string(msg.Data) != fmt.Sprint("s", i) {
				t.Fatalf("session %d was told sequence %d, which holds %v (%v)", i, sequence, msg, err)
			}
			inBatch = inBatch || msg.Header.Get("Nats-Batch-Id") != ""
		}
		if inBatch {
			batched++
		}
	}
}
