package e2e

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

// staysRemoved requires that a session admits nothing, and cannot be opened again.
func staysRemoved(t *testing.T, client *bus.Client, id string) {
	t.Helper()
	if _, err := client.OpenWith(t.Context(), policy(t, narrowing), bus.OpenOptions{ID: id}); !errors.Is(err, bus.ErrRefused) {
		t.Errorf("opening %s again: %v", id, err)
	}
	blocked(t, client.Session(id), read("/work/a"), checker.SessionOK)
	must(t, client.Revoke(t.Context(), id, "it has ended already"))
}

// busy keeps making calls in some sessions. The function that it returns stops
// that, and requires that each was allowed, and is in the ledger once.
func busy(t *testing.T, client *bus.Client, data string, flags ...string) (finish func()) {
	var calling sync.WaitGroup
	var calls atomic.Int64
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(func() { cancel(); calling.Wait() })
	for i := range 4 {
		session := openFor(t, client, fmt.Sprint("busy", i), "bob")
		calling.Go(func() {
			for pace := time.Tick(50 * time.Millisecond); ctx.Err() == nil; <-pace {
				if _, err := session.Check(context.WithoutCancel(ctx), read("/work/busy")); err != nil {
					t.Error(err)
					return
				}
				calls.Add(1)
			}
		})
	}
	return func() {
		t.Helper()
		cancel()
		calling.Wait()
		if stored := strings.Count(rig.Racctl(t, data, append(flags, "export")...), `"resource":"file:/work/busy"`); stored != int(calls.Load()) {
			t.Errorf("%d calls were allowed, and the ledger has %d", calls.Load(), stored)
		}
	}
}

