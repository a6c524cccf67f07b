package monitor

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams/record"
)

// A job is a request that has been taken off the bus, and not yet decoded.
type job struct {
	from      wire.Sender
	session   string
	inbox, id string
	encoding  wire.Encoding
	body      []byte
	digest    checker.Digest
	taken     time.Time
	visit     func(*session) // in place of a request: see [sessions.visit]
}

// take queues a request for its session. It acknowledges first: senders repeat
// a request until it is answered, so the stream need not, and no message can
// come back to trouble one monitor after another.
func (m *Monitor) take(msg jetstream.Msg) {
	_ = msg.Ack() // if this is lost the request comes again, like any retry
	// What the job keeps is copied. As received, each part holds on to all the
	// headers, which its weight does not count and its id would keep for good.
	j := &job{body: bytes.Clone(msg.Data()), digest: sha256.Sum256(msg.Data()), taken: time.Now()}
	var named, addressed bool
	j.from, j.session, named = parsePending(msg.Subject())
	j.inbox, j.id, addressed = wire.ParseReplyHeader(strings.Clone(msg.Headers().Get(wire.ReplyHeader)))
	if !named || !addressed {
		m.Log.Debug("dropped a request that cannot be answered", "subject", msg.Subject())
		m.observe(j, "", &wire.Reply{Error: &wire.Error{Code: wire.Malformed}}, nil)
		return
	}
	var err error
	if j.encoding, err = wire.ParseEncoding(msg.Headers().Get(wire.TypeHeader)); err != nil {
		m.turnAway(j, wire.Malformed, err)
	} else if err := m.sessions.enqueue(j); err != nil {
		m.turnAway(j, wire.Busy, err)
	}
}

func (m *Monitor) turnAway(j *job, code wire.Code, cause error) {
	reply := &wire.Reply{Error: &wire.Error{Code: code, Message: cause.Error()}}
	m.reply(j, reply)
	m.observe(j, "", reply, nil)
}

func (m *Monitor) reply(j *job, reply *wire.Reply) {
	reply.ID, reply.Session, reply.Digest = j.id, j.session, j.digest
	msg := &nats.Msg{Subject: j.from.ReplySubject(j.inbox, j.id)}
	if j.encoding == wire.JSON {
		msg.Header = nats.Header{wire.TypeHeader: {string(wire.JSON)}}
	}
	var err error
	if msg.Data, err = wire.EncodeReply(j.encoding, reply); err == nil {
		err = m.JetStream.Conn().PublishMsg(msg)
	}
	if err != nil {
		m.Log.Warn("could not reply", "session", j.session, "id", j.id, "cause", err)
	}
}

func (m *Monitor) observe(j *job, op wire.Op, reply *wire.Reply, stored *record.Record) {
	if m.Observe == nil {
		return
	}
	a := Answered{Op: string(op), Record: stored, Took: time.Since(j.taken)}
	if reply.Error != nil {
		a.Error = string(reply.Error.Code)
	}
	m.Observe(a)
}

func (m *Monitor) announce(r *record.Record) {
	subject := wire.NoticeSubject(string(r.Kind), r.Session)
	if m.Watched != nil && !m.Watched(subject) {
		return
	}
	if notice, err := json.Marshal(wire.NoticeOf(r)); err == nil {
		_ = m.JetStream.Conn().Publish(subject, notice) // at most once
	}
}
