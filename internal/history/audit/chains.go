package audit

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"sync"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/stored"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams/record"
)

// What a piece holds after its kind, a line and a number.
const (
	pieceEarlier = iota // stored bytes, from before an incremental check
	pieceStored         // stored bytes
	pieceDamaged        // why the item is damaged; the number is the position that it claims
	pieceIndexed        // nothing; the number is the server's count of the session

	payloadHeader = 1 + 8 + 8
	chunkBytes    = 128 << 10
)

func (p *pass) sort(item *Item) error {
	kind, number, body, order := byte(pieceStored), item.Position, item.Stored, 1<<63+p.order
	switch {
	case item.indexed > 0:
		kind, number = pieceIndexed, item.indexed
	case item.earlier:
		kind, order = pieceEarlier, p.order
	case item.Damage != nil:
		kind, body = pieceDamaged, []byte(item.Damage.Error())
	}
	head := [payloadHeader]byte{kind}
	binary.BigEndian.PutUint64(head[1:], uint64(item.Line))
	binary.BigEndian.PutUint64(head[9:], uint64(number))
	return p.sorter.add(item.Session, order, head[:], body)
}

// decide deals the sorted sessions to workers, in chunks. A session that is
// longer than one stays with its worker.
func (p *pass) decide(ctx context.Context) (err error) {
	workers, policies := make([]*worker, min(runtime.GOMAXPROCS(0), 4)), new(projection.Policies)
	var working sync.WaitGroup
	var telling sync.Mutex
	for i := range workers {
		workers[i] = &worker{pass: p, policies: policies, telling: &telling, chunks: make(chan []byte, 4)}
		working.Go(workers[i].work)
	}
	var chunk, session []byte
	turn, dealt := 0, 0
	for piece, failure := range p.sorter.sorted() {
		if err = cmp.Or(failure, ctx.Err()); err != nil {
			break
		}
		if next := string(piece.session()) != string(session); len(chunk) > chunkBytes || next && dealt > chunkBytes {
			if workers[turn].chunks <- chunk; next {
				turn, dealt = (turn+1)%len(workers), 0
			}
			chunk = make([]byte, 0, chunkBytes+chunkBytes/8)
		}
		chunk, session, dealt = append(chunk, piece...), append(session[:0], piece.session()...), dealt+len(piece)
	}
	workers[turn].chunks <- chunk
	for _, w := range workers {
		close(w.chunks)
	}
	working.Wait()
	for _, w := range workers {
		p.report.add(&w.found)
	}
	return err
}

type worker struct {
	*pass
	policies *projection.Policies
	telling  *sync.Mutex
	chunks   chan []byte
	found    Report
	chain    chain
}

// A chain is the session that a worker is at.
type chain struct {
	id            string
	seen, indexed int
	broken        bool
	// A chain has a view, or the head of records whose beginning is not at hand,
	// or else it was removed.
	view    *projection.Session
	head    record.Head
	removed bool
}

func (w *worker) work() {
	for chunk := range w.chunks {
		for len(chunk) > 0 {
			p := piece(chunk)
			if string(p.session()) != w.chain.id {
				w.end()
				w.chain = chain{id: string(p.session())}
			}
			w.link(p)
			chunk = chunk[p.size():]
		}
	}
	w.end()
}

func (w *worker) link(p piece) {
	payload, c := p.payload(), &w.chain
	kind, line, number, body := payload[0], int(binary.BigEndian.Uint64(payload[1:])), int(binary.BigEndian.Uint64(payload[9:])), payload[payloadHeader:]
	if kind == pieceIndexed {
		c.indexed = max(c.indexed, number)
		return
	}
	c.seen++
	position, cause := c.seen, error(nil)
	if c.broken {
		position = cmp.Or(number, c.seen)
	}
	if kind == pieceDamaged {
		cause = errors.New(string(body))
	} else {
		cause = w.apply(body, kind == pieceStored)
	}
	if cause != nil {
		c.broken = true
		w.found.fail(Fault{c.id, position, line, safetext.Escape(cause.Error()), p.order() &^ (1 << 63)})
	}
}

func (w *worker) apply(entry []byte, counts bool) error {
	c := &w.chain
	if stub, ok := stored.ParseStub(entry); ok && stub.Session == c.id && c.seen == 1 {
		c.removed = true
		return nil
	} else if ok {
		return errors.New("a stub stands among the session's records")
	}
	w.Meter.Tick()
	r, err := record.Unseal(entry)
	switch {
	case err != nil || c.broken:
		return err
	case c.removed:
		return errors.New("the session was removed, and yet has a record")
	case c.seen == 1 && r.Position > 1 && w.partial:
		c.seen, c.head = r.Position, r.Head()
		return nil
	case c.head.Position > 0:
		err, c.head = r.Follows(c.head), r.Head()
		return err
	case c.view == nil:
		c.view = projection.New(c.id, w.policies)
	}
	if _, err := c.view.ApplyRecord(r); err != nil {
		return errors.Unwrap(err)
	}
	if counts && r.Kind == record.Accepted {
		w.found.Steps++
	}
	return nil
}

func (w *worker) end() {
	c := &w.chain
	if c.id == "" || c.removed && !c.broken && c.indexed <= 1 {
		return
	}
	if w.found.Sessions++; c.head.Position > 0 {
		w.found.Undecided++
	}
	if !c.broken && c.seen < c.indexed {
		c.broken = true
		w.found.fail(Fault{Session: c.id, Position: c.seen + 1, Cause: fmt.Sprintf("the record cannot be read: the server counts %d in the session", c.indexed)})
	}
	if c.broken {
		c.view = nil
	}
	if w.Each != nil {
		w.telling.Lock()
		defer w.telling.Unlock()
		w.Each(c.id, c.view)
	}
}