func TestArchiveAndErase(t *testing.T) {
	t.Parallel()
	data, nowhere, folder := t.TempDir(), t.TempDir(), t.TempDir()
	monitor := rig.Monitor(t, data, "--streams", "2", "--no-fsync")
	client := rig.Client(t, data)
	var sessions []*bus.Session
	for _, id := range []string{"old1", "old2", "erin1", "erin2", "erin3", "live"} {
		sessions = append(sessions, openFor(t, client, id, map[byte]string{'o': "olga", 'e': "erin.example", 'l': "olga"}[id[0]]))
	}
	for range 3 {
		for _, session := range sessions {
			work(t, session, 1)
		}
	}
	live := sessions[5]
	allowed(t, live, withID("narrowing", read("/work/hr/pay")))
	allowed(t, sessions[0], withID("proved", read("/work/a")))
	receipt := saved(t, data, "receipt", "old1", "proved")
	for _, id := range []string{"old1", "erin1"} {
		must(t, client.Session(id).Close(t.Context()))
		must(t, client.Revoke(t.Context(), id[:len(id)-1]+"2", "a test"))
	}
	key, before, backup := saved(t, data, "checkpoint", "--public-key"), saved(t, data, "checkpoint"), saved(t, data, "export")
	operator := rig.Racctl(t, data, "credentials", "add", "operator", "dana")
	finish := busy(t, client, data)

	archive := folder + "/archive.jsonl"
	exits(t, data, 0, racctl("archive", archive, "--older-than", "1d"), "archived 0 sessions")
	exits(t, data, 0, racctl("archive", archive, "--dry-run"), "would have archived 4 sessions")
	exits(t, data, 2, racctl("archive", backup), "exists, and it is not an archive")
	exits(t, data, 2, racctl("archive", folder+"/absent/archive"), "cannot be written")
	exits(t, data, 0, racctl("archive", archive, "--subject", "olga"), "archived 2 sessions: 17 records and 6 rejected calls", "left 1 session that had not ended")
	exits(t, data, 0, racctl("erase", "--subject", "erin.example", "--creds", operator, "--reason", "request\n7"), "erased 2 sessions", "left 1 session")
	exits(t, data, 0, racctl("close", "--idle", "1h"), "closed 0 sessions")
	exits(t, data, 0, racctl("close", "--idle", "0s", "--subject", "erin.example"), "erin3\n", "closed 1 session")
	exits(t, data, 2, racctl("archive", archive), "name a new file for the 1 ended session")
	exits(t, data, 0, racctl("erase", "--subject", "erin.example", "--json"), `"sessions":1,"records":8,"rejected":3`)
	finish()

	for _, text := range []string{"erin.example", "/of-erin", "/of-old"} {
		leavesTheDisk(t, data, text)
	}
	if files, _ := os.ReadDir(folder); len(files) != 1 {
		t.Errorf("the archive's folder has %v", files)
	}
	after, export := saved(t, data, "checkpoint"), saved(t, data, "export", "--rejected")
	has(t, contents(t, after), `archived 1 sessions 9 records stream \d removal 1 by admin at`, `erased 1 sessions 8 records stream \d removal 2 by dana at`)
	for _, note := range []string{before, after} {
		exits(t, data, 0, racctl("verify", "--checkpoint", note), "5 sessions", "the checkpoint holds", "archived by admin", `erased by dana`, `(request\n7)`)
		exits(t, nowhere, 0, racctl("verify", "--checkpoint", note, "--key", key, "--file", export), "the checkpoint holds", "erased by dana")
	}
	exits(t, data, 0, racctl("verify", "--since", before), "5 sessions", "erased by dana")
	exits(t, data, 2, racctl("export", "--since", backup), "make a whole export")
	exits(t, nowhere, 0, racctl("verify", "--receipt", receipt, "--key", key))
	exits(t, data, 0, racctl("verify", "--receipt", saved(t, data, "receipt", "live", "narrowing", "--checkpoint", before), "--checkpoint", before))
	exits(t, data, 0, racctl("sessions", "--json"), `"id":"old1","state":"archived"`, `"id":"erin1","state":"erased","subject":""`, `"removed_by":"dana"`)
	exits(t, data, 2, racctl("log", "old1"), "old1 was archived")

	t.Run("the archive verifies by itself", func(t *testing.T) {
		exits(t, nowhere, 0, racctl("verify", "--file", archive), "2 sessions, 17 records", "signature was not checked")
		exits(t, nowhere, 0, racctl("verify", "--file", archive, "--key", key, "--checkpoint", after), "archived by admin")
		exits(t, nowhere, 1, racctl("verify", "--file", archive, "--key", saved(t, embeddednats.Start(t).Dir(), "checkpoint", "--public-key")), "signature")
		without := remarked(t, archive, func(item *audit.Item) bool { return item.Session != "old2" })
		exits(t, nowhere, 1, racctl("verify", "--file", without), "does not have the records that were removed")
		exits(t, t.TempDir(), 0, racmon("restore", archive), "sessions=2 written=23")
	})

	t.Run("nobody else can pass off a stub", func(t *testing.T) {
		for removal, want := range map[int]string{0: "which no removal names", 1: "are not those that removal 1 names", 9: "which no removal names"} {
			forged := remarked(t, export, func(item *audit.Item) bool {
				if r := item.Record; r != nil && r.Session == "live" && r.Position == 8 && r.Kind.Chained() {
					item.Stream = streams.Layout{Partitions: 16, Streams: 2}.Stream("live")
					item.Record, item.Session, item.Stored = nil, "", stored.Stub{Removal: removal, Hash: r.Hash}.Bytes()
				}
				return true
			})
			exits(t, nowhere, 1, racctl("verify", "--checkpoint", after, "--key", key, "--file", forged), want)
		}
	})

	t.Run("a monitor has gained no right", func(t *testing.T) {
		conn := dial(t, data, accounts.Monitor, "racmon")
		js, err := jetstream.New(conn)
		must(t, err)
		for info := range js.ListStreams(t.Context()).Info() {
			if c := info.Config; strings.Contains(c.Name, "ACCEPTED") || strings.Contains(c.Name, "REJECTED") {
				if !c.DenyDelete || !c.DenyPurge {
					t.Errorf("%s can lose messages", c.Name)
				}
				deniedPublish(t, conn, "$JS.API.STREAM.DELETE."+c.Name, "$JS.API.STREAM.UPDATE."+c.Name)
			}
		}
	})

	goesOn := func(t *testing.T, data string) {
		client := rig.Client(t, data)
		for _, id := range []string{"old1", "erin2"} {
			staysRemoved(t, client, id)
		}
		blocked(t, client.Session("live"), write, checker.ActionOK)
		allowed(t, client.Session("live"), withID("narrowing", read("/work/hr/pay")))
		allowed(t, client.Session("live"), read("/work/a"))
	}
	goesOn(t, data)
	stop(t, monitor)
	rig.Monitor(t, data)
	goesOn(t, data)
	exits(t, data, 0, racctl("verify", "--checkpoint", after))

	t.Run("a backup keeps the removals", func(t *testing.T) {
		same, other := t.TempDir(), t.TempDir()
		exits(t, same, 0, racmon("restore", "--keep-open", export))
		exits(t, other, 0, racmon("restore", "--keep-open", "--streams", "3", export))
		for _, data := range []string{same, other} {
			rig.Monitor(t, data)
			goesOn(t, data)
			exits(t, data, 0, racctl("verify"), "5 sessions")
		}
		exits(t, same, 0, racctl("verify", "--checkpoint", before, "--key", key), "erased by dana")
	})
}

