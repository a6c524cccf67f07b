package audit_test

import (
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTheLatestSessionsAreFoundFromTheLedgersEnd(t *testing.T) {
	ctx := t.Context()
	d := must(daemon.Start(ctx, daemon.Config{Dir: datadir.Dir(t.TempDir()), NoFsync: true, Layout: streams.Layout{Streams: 16}, Log: slog.New(slog.DiscardHandler)}))
	defer d.Stop()
	loader, layout, now, positions := must(d.Ledger.Load(ctx, 0)), d.Ledger.Layout(), time.Now(), map[string]int{}
	add := func(session string, r record.Record) {
		now, positions[session] = now.Add(time.Second), positions[session]+1
		r.Version, r.Session, r.Position, r.Time = record.Current(), session, positions[session], now
		must(0, loader.Append(ctx, layout.Stream(session), streams.Entry{Session: session, Stored: must(r.Seal())}))
	}
	for _, session := range []string{"long", "ended", "stale"} {
		add(session, record.Record{Kind: record.Opened, Opening: &record.Opening{Controller: "c", Manifest: "{}", Grant: `{"subject":"alice"}`}})
	}
	for range 1100 { // more than is read of one of 16 streams
		add("long", record.Record{Kind: record.Output, Result: &record.Result{}})
	}
	add("ended", record.Record{Kind: record.Revoked})
	must(0, loader.Flush(ctx))

	var got []string
	for _, o := range must(audit.Recent(ctx, d.Ledger, must(d.Ledger.Lengths(ctx)), 2)) {
		got = append(got, fmt.Sprint(o.ID, " ", o.State, " ", o.Subject, " ", o.Records))
	}
	if want := "[ended revoked alice 2 long open alice 1101]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
