package main

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/internal/trial/loadtest"
	"github.com/racmon/racmon/test/internal/rig"
)

// The relay is the floor: racmon's server, accounts, streams and consumers,
// and messages of the same sizes, with nothing decoded, hashed, checked or
// compared. It takes a request, appends a record, awaits the ack and replies.

type sizes struct{ request, record, reply int }

var local = wire.Sender{Role: wire.Controller, Name: datadir.DefaultNames[accounts.Controller]}

// serveRelay is the relay's process.
func serveRelay(args []string) {
	flags := flag.NewFlagSet("relay", flag.ExitOnError)
	dir, noFsync := flags.String("data", "", ""), flags.Bool("no-fsync", false, "")
	recordSize, replySize := flags.Int("record", 0, ""), flags.Int("reply", 0, "")
	check(flags.Parse(args))
	ctx := context.Background()
	d := must(daemon.Start(ctx, daemon.Config{Dir: datadir.Dir(*dir), NoFsync: *noFsync, Log: slog.New(slog.DiscardHandler), CheckpointEvery: time.Hour}))
	check(d.Monitor.Drain(ctx)) // it has set up the streams, and is not needed

	js, record, reply := must(jetstream.New(d.Conn)), make([]byte, *recordSize), make([]byte, *replySize)
	relay := func(msg jetstream.Msg) {
		check(msg.Ack())
		go func() {
			subject := msg.Subject()
			must(js.Publish(ctx, "rac.accepted.0."+subject[strings.LastIndexByte(subject, '.')+1:], record))
			inbox, id, _ := strings.Cut(msg.Headers().Get(wire.ReplyHeader), ".")
			check(d.Conn.Publish(local.ReplySubject(inbox, id), reply))
		}()
	}
	for partition := range d.Ledger.Layout().Partitions {
		must(must(js.Consumer(ctx, "RAC_PENDING", "partition-"+strconv.Itoa(partition))).Consume(relay))
	}
	fmt.Println(rig.Ready)
	time.Sleep(time.Hour) // until it is killed
}

// measureSizes watches one real call go by.
func (b *bench) measureSizes(dir string) (s sizes) {
	session := b.open(b.localClient(dir))
	tap := b.dial(dir, accounts.Monitor)
	defer tap.Close()
	subjects := map[string]*int{"rac.pending.>": &s.request, "rac.accepted.>": &s.record, "rac.reply.controller.>": &s.reply}
	taps := map[*nats.Subscription]*int{}
	for subject, size := range subjects {
		taps[must(tap.SubscribeSync(subject))] = size
	}
	check(tap.Flush())
	check(loadtest.Checker(session)(b.ctx))
	for sub, size := range taps {
		*size = len(must(sub.NextMsg(rig.Patience)).Data)
	}
	return s
}

// relayCallers starts a relay, and returns n callers that share a connection,
// as the callers of one bus.Client do.
func (b *bench) relayCallers(fsync bool, s sizes, n int) (callers []loadtest.Caller) {
	dir := b.tempDir()
	p := must(rig.Spawn(exec.Command(must(os.Executable()),
		append([]string{"relay", "--data", dir, "--record", strconv.Itoa(s.record), "--reply", strconv.Itoa(s.reply)}, fsyncFlags(fsync)...)...)))
	b.cleanup(p.Kill)
	check(p.Await(rig.Ready))

	conn, inbox, body := b.dial(dir, accounts.Controller), ident.New(), make([]byte, s.request)
	answers := map[string]chan struct{}{}
	for range n {
		id, answered := ident.New(), make(chan struct{}, 1)
		answers[local.ReplySubject(inbox, id)] = answered
		msg := &nats.Msg{Subject: local.PendingSubject(ident.New()), Header: nats.Header{wire.ReplyHeader: {inbox + "." + id}}, Data: body}
		callers = append(callers, func(ctx context.Context) error {
			check(conn.PublishMsg(msg))
			select {
			case <-answered:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	}
	must(conn.Subscribe(local.ReplySubject(inbox, "*"), func(msg *nats.Msg) { answers[msg.Subject] <- struct{}{} }))
	return callers
}