// remarked returns an export with some items changed or dropped, and marked as whole.
func remarked(t *testing.T, file string, keep func(*audit.Item) bool) string {
	var out strings.Builder
	var w *audit.Writer
	var last audit.Mark
	for item, err := range audit.ReadExport(strings.NewReader(contents(t, file))) {
		if must(t, err); w == nil {
			w = audit.NewWriter(&out, item.Mark)
		}
		if last = item.Mark; keep(&item) {
			must(t, w.Write(item))
		}
	}
	must(t, w.Close(last))
	return rig.File(t, "remarked", out.String())
}

func TestAnArchiveFreesTheRoom(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Monitor(t, data, "--no-fsync")
	client := rig.Client(t, data)
	for i := range 4 {
		must(t, work(t, openFor(t, client, fmt.Sprint("s", i), "alice"), 20).Close(t.Context()))
	}
	_, before := onDisk(t, store(data), "")
	rig.Racctl(t, data, "archive", t.TempDir()+"/archive")
	rig.Eventually(t, func() error {
		if _, after := onDisk(t, store(data), ""); after > before/5 {
			return fmt.Errorf("the store had %d bytes, and has %d", before, after)
		}
		return nil
	})
}

// A cutter relays a client's connections, and ends them and the client for good
// at its nth request that changes something.
type cutter struct {
	left atomic.Int64
	cut  chan struct{}
}

var changes = regexp.MustCompile(`PUB (\$JS\.API\.STREAM\.(CREATE|UPDATE|DELETE)|rac\.cache\.|rac\.gen\.\d+\.end|rac\.pending\.)|Nats-Batch-Commit`)

func (c *cutter) relay(t *testing.T, server string) (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := net.Dial("tcp", server); err == nil {
				go func() { _, _ = io.Copy(near, far) }()
				go c.pass(far, bufio.NewReader(near))
			}
		}
	}()
	return listener.Addr().String()
}

func (c *cutter) pass(to net.Conn, from *bufio.Reader) {
	defer to.Close()
	for {
		line, err := from.ReadBytes('\n')
		if changes.Match(line) && c.left.Add(-1) == 0 {
			close(c.cut)
		}
		if err != nil || c.left.Load() <= 0 {
			return
		}
		_, _ = to.Write(line) // the client finds out
	}
}

