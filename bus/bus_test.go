package bus_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/bus/policyfile"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/test/embeddednats"
)

var (
	sharedClient *bus.Client
	sharedPolicy *checker.Policy
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// TestMain runs the monitor that the examples find through RAC_DATA.
func TestMain(m *testing.M) {
	dir := must(os.MkdirTemp("", "racmon"))
	defer os.RemoveAll(dir)
	must(dir, os.Setenv("RAC_DATA", dir))
	defer must(daemon.Start(context.Background(), daemon.Config{Dir: datadir.Dir(dir), Log: slog.New(slog.DiscardHandler)})).Stop()
	sharedPolicy = must(policyfile.Load("builtin:filesystem", "testdata/grant.yaml"))
	sharedClient = must(bus.Connect(must(bus.LocalConfig(""))))
	defer sharedClient.Close()
	m.Run()
}

func openSession() *bus.Session { return must(sharedClient.Open(context.Background(), sharedPolicy)) }

var write = bus.Call{Tool: "write_file", Args: json.RawMessage(`{"path": "/work/a"}`)}

// allows makes the same call from many goroutines, and counts the allows.
func allows(t *testing.T, session *bus.Session, call bus.Call, callers int) int {
	var count atomic.Int32
	var calling sync.WaitGroup
	for range callers {
		calling.Go(func() {
			step, err := session.Check(t.Context(), call)
			if err == nil {
				count.Add(1)
				_, err = step.Record(t.Context(), checker.Output{Text: "done"})
			}
			if _, blocked := errors.AsType[*bus.BlockedError](err); err != nil && !blocked {
				t.Error(err)
			}
		})
	}
	calling.Wait()
	return int(count.Load())
}

func TestParallelCallsShareOneLimit(t *testing.T) {
	if got := allows(t, openSession(), write, 64); got != 5 {
		t.Errorf("%d writes were allowed, and the grant has 5", got)
	}
}

func TestParallelRetriesAreOneStep(t *testing.T) {
	session, retried := openSession(), write
	retried.ID = "once"
	if copies, others := allows(t, session, retried, 16), allows(t, session, write, 16); copies != 16 || others != 4 {
		t.Errorf("%d copies were allowed, and then %d more writes", copies, others)
	}
}

func TestLargeCallsAndOutputsStayInTheClient(t *testing.T) {
	large := strings.Repeat("x", 8<<20)
	step := must(openSession().Check(t.Context(), bus.Call{Tool: "write_file", Args: json.RawMessage(`{"path": "/work/a", "content": "` + large + `"}`)}))
	if anchor := must(step.Record(t.Context(), checker.Output{Text: large})); !anchor.Verified {
		t.Error(anchor.Reason)
	}
}

func TestBadCallsAreRefused(t *testing.T) {
	for name, call := range map[string]bus.Call{
		"an id with a wildcard":  {ID: "a.*", Tool: write.Tool, Args: write.Args},
		"a repeated key":         {Tool: write.Tool, Args: json.RawMessage(`{"path": "/work/a", "path": "/etc/passwd"}`)},
		"a fact that is no JSON": {Tool: write.Tool, Args: write.Args, Facts: map[string]checker.JSON{"tenant": "acme"}},
	} {
		if step, err := openSession().Check(t.Context(), call); step != nil || !errors.Is(err, bus.ErrRefused) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestWrapFailsClosedWithoutAMonitor(t *testing.T) {
	server := embeddednats.Start(t)
	config := server.Config()
	config.Timeout = 200 * time.Millisecond
	impatient := must(bus.Connect(config))
	defer impatient.Close()
	id := must(server.Client().Open(t.Context(), sharedPolicy)).ID()

	runs := 0
	tool := bus.Wrap(impatient.Session(id), bus.Call{Tool: "read_file"}, func(context.Context, map[string]string) (string, error) {
		runs++
		server.Stop()
		return "content", nil
	})
	var out string
	var err error
	for runs == 0 && t.Context().Err() == nil { // a busy machine may make the first verdict late
		out, err = tool(t.Context(), map[string]string{"path": "/work/a"})
		if !errors.Is(err, bus.ErrUnavailable) {
			t.Fatal(err)
		}
	}
	if out != "" {
		t.Errorf("an output that was not recorded was handed back: %v", err)
	}
	if _, err := tool(t.Context(), map[string]string{"path": "/work/a"}); runs != 1 || !errors.Is(err, bus.ErrUnavailable) {
		t.Errorf("with no verdict, the tool has run %d times: %v", runs, err)
	}
}
