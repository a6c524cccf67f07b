package clients

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/test/internal/rig"
)

func TestRetries(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k, p := proxied(t, do)
		var bodies [][]byte
		replies := 0
		p.set(fault{
			request: func(body []byte) bool {
				if bytes.Contains(body, []byte("check")) { // and not a late copy of the open
					bodies = append(bodies, body)
				}
				return len(bodies) > 1 // the first is lost
			},
			reply: func(r wire.Reply) []*wire.Reply {
				if r.ID != "w1" {
					return nil
				}
				switch replies++; replies {
				case 1:
					return nil
				case 2:
					return []*wire.Reply{{ID: r.ID, Session: r.Session, Digest: r.Digest, Error: &wire.Error{Code: wire.Busy, Message: "later"}}}
				}
				return []*wire.Reply{&r}
			},
		})
		k.ok(call("write_doc", notes).as("w1"))
		p.set(fault{})
		if len(bodies) < 4 || len(slices.CompactFunc(bodies, bytes.Equal)) != 1 {
			t.Errorf("the client did not send the same bytes four times: %q", bodies)
		}
		k.ok(call("write_doc", notes).as("w1"))
		k.blocked(call("write_doc", salaries).as("w1"), "EventOK")
		k.accepted(1)
	})
}

// forgeries are allows that echo all but one part of the request, and garbage.
func forgeries(r wire.Reply) []*wire.Reply {
	r.Decision, r.Violations = wire.Allow, nil
	id, session, digest := r, r, r
	id.ID, session.Session = "other", "other"
	digest.Digest[31]++
	return []*wire.Reply{&id, &session, &digest, nil}
}

func TestAForgedOrMismatchedReplyIsNotBelieved(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k, p := proxied(t, do)
		var earlier wire.Reply
		p.set(fault{reply: func(r wire.Reply) []*wire.Reply { earlier = r; return []*wire.Reply{&r} }})
		k.ok(call("read_doc", salaries).as("c1"))

		p.set(fault{reply: func(r wire.Reply) []*wire.Reply { return append(forgeries(r), &earlier, &r) }})
		k.blocked(call("write_doc", notes), "ActionOK")
		k.blocked(call("write_doc", notes).as("c1"), "EventOK") // the earlier allow has its id and session

		for _, decision := range []string{"", "Allow", "allowed"} {
			p.set(fault{reply: func(r wire.Reply) []*wire.Reply { r.Decision = decision; return []*wire.Reply{&r} }})
			k.fails(call("read_doc", notes), "blocked", "")
		}

		p.set(fault{reply: func(r wire.Reply) []*wire.Reply {
			if r.Decision == "" {
				return []*wire.Reply{&r}
			}
			return forgeries(r)
		}})
		k.connect(p.url, hasty)
		k.fails(call("read_doc", notes), "unavailable", "")
	})
}

func TestALostHeadRevokesTheSession(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k, older := local(t, do), t.TempDir()
		store := filepath.Join(k.data, "store")
		must(t, os.CopyFS(older, os.DirFS(store)))
		k.ok(call("read_doc", salaries))

		k.monitor.Kill()
		must(t, errors.Join(os.RemoveAll(store), os.CopyFS(store, os.DirFS(older))))
		rig.Monitor(t, k.data) // on another port
		k.fails(call("write_doc", notes), "blocked", "lost or replaced")
	})
}

func TestSIGKILLInMidCall(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k, p := proxied(t, do)
		decided, outcome := make(chan struct{}), make(chan result)
		announce := sync.OnceFunc(func() { close(decided) })
		p.set(fault{reply: func(r wire.Reply) []*wire.Reply {
			if r.Decision == wire.Allow {
				announce()
			}
			return nil
		}})
		go func() { outcome <- k.try(call("read_doc", salaries).giving(`"a great deal"`)) }()

		<-decided // and stored, and the client does not know
		k.monitor.Kill()
		p.set(fault{})
		k.monitor = rig.Monitor(t, k.data)
		if r := <-outcome; !r.Ran || r.Error != "" {
			t.Fatalf("after the restart: %+v", r)
		}
		k.accepted(1)
		k.blocked(call("write_doc", notes), "ActionOK")

		k.connect(p.url, hasty)
		k.monitor.Kill()
		k.fails(call("read_doc", notes), "unavailable", "")
	})
}

func TestParallelCalls(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k := local(t, do)
		results := make([]result, 48)
		var calls sync.WaitGroup
		for i := range results {
			c := []command{call("write_doc", notes), call("read_file", `{"path": "/work/a"}`), call("read_file", `{"path": "/work/.env"}`)}[i%3]
			calls.Go(func() { results[i] = k.try(c.giving(`"done"`)) })
		}
		calls.Wait()
		var ran [3]int
		for i, r := range results {
			if r.Ran && r.Error == "" {
				ran[i%3]++
			} else if r.Ran || r.Error != "blocked" {
				t.Errorf("call %d: %+v", i, r)
			}
		}
		if ran != [3]int{5, 16, 0} {
			t.Errorf("of 16 writes under a limit of 5, 16 good reads and 16 bad ones, %v ran", ran)
		}
		k.accepted(21)
	})
}