// Each run is killed later than the one before, until one is not. An erase has the
// steps of an archive, so it takes them in strides.
func TestARemovalThatIsInterruptedLosesNothing(t *testing.T) {
	t.Parallel()
	for verb, stride := range map[string]int{"archive": 1, "erase": 4} {
		t.Run(verb, func(t *testing.T) {
			t.Parallel()
			data, folder := t.TempDir(), t.TempDir()
			rig.Monitor(t, data, "--no-fsync")
			client := rig.Client(t, data)
			server := strings.TrimPrefix(strings.TrimSpace(contents(t, data+"/address")), "nats://")
			ledger, live := asMonitor(t, data), openFor(t, client, "live", "bob")
			for step := 1; ; step += stride {
				id := fmt.Sprint("s", step)
				must(t, work(t, openFor(t, client, id, id), 1).Close(t.Context()))
				args := []string{verb, "--subject", id}
				if verb == "archive" {
					args = append(args, folder+"/"+id)
				}
				c := &cutter{cut: make(chan struct{})}
				c.left.Store(int64(step))
				cmd, err := rig.Command(data, "racctl", append(args, "--server", c.relay(t, server))...)
				must(t, err)
				p, err := rig.Spawn(cmd)
				must(t, err)
				go func() { <-c.cut; p.Kill() }()
				if p.Wait() == 0 {
					if close(c.cut); step < 15 {
						t.Errorf("it has only %d steps", step)
					}
					break
				} else if c.left.Load() > 0 {
					t.Fatalf("step %d: %s", step, p.Output())
				}

				// Calls go on before anyone has run it again.
				work(t, live, 1)
				if report, err := (audit.Verifier{}).Ledger(t.Context(), ledger); err != nil || !report.OK {
					t.Fatalf("step %d: %+v, %v", step, report, err)
				}
				rig.Racctl(t, data, args...)
				leavesTheDisk(t, store(data), "/of-"+id)
				if verb == "archive" {
					if text := contents(t, args[3]); strings.Count(text, "\n") != 5 || !verifyLines(t, []string{text}).OK {
						t.Fatalf("step %d: the archive is\n%s", step, text)
					}
				}
			}
			var o audit.Overview
			for line := range strings.Lines(rig.Racctl(t, data, "sessions", "--json")) {
				if must(t, json.Unmarshal([]byte(line), &o)); o.ID == "live" && (o.Steps != o.Blocks || o.Steps < 14/stride) {
					t.Errorf("calls were lost: %+v", o)
				}
			}
			exits(t, data, 0, racctl("verify"), "1 session,")
		})
	}
}

func TestOfTwoRewritesOnlyTheLaterCommits(t *testing.T) {
	t.Parallel()
	server, ctx := embeddednats.Start(t), t.Context()
	session := work(t, openFor(t, server.Client(), "s", "alice"), 1)
	begin := func() *streams.Rewrite {
		rewrite, err := ledgerOn(t, dial(t, server.Dir(), accounts.Operator, "admin")).Rewrite(ctx)
		must(t, err)
		return rewrite
	}
	all := func(streams.Entry) bool { return true }
	for name, overtake := range map[string]func(){
		"begins":   func() { begin() },
		"finishes": func() { must(t, begin().Rejected(ctx, all)) },
	} {
		var once sync.Once
		if err := begin().Rejected(ctx, func(streams.Entry) bool { once.Do(overtake); return false }); err == nil {
			t.Errorf("a rewrite committed while another %s", name)
		}
	}
	first := begin()
	begin()
	if err := first.Rejected(ctx, func(streams.Entry) bool { return false }); err == nil || !strings.Contains(err.Error(), "run one at a time") {
		t.Errorf("a rewrite that had been overtaken: %v", err)
	}
	work(t, session, 0)
	exits(t, server.Dir(), 0, racctl("sessions", "--json"), `"blocks":2`)
}
