package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

// A thinClient speaks the protocol by hand, as docs/wire.md gives it.
type thinClient struct {
	t       *testing.T
	conn    *nats.Conn
	replies *nats.Subscription
}

func newThinClient(t *testing.T, data string) thinClient {
	conn := dial(t, data, accounts.Controller, "local")
	replies, err := conn.SubscribeSync("rac.reply.controller.local.thin.*")
	must(t, err)
	return thinClient{t, conn, replies}
}

func (c thinClient) publish(session, id, contentType, body string) {
	must(c.t, c.conn.PublishMsg(&nats.Msg{
		Subject: "rac.pending.controller.local." + session,
		Header:  nats.Header{"Rac-Reply": {"thin." + id}, "Content-Type": {contentType}},
		Data:    []byte(body),
	}))
}

func (c thinClient) next() *wire.Reply {
	c.t.Helper()
	msg, err := c.replies.NextMsg(rig.Patience)
	must(c.t, err)
	return c.decode(msg)
}

func (c thinClient) decode(msg *nats.Msg) *wire.Reply {
	c.t.Helper()
	encoding, _ := wire.ParseEncoding(msg.Header.Get("Content-Type"))
	reply, err := wire.DecodeReply(encoding, msg.Data)
	must(c.t, err)
	return reply
}

func jsonRequest(fields string) string {
	return fmt.Sprintf(`{"deadline": %d, %s}`, time.Now().Add(rig.Patience).UnixMilli(), fields)
}

// ask sends a request again and again, until a reply echoes it and is not busy.
func (c thinClient) ask(session, id, body string) (reply *wire.Reply) {
	c.t.Helper()
	rig.Eventually(c.t, func() error {
		c.publish(session, id, "application/json", body)
		for {
			msg, err := c.replies.NextMsg(time.Second)
			if err != nil {
				return fmt.Errorf("no reply echoes the request %s: %w", id, err)
			}
			reply = c.decode(msg)
			if reply.ID == id && reply.Session == session && reply.Digest == sha256.Sum256([]byte(body)) && (reply.Error == nil || reply.Error.Code != wire.Busy) {
				return nil
			}
		}
	})
	return reply
}

func TestAThinClientSendsWholeArgumentsAndOutputs(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	id := open(t, server.Client(), narrowing).ID()
	c := newThinClient(t, server.Dir())

	send := jsonRequest(`"op": "check", "call": {"tool": "send_email"}, "args": {"to": "bob@corp.example", "body": "SECRET"}`)
	if r := c.ask(id, "guess", send); r.Decision != "block" || r.Violations[0].Rule != checker.OriginOK {
		t.Errorf("%+v", r)
	}
	calendar := jsonRequest(`"op": "check", "call": {"tool": "read_calendar"}, "args": {"calendar": "alice"}`)
	if r := c.ask(id, "cal", calendar); r.Decision != "allow" || r.Position != 2 || r.Head.Position != 2 {
		t.Errorf("%+v", r)
	}
	output := jsonRequest(`"op": "record", "step": "cal", "output": {"structured": {"events": [{"attendees": ["bob@corp.example"], "notes": "SECRET"}]}}`)
	for range 2 {
		if r := c.ask(id, "out", output); r.Anchor == nil || r.Unanchored != "" || r.Head.Position != 3 {
			t.Errorf("%+v", r)
		}
	}
	if r := c.ask(id, "out", jsonRequest(`"op": "record", "step": "cal", "output": {"text": "other"}`)); r.Error == nil {
		t.Error("a step got a second output")
	}
	// A late copy of the blocked request stays blocked; the same call made anew is allowed.
	if late, anew := c.ask(id, "guess", send), c.ask(id, "again", send); late.Decision != "block" || anew.Decision != "allow" {
		t.Errorf("late: %+v; anew: %+v", late, anew)
	}
	if export := rig.Racctl(t, server.Dir(), "export", "--rejected"); strings.Contains(export, "SECRET") {
		t.Error("content reached the ledger")
	}
}

func TestBadMessagesHarmNobody(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	session := open(t, server.Client(), narrowing)
	c := newThinClient(t, server.Dir())
	check := `"op": "check", "args": {"path": "/work/a"}, "call": `

	// These cannot be answered at all.
	must(t, c.conn.Publish("rac.pending.controller.local."+session.ID(), []byte("no header")))
	c.publish(session.ID(), "a.>", "", "")
	c.publish("*", "a", "", "")
	for _, bad := range []struct{ contentType, body, want string }{
		{"", "\xdd\x7f\xff\xff\xff", "past the end"},
		{"", strings.Repeat("\x91", 500_000), "nested"},
		{"", strings.Repeat("x", wire.MaxRequestBytes+1), "the limit is"},
		{"text/xml", "<a/>", "content type"},
		{"application/json", strings.Repeat("[", 500_000), "nested"},
		{"application/json", jsonRequest(`"op": "allow"`), "no operation"},
		{"application/json", jsonRequest(`"op": "check"`), "needs a call"},
		{"application/json", jsonRequest(check + `{"id": "other", "tool": "read_file"}`), "call's id"},
		{"application/json", jsonRequest(check + `{"tool": "read_file", "purpose": "` + strings.Repeat("x", 513) + `"}`), "longer than 512"},
		{"application/json", `{"deadline": 1, ` + check + `{"tool": "read_file"}}`, "past its deadline"},
	} {
		c.publish(session.ID(), "bad", bad.contentType, bad.body)
		if r := c.next(); r.Decision != "" || r.Error == nil || !strings.Contains(r.Error.Message, bad.want) {
			t.Errorf("%.40q: got %+v, want %s", bad.body, r.Error, bad.want)
		}
	}
	allowed(t, session, read("/work/a"))
	if _, records, _ := chain(t, asMonitor(t, server.Dir()), session.ID()); steps(records) != 1 {
		t.Errorf("the ledger has %d steps, want 1", steps(records))
	}
	monitor := dial(t, server.Dir(), accounts.Monitor, "racmon")
	// Nothing is left to be delivered again. The wildcard maps to no partition, so
	// it stays until it expires, which shows that the later ones did not just expire.
	rig.Eventually(t, func() error {
		var info jetstream.StreamInfo
		reply, err := monitor.Request("$JS.API.STREAM.INFO.RAC_PENDING", []byte(`{"subjects_filter": ">"}`), rig.Patience)
		must(t, err)
		must(t, json.Unmarshal(reply.Data, &info))
		if left := info.State.Subjects; len(left) != 1 || left["rac.pending.controller.local.*"] != 1 {
			return fmt.Errorf("the pending stream has %v", left)
		}
		return nil
	})
}

func TestAFloodIsRefusedAndStarvesNobody(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	client := server.Client()
	flooded, quiet := open(t, client, narrowing), open(t, client, narrowing)
	c := newThinClient(t, server.Dir())

	const flood = 1000 // within the pending stream's room for one session
	for i := range flood {
		c.publish(flooded.ID(), fmt.Sprint("c", i), "application/json", jsonRequest(`"op": "check", "call": {"tool": "read_file"}, "args": {"path": "/work/a"}`))
	}
	allowed(t, quiet, read("/work/a"))
	allowed(t, flooded, read("/work/a")) // the Go client backs off, and gets its turn

	accepted, busy := 1, 0
	for range flood {
		switch r := c.next(); {
		case r.Decision == wire.Allow:
			accepted++
		case r.Error != nil && r.Error.Code == wire.Busy:
			busy++
		default:
			t.Fatalf("%+v", r)
		}
	}
	if _, records, _ := chain(t, asMonitor(t, server.Dir()), flooded.ID()); steps(records) != accepted {
		t.Errorf("%d allowed and %d refused, and the ledger has %d steps", accepted, busy, steps(records))
	}
}
